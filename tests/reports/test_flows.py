"""Flows on a market of five assets, each trading R$ 100,000 a day.

On the evening of 2024-08-20, with R$ 1,000,000 tracking IBLV and R$ 2,000,000 tracking IDIV:

    asset  close   IBLV: in force  forecast  expected   IDIV: in force  forecast and expected
    AAAA3     10              40%       50%       46%              50%                    25%
    BBBB3     20              40%       30%       34%
    CCCC3     50                        20%       15%              50%                    75%
    DDDD3     25              20%                  5%
"""

import json
from datetime import date

import pytest

from carteira.reports.flows import exports, summing
from carteira.reports.lookup import NotFoundError
from carteira.reports.tables import write
from tests.support.small_market import CLOSES, CUTOFF, START

DAY = date(2024, 8, 20)
NEXT_DAY = date(2024, 8, 21)
IBLV = {"IBLV": 1e6}
BOTH = {"IBLV": 1e6, "IDIV": 2e6}


def forecast(market, index_code, ticker, weight, expected_weight, probability):
    market.add(
        "forecasts",
        as_of=DAY,
        index_code=index_code,
        period="2024-09",
        cutoff_date=CUTOFF,
        ticker=ticker,
        close=CLOSES[ticker],
        included=weight is not None,
        weight=weight,
        expected_weight=expected_weight,
        probability=probability,
        incumbent=False,
        clause="1",
        reason="",
        metrics={},
        checks=[],
    )


def hold(market, index_code, portfolio, **quantities):
    span = {"index_code": index_code, "portfolio": portfolio, "first_date": date(2024, 5, 6), "last_date": CUTOFF}
    for ticker, quantity in quantities.items():
        market.add("holding_spans", **span, ticker=ticker, quantity=quantity)


def merge(market, old, new, first_date):
    terms = {"kind": "merger", "ratio": 0.5, "price_history": False, "trading_history": False, "source": "user"}
    market.add("ticker_changes", old_ticker=old, new_ticker=new, first_date=first_date, **terms)


@pytest.fixture
def market(market):
    forecast(market, "IBLV", "AAAA3", 0.5, 0.46, 1)
    forecast(market, "IBLV", "BBBB3", 0.3, 0.34, 1)
    forecast(market, "IBLV", "CCCC3", 0.2, 0.15, 0.75)
    forecast(market, "IBLV", "DDDD3", None, 0.05, 0.25)
    forecast(market, "IBLV", "EEEE3", None, 0, 0)
    market.add("indices", index_code="IDIV", name="Dividendos", built_in=True, position=1)
    hold(market, "IDIV", "b3", AAAA3=500, CCCC3=100)
    forecast(market, "IDIV", "AAAA3", 0.25, 0.25, 1)
    forecast(market, "IDIV", "CCCC3", 0.75, 0.75, 1)
    return market


def load(market, tracked, as_of=DAY, **options):
    return summing.load(market.db, tracked, as_of, **options)


def expected(flows):
    return {asset.ticker: round(asset.expected_value) for asset in flows.assets}


def as_forecast(flows):
    return {asset.ticker: round(asset.forecast_value) for asset in flows.assets}


def asset(flows, ticker):
    return next(asset for asset in flows.assets if asset.ticker == ticker)


def says(flows, text):
    return any(text in warning for warning in flows.warnings)


def test_one_index_buys_with_what_it_sells(market):
    flows = load(market, IBLV)
    assert expected(flows) == {"CCCC3": 150_000, "AAAA3": 60_000, "BBBB3": -60_000, "DDDD3": -150_000}
    assert as_forecast(flows) == {"CCCC3": 200_000, "AAAA3": 100_000, "BBBB3": -100_000, "DDDD3": -200_000}
    assert (flows.as_of, flows.period, flows.start_date) == (DAY, "2024-09", START)
    assert flows.indices[0].forecast_turnover == pytest.approx(0.3)


