"""Forecasts on markets small enough to work out by hand."""

from datetime import date

import numpy as np
import pytest

from carteira.forecasting import assumptions
from carteira.forecasting.doubt import in_doubt
from carteira.forecasting.forecaster import Forecaster
from carteira.forecasting.projections.projection import DriverKind
from tests.support.compositions import CUTOFF, EQUAL, PERIOD, SHARES, YEAR, composer, listed, outgoing, weights
from tests.support.markets import SCHEDULE, cash, change, market, quotes, security, share_event, snapshot

DAYS_LEFT = 20
EVENING = SCHEDULE.days.shift(CUTOFF, -DAYS_LEFT)
DAYS_SO_FAR = SCHEDULE.days.between(YEAR[0], EVENING)
TOP_YIELD = '{ step = "top", measure = "latest_yield", count = 1 }'
TWO_MOST_LIQUID = '{ step = "top", measure = "daily_volume", count = 2 }'


def known_on(day, *others, **tables):
    replaced = {rows.ticker.iloc[0] for rows in others}
    usual = [listed(ticker, share, last=day) for ticker, share in SHARES.items() if ticker not in replaced]
    return market(*usual, *others, **tables)


def forecast(found, *steps, day=EVENING):
    return Forecaster(composer(found, *steps, EQUAL), day).forecast("MINE")


def expected(found, made, measure, ticker):
    return made.portfolio.metrics[measure][security(found, ticker)]


def chance(found, made, ticker):
    return made.chances.probability[security(found, ticker)]


@pytest.fixture
def no_surprises(monkeypatch):
    monkeypatch.setattr(assumptions, "SURPRISES_A_YEAR", 0)
    monkeypatch.setattr(assumptions, "CHANCE_OF_A_FALSE_CHANGE", 0)


def test_a_payment_that_leaves_the_year_before_the_cut_off_does_not_count(no_surprises):
    # 2023-08-01 is within a year of the evening, but not of the cut-off. This year's came early.
    paid = [cash("AAAA3", date(2023, 8, 1), 1, cum_price=10), cash("AAAA3", date(2024, 7, 25), 1)]
    found = known_on(EVENING, cash_events=paid)
    tonight = composer(found, TOP_YIELD, EQUAL).as_if_tonight("MINE", EVENING)
    assert tonight.metrics["latest_yield"][security(found, "AAAA3")] == pytest.approx(0.2)
    assert expected(found, forecast(found, TOP_YIELD), "latest_yield", "AAAA3") == pytest.approx(0.1)


@pytest.mark.parametrize(("last_cum_day", "member"), [(CUTOFF, "BBBB3"), (SCHEDULE.days.shift(CUTOFF, 1), "AAAA3")])
def test_an_announced_payment_counts_if_it_comes_by_the_cut_off(no_surprises, last_cum_day, member):
    found = known_on(EVENING, cash_events=[cash("AAAA3", date(2024, 2, 1), 1), cash("BBBB3", last_cum_day, 2)])
    made = forecast(found, TOP_YIELD)
    assert list(weights(made.portfolio)) == [member]
    assert chance(found, made, member) == 1


@pytest.mark.parametrize(
    ("approved", "member"), [(date(2024, 7, 1), "BBBB3"), (date(2024, 8, 9), "AAAA3"), (None, "AAAA3")]
)
def test_a_past_evening_knows_only_the_payments_approved_before_it(no_surprises, approved, member):
    paid = [cash("AAAA3", date(2024, 2, 1), 1), cash("BBBB3", date(2024, 8, 20), 2, approved=approved)]
    assert list(weights(forecast(known_on(YEAR[-1], cash_events=paid), TOP_YIELD).portfolio)) == [member]


def test_a_payment_of_every_august_is_likely_but_not_sure(no_surprises):
    every_august = [cash("BBBB3", date(year, 8, 15), 3, cum_price=10) for year in (2021, 2022, 2023)]
    found = known_on(EVENING, cash_events=[cash("AAAA3", date(2024, 2, 1), 0.5), *every_august])
    made = forecast(found, TOP_YIELD)
    assert 0.55 < chance(found, made, "BBBB3") < 0.9
    assert chance(found, made, "AAAA3") + chance(found, made, "BBBB3") == pytest.approx(1)


