"""The alert on a probability that crosses 50% and stays there."""

import shutil
from datetime import date

import pytest

from carteira.context import open_context
from carteira.pipeline.forecast_alerts import raise_forecast_alert
from tests.support.forecasts import add_forecast, august
from tests.support.homes import import_text, query
from tests.support.small_market import SmallMarket

DAYS = [august(day) for day in (5, 6, 7, 8, 9, 12, 13, 14, 15, 16)]


@pytest.fixture
def market(context):
    return SmallMarket(context)


def run(market, made, days_to_stay=3):
    raise_forecast_alert(market.warehouse, market.context.schedule, made, days_to_stay)
    return market.sql("FROM alerts ORDER BY date")


def store(market, ticker, probabilities, **columns):
    for day, probability in zip(DAYS, probabilities, strict=False):
        if probability is not None:
            add_forecast(market, day, ticker, probability, **columns)


@pytest.mark.parametrize(
    ("probabilities", "days_to_stay", "alerted"),
    [
        ([0.4, 0.6, 0.6], 3, []),
        ([0.4, 0.6, 0.5, 0.6, 0.7, 0.9], 3, [8]),
        ([0.4, 0.6, 0.6, 0.4, 0.6, 0.6, 0.6], 3, [13]),
        ([0.4, 0.4, 0.4, 0.6, 0.4, 0.4, 0.4], 3, []),  # back where it was
        ([0.4, 0.6, 0.6, 0.6, 0.4, 0.6, 0.6, 0.6], 3, [8]),
        ([0.4, 0.6, 0.6, 0.6, 0.4, 0.4, 0.4], 3, [8, 13]),
        ([0.6, 0.6, 0.6, 0.6], 3, []),
        ([0.4, 0.6, None, 0.6, 0.6, 0.6], 3, []),
        ([0.4, 0.6, 0.4], 1, [6, 7]),
        ([0.4, 0.6, 0.6, 0.6], 0, []),
    ],
)
def test_each_crossing_that_lasts_is_told_once(market, probabilities, days_to_stay, alerted):
    store(market, "CCCC3", probabilities)
    for day in DAYS[: len(probabilities)]:
        run(market, [day], days_to_stay)
        alerts = run(market, [day], days_to_stay)
    assert [alert["date"].day for alert in alerts] == alerted


def test_an_evening_has_one_message_which_follows_a_new_ticker(market):
    market.rename("CCCC3", "NEWC3", august(7))
    store(market, "CCCC3", [0.3, 0.6])
    store(market, "NEWC3", [None, None, 0.7, 1.0])
    store(market, "DDDD3", [0.55, 0.4, 0.3, 0.2], index_code="IDIV")
    (alert,) = run(market, [august(8)])
    assert alert["subject"] == "Probabilities crossed 50% in the forecast of 2024-08-08: IBLV, IDIV"
    assert alert["body"].splitlines()[:2] == [
        "NEWC3 is now more likely than not to enter IBLV in 2024-09: "
        "its probability of being in is >99%, from 30% on 2024-08-05",
        "DDDD3 is now more likely than not to leave IDIV in 2024-09: "
        "its probability of being in is 20%, from 55% on 2024-08-05",
    ]


def test_a_new_period_is_not_compared_with_the_last(market):
    add_forecast(market, august(30), "CCCC3", 0.9)
    for day in (2, 3, 4):
        add_forecast(market, date(2024, 9, day), "CCCC3", 0.1, period="2025-01")
        assert run(market, [date(2024, 9, day)]) == []


def test_after_downtime_only_crossings_that_still_hold_are_told(market):
    store(market, "CCCC3", [0.4, 0.6, 0.6, 0.6, 0.6, 0.6])
    store(market, "EEEE3", [0.4, 0.6, 0.6, 0.6, 0.6, 0.4])
    (alert,) = run(market, DAYS[1:6])
    assert alert["date"] == august(12)
    assert "CCCC3" in alert["body"]
    assert "EEEE3" not in alert["body"]


def test_a_backfill_is_silent(market):
    add_forecast(market, date(2024, 7, 1), "CCCC3", 0.4)
    store(market, "CCCC3", [0.4, 0.4, 0.6, 0.6, 0.6])
    assert run(market, DAYS[:5]) == []


def test_a_run_raises_it_by_the_setting(published_home, home):
    shutil.copytree(published_home.root, home.root)
    home.settings.write_text("synthetic = true\nalerts.forecast_days = 1\n")
    ticker = query(home, "FROM forecasts WHERE index_code = 'IBOV' ORDER BY weight DESC").ticker[0]
    with open_context(home) as context:
        context.warehouse.execute(
            """INSERT INTO forecasts SELECT * REPLACE (DATE '2025-04-17' AS as_of, 0.2 AS probability)
            FROM forecasts WHERE index_code = 'IBOV' AND ticker = ?""",
            ticker,
        )
    import_text(home, "late.csv", f"ticker,last_cum_date,kind,amount\n{ticker},2025-04-17,DIVIDENDO,0.01\n")
    (body,) = query(home, "FROM alerts WHERE kind = 'forecast'").body
    assert body.startswith(f"{ticker} is now more likely than not to stay in IBOV in 2025-05")