def test_a_name_in_doubt_has_both_outcomes(market):
    (part,) = asset(load(market, IBLV), "DDDD3").parts
    assert (part.move, part.is_in_doubt) == ("leaves", True)
    assert (part.value_if_in, part.value_if_out) == pytest.approx((0, -200_000), abs=1e-6)


def test_indices_offset_each_other(market):
    flows = load(market, BOTH)
    assert list(expected(flows).items()) == [
        ("CCCC3", 650_000),
        ("BBBB3", -60_000),
        ("DDDD3", -150_000),
        ("AAAA3", -440_000),
    ]
    sold = asset(flows, "AAAA3")
    assert [(part.index_code, round(part.expected_value)) for part in sold.parts] == [
        ("IDIV", -500_000),
        ("IBLV", 60_000),
    ]
    assert (sold.expected_shares, sold.forecast_shares) == (-44_000, -40_000)
    assert (sold.expected_days_of_volume, sold.forecast_days_of_volume) == pytest.approx((4.4, 4))
    assert flows.expected_purchases == pytest.approx(650_000)


def test_b3s_portfolio_is_preferred_and_ours_is_named(market):
    assert load(market, BOTH).warnings == [
        "IBLV: B3's portfolio of 2024-08-20 is not stored, so the flows start from ours, which may differ"
    ]
    hold(market, "IBLV", "b3", AAAA3=1)
    flows = load(market, IBLV)
    assert expected(flows) == {"BBBB3": 340_000, "CCCC3": 150_000, "DDDD3": 50_000, "AAAA3": -540_000}
    assert flows.warnings == []


def test_a_member_that_is_no_candidate_is_sold_at_its_last_close_through_a_split(market):
    market.sql("DELETE FROM forecasts WHERE ticker = 'DDDD3'")
    market.sql("UPDATE forecasts SET expected_weight = weight")
    market.sql("DELETE FROM raw_quotes WHERE ticker = 'DDDD3' AND date > '2024-08-13'")
    market.split("DDDD3", date(2024, 8, 15), 2)
    market.sql("UPDATE holding_spans SET quantity = 1600 WHERE ticker = 'DDDD3'")
    flows = load(market, IBLV, volume_days=10)
    sold = asset(flows, "DDDD3")
    assert (sold.close, round(sold.expected_value), sold.expected_shares) == (12.5, -200_000, -16_000)
    assert sold.average_volume == 50_000
    assert says(flows, "DDDD3 did not trade on 2024-08-20")


def test_a_renamed_asset_is_one_row_with_the_volume_of_both_tickers(market):
    market.rename("AAAA3", "NEWA3", date(2024, 8, 19))
    market.sql("UPDATE forecasts SET ticker = 'NEWA3' WHERE ticker = 'AAAA3'")
    flows = load(market, IBLV, tickers=["aaaa3"])
    assert expected(flows) == {"NEWA3": 60_000}
    assert flows.assets[0].average_volume == 100_000


def test_a_merger_that_the_forecast_already_has_is_no_trade(market):
    market.sql("DELETE FROM forecasts WHERE ticker = 'DDDD3'")
    market.sql("UPDATE forecasts SET expected_weight = weight")
    merge(market, "DDDD3", "CCCC3", NEXT_DAY)
    assert expected(load(market, IBLV)) == {"AAAA3": 100_000, "BBBB3": -100_000}


def test_later_mergers_and_splits_are_named(market):
    merge(market, "DDDD3", "CCCC3", CUTOFF)
    market.split("AAAA3", CUTOFF, 4)
    flows = load(market, IBLV)
    assert (expected(flows)["DDDD3"], asset(flows, "AAAA3").expected_shares) == (-150_000, 6000)
    assert says(flows, "merger from DDDD3 to CCCC3 on 2024-08-28")
    assert says(flows, "Each share of AAAA3 becomes 4 by 2024-09-02")