def test_later_quotes_and_portfolios_change_nothing():
    rising = quotes("CCCC3", np.linspace(10, 30, len(YEAR)), YEAR, trades=1500, volume=np.linspace(1e5, 6e6, len(YEAR)))
    later = snapshot("IBOV", date(2024, 9, 2), {"GGGG3": 1}) + snapshot(
        "IBOV", CUTOFF, {"GGGG3": 1}, PERIOD, stage="preview3"
    )
    then = known_on(EVENING, rising[rising.date <= str(EVENING)])
    with_hindsight = known_on(YEAR[-1], rising, portfolios=later)
    steps = ('{ step = "member_of", index = "IBOV" }', TWO_MOST_LIQUID)
    live = forecast(then, *steps).chances
    replayed = forecast(with_hindsight, *steps).chances
    assert 0 < live.probability[security(then, "CCCC3")] < 1
    np.testing.assert_array_equal(replayed.probability, live.probability)
    np.testing.assert_array_equal(replayed.weight_high, live.weight_high)


def test_b3s_earlier_preview_is_evidence_once_it_is_out():
    published = SCHEDULE.stage(PERIOD, "preview2").publish_date
    members = dict.fromkeys(["AAAA3", "BBBB3", "CCCC3", "DDDD3", "GGGG3"])
    preview = snapshot("IBOV", published, members, PERIOD, stage="preview2", basis="members", weight_pct=None)
    found = known_on(YEAR[-1], portfolios=preview)
    eve = SCHEDULE.days.shift(published, -1)
    before, after = (Forecaster(composer(found), day).forecast("IBOV") for day in (eve, published))
    assert chance(found, before, "GGGG3") < 0.05
    assert chance(found, after, "GGGG3") == pytest.approx(0.9, abs=0.05)


def test_the_volume_that_it_would_take_brings_the_mean_up_to_the_rivals():
    found = known_on(EVENING, listed("CCCC3", 23, last=EVENING))
    points = forecast(found, TWO_MOST_LIQUID).tipping_points
    days = len(DAYS_SO_FAR)

    outsider = points[security(found, "CCCC3")]
    assert (outsider.driver, outsider.in_if_above) == (DriverKind.DAILY_VOLUME, True)
    assert outsider.expected == pytest.approx(23e5)
    assert outsider.needed == pytest.approx((25e5 * (days + DAYS_LEFT) - 23e5 * days) / DAYS_LEFT)
    # With no trade at all from now on, the member's mean would be 25 x 229 / 249, just under 23.
    assert points[security(found, "BBBB3")].needed == pytest.approx(
        (23e5 * (days + DAYS_LEFT) - 25e5 * days) / DAYS_LEFT
    )
    assert security(found, "GGGG3") not in points


def test_the_dividend_that_it_would_take_is_in_reais_per_share(no_surprises):
    found = known_on(EVENING, cash_events=[cash("AAAA3", date(2024, 2, 1), 1), cash("BBBB3", date(2024, 2, 1), 0.7)])
    points = forecast(found, TOP_YIELD).tipping_points
    assert points[security(found, "BBBB3")].driver is DriverKind.DIVIDEND
    assert points[security(found, "BBBB3")].needed == pytest.approx(0.3)
    assert points[security(found, "AAAA3")].needed is None


def zigzag(ticker, daily_move):
    closes = 10 * np.exp(daily_move * (np.arange(len(DAYS_SO_FAR)) % 2))
    return quotes(ticker, closes, YEAR)


def test_the_volatility_that_it_would_take_follows_the_ewma():
    found = market(zigzag("AAAA3", 0.0100), zigzag("BBBB3", 0.0105))
    made = forecast(found, '{ step = "top", measure = "ewma_volatility", order = "lowest", count = 1 }')
    point = made.tipping_points[security(found, "AAAA3")]
    old_days_weight = (251 / 253) ** DAYS_LEFT
    needed_variance = (0.0105**2 - old_days_weight * 0.0100**2) / (1 - old_days_weight)
    assert (point.driver, point.in_if_above) == (DriverKind.VOLATILITY, False)
    assert point.needed == pytest.approx((252 * needed_variance) ** 0.5, rel=0.01)


def test_an_announced_reverse_split_keeps_a_penny_stock_in():
    penny = listed("CCCC3", 15, close=0.5, last=EVENING)
    grouped = [share_event("CCCC3", date(2024, 8, 15), "GRUPAMENTO", 0.1)]
    for events, probability in (([], 0), (grouped, 1)):
        found = known_on(EVENING, penny, share_events=events)
        assert chance(found, forecast(found, '{ step = "no_penny_stock" }'), "CCCC3") == probability


def test_a_clear_change_is_still_not_certain():
    found = known_on(EVENING, portfolios=outgoing("IBOV", "AAAA3", "CCCC3", "DDDD3", "GGGG3"))
    made = Forecaster(composer(found), EVENING).forecast("IBOV")
    assert chance(found, made, "AAAA3") == 1
    assert chance(found, made, "BBBB3") == pytest.approx(0.95, abs=0.03)
    assert chance(found, made, "GGGG3") == pytest.approx(0.05, abs=0.03)


