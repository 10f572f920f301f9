"""Forecasts against B3's portfolio of AAAA3, BBBB3 and CCCC3: CCCC3 entered, DDDD3 left, and EEEE3 stayed out."""

from datetime import date, datetime

import pytest

from carteira.pipeline.reconciliation import update_reconciliation
from carteira.reconciliation import forecast_scores
from carteira.reports import calibration
from tests.support.forecasts import add_forecast, august
from tests.support.small_market import CUTOFF, QUANTITIES, SmallMarket


@pytest.fixture
def market(context):
    return SmallMarket(context)


def evening(market, day, made_at=None, **probabilities):
    for ticker, probability in probabilities.items():
        add_forecast(market, day, ticker, probability, made_at=made_at)


def scores(market, members=QUANTITIES):
    market.snapshot(members)
    update_reconciliation(market.context)
    return market.sql("SELECT ticker, timing, calls, changed FROM forecast_scores ORDER BY ALL")


def test_probabilities_of_a_change_are_set_beside_what_happened(market):
    evening(market, august(5), AAAA3=1.0, CCCC3=0.8, DDDD3=0.3, EEEE3=0.7)
    evening(market, august(6), AAAA3=0.9, CCCC3=0.84, DDDD3=0.0, EEEE3=0.2)
    scores(market)
    found = [(b.label, b.calls, b.cases, b.periods, b.probability, b.happened) for b in calibration.bands(market.db)]
    assert found == [
        ("under 1%", 1, 1, 1, 0, 0),
        ("10% to 30%", 2, 2, 1, pytest.approx(0.15), 0),
        ("70% to 90%", 4, 3, 1, pytest.approx((0.8 + 0.7 + 0.7 + 0.84) / 4), 0.75),
        ("90% or more", 1, 1, 1, 1, 1),
    ]
    assert calibration.bands(market.db, "IBLV") == calibration.bands(market.db)
    assert calibration.bands(market.db, "IDIV") == []


def test_only_probabilities_from_before_the_cutoff_with_a_known_portfolio_count(market):
    evening(market, august(27), DDDD3=0.2)
    evening(market, CUTOFF, DDDD3=0.2)
    evening(market, august(26), CCCC3=0.8)  # no incumbent is known
    add_forecast(market, august(23), "DDDD3", None, cutoff_date=None)
    assert scores(market) == [{"ticker": "DDDD3", "timing": "replayed", "calls": 1, "changed": True}]


@pytest.mark.parametrize(
    ("made_at", "timing"),
    [
        (datetime(2024, 8, 9, 23), "live"),
        (datetime(2024, 8, 13, 2, 59), "live"),  # 23:59 on Monday in São Paulo
        (datetime(2024, 8, 13, 3), "replayed"),
    ],
)
def test_a_friday_forecast_is_live_until_monday_ends(market, made_at, timing):
    evening(market, august(9), made_at, DDDD3=0.2)
    assert [row["timing"] for row in scores(market)] == [timing]


def test_a_new_ticker_is_no_exit(market):
    market.rename("AAAA3", "NEWA3", august(6))
    add_forecast(market, august(5), "AAAA3", 0.8)
    add_forecast(market, august(6), "NEWA3", 0.8, incumbent=True)
    found = scores(market, {"NEWA3": 5000, "BBBB3": 1500, "CCCC3": 400})
    assert found == [{"ticker": "NEWA3", "timing": "replayed", "calls": 2, "changed": False}]


@pytest.mark.parametrize("last_quote", [august(9), august(29)])
def test_an_asset_that_stopped_trading_is_left_out(market, last_quote):
    market.sql("DELETE FROM raw_quotes WHERE ticker = 'DDDD3' AND date > ?", last_quote)
    evening(market, august(5), AAAA3=0.9, DDDD3=0.9)
    assert [row["ticker"] for row in scores(market)] == ["AAAA3"]


def test_scoring_waits_for_b3s_portfolio_and_is_not_repeated(market, monkeypatch):
    evening(market, august(5), DDDD3=0.2)
    update_reconciliation(market.context)
    assert calibration.bands(market.db) == []
    assert len(scores(market)) == 1

    monkeypatch.setattr(forecast_scores, "score", lambda *arguments: pytest.fail("scored again"))
    market.snapshot(QUANTITIES, day=date(2024, 9, 11))
    update_reconciliation(market.context)
    assert len(calibration.bands(market.db)) == 1