@pytest.mark.parametrize(
    ("change", "average"),
    [
        ("DELETE FROM raw_quotes WHERE date = '2024-08-19' AND ticker = 'CCCC3'", 75_000),
        ("DELETE FROM raw_quotes WHERE date = '2024-08-19'", 100_000),
        ("UPDATE raw_quotes SET volume = NULL WHERE date = '2024-08-19'", 100_000),
        ("UPDATE raw_quotes SET volume = 0, quantity = 10000 WHERE date = '2024-08-19'", 200_000),
        ("UPDATE raw_quotes SET volume = 9e9 WHERE date NOT BETWEEN '2024-08-15' AND '2024-08-20'", 100_000),
        ("UPDATE raw_quotes SET volume = NULL", None),
        (
            """DELETE FROM raw_quotes WHERE date < '2024-08-19' AND ticker = 'CCCC3';
            UPDATE listings SET first_date = '2024-08-19' WHERE ticker = 'CCCC3'""",
            100_000,
        ),
    ],
    ids=["no trade", "day not loaded", "no volume", "only shares", "other days", "never a volume", "new listing"],
)
def test_the_average_volume_of_four_days(market, change, average):
    market.db.execute(change)
    assert asset(load(market, IBLV, volume_days=4), "CCCC3").average_volume == average


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ("DELETE FROM forecasts", "no forecast of it had been made by 2024-08-20"),
        ("UPDATE forecasts SET as_of = '2024-08-19'", "its last forecast is of 2024-08-19"),
        ("UPDATE forecasts SET period = '2025-01'", "starts on 2025-01-02, not on 2024-09-02"),
        ("UPDATE forecasts SET weight = NULL", "no members"),
        ("DELETE FROM holding_spans", "no portfolio in force"),
        ("UPDATE holding_spans SET ticker = 'ZZZZ3'", "no price of ZZZZ3"),
    ],
)
def test_an_index_that_cannot_be_summed_is_named(market, change, reason):
    market.sql(f"{change} WHERE index_code = 'IDIV'")
    flows = load(market, BOTH)
    assert expected(flows)["AAAA3"] == 60_000
    assert flows.warnings[0].startswith("INCOMPLETE: IDIV (R$ 2,000,000) is left out")
    assert reason in flows.warnings[0]
    assert exports.by_asset(flows).facts["left_out"] == "IDIV"


def test_an_annual_index_is_not_summed_with_a_january_that_starts_on_another_day(market):
    market.sql("UPDATE forecasts SET period = '2025-01'")
    flows = load(market, BOTH)
    assert (flows.start_date, list(flows.left_out)) == (date(2025, 1, 6), ["IDIV"])
    alone = load(market, BOTH, index_codes=["idiv"])
    assert (alone.start_date, expected(alone)) == (date(2025, 1, 2), {"CCCC3": 500_000, "AAAA3": -500_000})


def test_a_new_index_whose_only_period_is_january_is_not_taken_for_an_annual_one(market):
    market.sql("UPDATE forecasts SET period = '2025-01', cutoff_date = '2024-12-30'")
    flows = load(market, BOTH)
    assert (flows.start_date, flows.left_out) == (date(2025, 1, 6), {})


@pytest.mark.parametrize(("cutoff", "cause"), [(CUTOFF, "private list"), (None, "an earlier release")])
def test_without_probabilities_the_forecast_counts_as_certain(market, cutoff, cause):
    market.sql("UPDATE forecasts SET probability = NULL, expected_weight = NULL, cutoff_date = ?", cutoff)
    flows = load(market, IBLV)
    assert expected(flows) == {"CCCC3": 200_000, "AAAA3": 100_000, "BBBB3": -100_000, "DDDD3": -200_000}
    assert says(flows, cause)


def test_weights_that_miss_100_percent_are_scaled_and_named(market):
    market.sql("UPDATE forecasts SET expected_weight = expected_weight * 1.1")
    flows = load(market, IBLV)
    assert expected(flows)["AAAA3"] == 60_000
    assert says(flows, "the expected weights add up to 110.0%")