def test_after_the_cut_off_only_events_and_prices_move_the_forecast(no_surprises):
    next_day = SCHEDULE.days.shift(CUTOFF, 1)
    after = np.array(YEAR) > CUTOFF
    splits_and_rises = quotes("AAAA3", np.where(after, 7.5, 10), YEAR, volume=40e5)
    suddenly_busy = quotes("GGGG3", [10] * len(YEAR), YEAR, volume=np.where(after, 1e12, 1e5))
    found = known_on(
        YEAR[-1],
        splits_and_rises,
        suddenly_busy,
        listed("BBBB3", 25, last=next_day),
        share_events=[share_event("AAAA3", CUTOFF, "DESDOBRAMENTO", 2)],
        ticker_changes=[change("BBBB3", "CCCC3", SCHEDULE.days.shift(next_day, 1), "merger", 1.0)],
    )
    three = '{ step = "top", measure = "daily_volume", count = 3 }'
    at_the_cut_off = forecast(found, three, day=CUTOFF)
    assert weights(at_the_cut_off.portfolio) == pytest.approx(dict.fromkeys(["AAAA3", "BBBB3", "CCCC3"], 1 / 3))

    made = forecast(found, three, day=SCHEDULE.end("2024-05"))
    final = composer(found, three, EQUAL).compose("MINE", PERIOD, "final")
    assert made.portfolio.included.tolist() == final.included.tolist()
    assert chance(found, made, "BBBB3") == chance(found, made, "GGGG3") == 0
    for ticker, weight in weights(made.portfolio).items():
        assert chance(found, made, ticker) == 1
        assert made.chances.expected_weight[security(found, ticker)] == pytest.approx(weight)
    # AAAA3 has risen by half, and CCCC3 has its own third and that of BBBB3.
    assert weights(made.portfolio) == pytest.approx({"AAAA3": 1.5 / 3.5, "CCCC3": 2 / 3.5})


def test_an_index_with_a_private_list_has_no_probabilities():
    found = known_on(EVENING, portfolios=outgoing("ITAG", "AAAA3", "BBBB3"))
    made = Forecaster(composer(found), EVENING).forecast("ITAG")
    assert sorted(weights(made.portfolio)) == ["AAAA3", "BBBB3"]
    assert np.isnan(made.chances.probability).all()


def test_a_name_in_doubt_has_a_tipping_point_however_far_its_threshold(no_surprises):
    two_years_ago = cash("BBBB3", date(2022, 8, 15), 5, cum_price=10)
    paid = [cash("AAAA3", date(2024, 2, 1), 1), cash("BBBB3", date(2024, 2, 1), 0.1), two_years_ago]
    found = known_on(EVENING, cash_events=paid)
    made = forecast(found, TOP_YIELD)
    assert 0.05 < chance(found, made, "BBBB3") < 0.5
    assert made.tipping_points[security(found, "BBBB3")].needed == pytest.approx(0.9)


def test_both_ends_of_the_band_are_in_doubt():
    assert in_doubt(np.array([19, 20, 380, 381]) / 400).tolist() == [False, True, True, False]


def test_a_run_that_stops_on_a_past_day_does_not_know_the_payments_approved_since(no_surprises):
    later = cash("BBBB3", date(2024, 8, 20), 2, approved=SCHEDULE.days.shift(EVENING, 1))
    found = known_on(EVENING, cash_events=[cash("AAAA3", date(2024, 2, 1), 1), later])
    assert list(weights(forecast(found, TOP_YIELD).portfolio)) == ["AAAA3"]


@pytest.mark.parametrize(
    ("kind", "event_day", "latest_yield", "dymp_yield"),
    [("DESDOBRAMENTO", 13, 0.2, 0.2), ("BONIFICACAO", 13, 0.2, 0.1), ("DESDOBRAMENTO", 20, 0.1, 0.1)],
)
def test_a_payment_after_an_announced_split_is_for_each_new_share(
    no_surprises, kind, event_day, latest_yield, dymp_yield
):
    # R$ 1 for each share of R$ 10, or for each of its two halves. The DYMP is not restated for a bonus.
    doubling = share_event("BBBB3", date(2024, 8, event_day), kind, 2)
    found = known_on(EVENING, cash_events=[cash("BBBB3", date(2024, 8, 20), 1)], share_events=[doubling])
    made = forecast(found, TOP_YIELD, '{ step = "top", measure = "dymp", count = 1 }')
    assert expected(found, made, "latest_yield", "BBBB3") == pytest.approx(latest_yield)
    # A first payment is limited to the mean of 18 windows plus twice their deviation, and weighs 6 of 63.
    limited = dymp_yield * (1 / 18 + 2 / 18**0.5)
    assert expected(found, made, "dymp", "BBBB3") == pytest.approx(limited * 6 / 63)