def test_guessed_free_floats_are_warned_of(market):
    note = "80% of the weight rests on free floats guessed from turnover"
    market.sql("UPDATE composition_revisions SET cutoff_date = ?, notes = [?]", DAY, note)
    market.sql("UPDATE forecasts SET weight_low = 0.05, weight_high = 0.3 WHERE ticker = 'CCCC3'")
    flows = load(market, IBLV)
    assert says(flows, f"IBLV: UNRELIABLE flows. A note of 2024-09 final says: {note}")
    assert says(flows, "IBLV: UNRELIABLE flows of CCCC3 (15.00% of the index)")


def test_weights_without_scores_are_warned_of_beside_b3s_portfolio_too(market):
    hold(market, "IBLV", "b3", AAAA3=1)
    market.sql("UPDATE composition_revisions SET cutoff_date = ?, notes = ['The list gives no distinct scores']", DAY)
    assert says(load(market, IBLV), "UNRELIABLE")


@pytest.mark.parametrize(("active_share", "warned"), [(0.14, False), (0.16, True)])
def test_a_last_error_of_half_the_turnover_is_warned_of(market, active_share, warned):
    market.add("reconciliation", index_code="IBLV", period="2024-05", official_date=DAY, active_share=active_share)
    market.add("reconciliation", index_code="IBLV", period="2024-09", official_date=START, active_share=0.9)
    flows = load(market, IBLV)
    assert flows.indices[0].last_error == active_share
    assert says(flows, "UNRELIABLE") == warned


def test_an_older_evening_is_named(market):
    assert says(load(market, IBLV, as_of=None), "There is no forecast of 2024-09-10; these flows are of 2024-08-20")


def test_an_amount_that_looks_like_billions_is_named(market):
    assert says(load(market, {"IBLV": 30}), "only R$ 30.00 is tracked")


@pytest.mark.parametrize(
    ("tracked", "options", "message"),
    [
        ({"IBVL": 1e6}, {}, "names IBVL, but no such index runs in this data folder; there are IBLV, IDIV"),
        (IBLV, {"index_codes": ["IDIV"]}, "no amount for IDIV"),
        (IBLV, {"tickers": ["ZZZZ3"]}, "no asset has traded as ZZZZ3"),
        (IBLV, {"as_of": date(2024, 8, 19)}, "no forecast of it had been made by 2024-08-19"),
        (IBLV, {"volume_days": 0}, "1 to 252"),
    ],
)
def test_what_cannot_be_answered_is_refused(market, tracked, options, message):
    with pytest.raises(NotFoundError, match=message):
        load(market, tracked, **options)


@pytest.mark.parametrize("tracked", [{}, {"IBLV": 0}])
def test_without_amounts_it_says_how_to_set_them(market, tracked):
    with pytest.raises(summing.NoAmountsError, match=r"\[flows.tracked\]"):
        load(market, tracked)


def test_exports_have_each_indexs_part(market):
    flows = load(market, BOTH, tickers=["BBBB3", "AAAA3", "EEEE3"])
    assert says(flows, "EEEE3 has no flow")
    rows = json.loads(write(exports.by_asset(flows), "json").content)["assets"]
    columns = ("ticker", "expected_value", "IBLV_expected_value", "IBLV_forecast_value", "IDIV_expected_value")
    assert [tuple(row[name] for name in columns) for row in rows] == [
        ("BBBB3", -60_000, -60_000, -100_000, 0),
        ("AAAA3", -440_000, 60_000, 100_000, -500_000),
    ]
    columns = ("ticker", "index_code", "expected_shares", "outgoing_portfolio")
    assert [tuple(row[name] for name in columns) for row in exports.by_index(flows).rows] == [
        ("BBBB3", "IBLV", -3000, "computed"),
        ("AAAA3", "IDIV", -50_000, "b3"),
        ("AAAA3", "IBLV", 6000, "computed"),
    ]