@pytest.mark.parametrize("days_left", [DAYS_LEFT, 8, 2, 0])
def test_a_metric_that_is_taken_before_the_cut_off_ends_on_its_own_day(no_surprises, days_left):
    day = SCHEDULE.days.shift(CUTOFF, -days_left)
    last_that_counts = SCHEDULE.days.shift(CUTOFF, -5)
    too_late = SCHEDULE.days.shift(CUTOFF, -4)
    found = known_on(day, cash_events=[cash("AAAA3", last_that_counts, 1), cash("BBBB3", too_late, 2)])
    steps = ('{ step = "measure_on", days_before_cutoff = 5 }', '{ step = "top", measure = "dymp", count = 1 }')
    made = forecast(found, *steps, day=day)
    assert list(weights(made.portfolio)) == ["AAAA3"]
    assert chance(found, made, "AAAA3") == 1


def test_a_member_whose_float_stays_is_expected_to_keep_its_weight_however_volatile():
    floats = snapshot("IBRA", date(2024, 6, 3), {"AAAA3": 1e6, "BBBB3": 9e6})
    found = market(zigzag("AAAA3", 0.15), zigzag("BBBB3", 0), portfolios=floats)
    made = Forecaster(composer(found, '{ step = "weigh", by = "free_float_value" }'), EVENING).forecast("MINE")
    volatile = security(found, "AAAA3")
    close = 10 * np.exp(0.15)
    assert made.chances.expected_weight[volatile] == pytest.approx(close / (close + 90), rel=0.002)
    assert made.chances.weight_high[volatile] > 0.15


def test_a_tie_does_not_turn_a_tipping_point_around():
    found = known_on(EVENING, listed("CCCC3", 25, last=EVENING))
    points = forecast(found, TWO_MOST_LIQUID).tipping_points
    for ticker in ("BBBB3", "CCCC3"):
        assert points[security(found, ticker)].in_if_above
        assert points[security(found, ticker)].needed == pytest.approx(25e5)


def test_any_payment_puts_in_the_loser_of_a_tie(no_surprises):
    found = known_on(EVENING, cash_events=[cash(ticker, date(2024, 2, 1), 1) for ticker in ("AAAA3", "BBBB3")])
    points = forecast(found, TOP_YIELD).tipping_points
    assert points[security(found, "BBBB3")].needed == pytest.approx(0, abs=1e-9)
    assert points[security(found, "AAAA3")].needed is None


def test_a_conversion_after_the_cut_off_is_no_entry_and_no_exit(no_surprises):
    next_day = SCHEDULE.days.shift(CUTOFF, 1)
    found = known_on(
        YEAR[-1],
        listed("BBBB3", 25, last=CUTOFF),
        listed("BBBB4", 1),
        portfolios=outgoing("MINE", "AAAA3", "BBBB3"),
        ticker_changes=[change("BBBB3", "BBBB4", SCHEDULE.days.shift(next_day, 1), "conversion", 1.0)],
    )
    portfolio = forecast(found, TWO_MOST_LIQUID, day=SCHEDULE.end("2024-05")).portfolio
    assert sorted(weights(portfolio)) == ["AAAA3", "BBBB4"]
    assert sorted(portfolio.cutoff.tickers[portfolio.incumbent]) == ["AAAA3", "BBBB4"]


def test_a_universe_that_b3_has_published_needs_none_of_its_inputs():
    without_share_counts = known_on(
        YEAR[-1], portfolios=snapshot("SMLL", CUTOFF, {"FFFF3": 1, "GGGG3": 1}, PERIOD, stage="preview3")
    )
    made = forecast(without_share_counts, '{ step = "member_of", index = "SMLL" }', day=CUTOFF)
    assert chance(without_share_counts, made, "GGGG3") == 1
    assert chance(without_share_counts, made, "AAAA3") == 0


def test_an_annual_index_does_not_see_its_universes_september_portfolio_in_july():
    # By September GGGG3 is in Ibovespa.
    in_august = np.array(YEAR) > EVENING
    trading = {"trades": np.where(in_august, 50_000, 350), "volume": np.where(in_august, 5e7, 3.5e5)}
    rising = quotes("GGGG3", [10] * len(YEAR), YEAR, **trading)

    def probabilities(last_day):
        found = known_on(last_day, rising[rising.date <= str(last_day)])
        engine = composer(found, '{ step = "member_of", index = "IBOV" }', EQUAL)
        engine.definitions["MINE"] = engine.definitions["MINE"].model_copy(update={"calendar": "annual"})
        return Forecaster(engine, EVENING).forecast("MINE").chances.probability

    np.testing.assert_array_equal(probabilities(YEAR[-1]), probabilities(EVENING))
