"""Each fast path gives what its plain formula gives, and a day's value is the same however the days are cut."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carteira.metrics import rolling
from carteira.metrics.catalogue import PUBLISHED
from carteira.metrics.formulas import beta, dymp, idiv_yield, negotiability, volatility
from carteira.metrics.measures import Measures
from tests.support.daily import daily
from tests.support.markets import SCHEDULE, cash, change, market, quotes, security, share_event, trading_days

SEEDS = st.integers(0, 2**32 - 1)
FEW = settings(max_examples=5)
# The last days of one period and the first of the next.
DAYS = trading_days(date(2024, 8, 19), 24)
TICKERS = ("AAAA3", "BBBB3", "CCCC3")


def returns_with_gaps(random, days):
    returns = random.normal(0, 0.02, days)
    returns[random.random(days) < 0.02] = np.nan
    returns[: random.integers(10)] = np.nan
    return returns


@given(SEEDS)
def test_rolling_beta_is_the_beta_of_each_window(seed):
    random = np.random.default_rng(seed)
    asset = returns_with_gaps(random, 120)
    ibovespa = returns_with_gaps(random, 120)
    fast = rolling.rolling_beta(asset[:, None], ibovespa, 60)[:, 0]
    both = np.flatnonzero(~np.isnan(asset + ibovespa))
    for day in range(120):
        window = both[(both > day - 60) & (both <= day)]
        is_full = day in both and day - both[0] >= 59 and len(window) >= 57
        expected = beta.beta(asset[window], ibovespa[window]) if is_full else np.nan
        assert fast[day] == pytest.approx(expected, nan_ok=True)


@given(SEEDS)
def test_the_rolling_mean_is_the_mean_of_each_window(seed):
    betas = returns_with_gaps(np.random.default_rng(seed), 120)
    fast = rolling.rolling_mean(betas[:, None], 60)[:, 0]
    known = np.flatnonzero(~np.isnan(betas))
    for day in range(120):
        window = known[(known > day - 60) & (known <= day)]
        is_full = day in known and day - known[0] >= 59 and len(window) >= 57
        assert fast[day] == pytest.approx(beta.mean_beta(betas[window]) if is_full else np.nan, nan_ok=True)


@given(SEEDS, st.booleans())
def test_rolling_volatility_is_each_days_volatility_from_the_second_return_on(seed, around_mean):
    returns = returns_with_gaps(np.random.default_rng(seed), 40)
    fast = rolling.rolling_volatility(returns[:, None], around_mean)[:, 0]
    from_the_second = np.flatnonzero(~np.isnan(returns))[1:]
    assert np.flatnonzero(~np.isnan(fast)).tolist() == from_the_second.tolist()
    for day in from_the_second:
        assert fast[day] == pytest.approx(volatility.volatility(returns[: day + 1], around_mean))


def random_payments(random):
    """Over thirteen years, with some on the days quoted, some in instalments and some on a year's edge."""
    rows = []
    for ticker in TICKERS:
        days = [DAYS[0] - timedelta(days=int(back)) for back in random.integers(1, 4800, random.integers(40))]
        days += [DAYS[place] for place in random.integers(len(DAYS), size=3)]
        days += [days[-1], SCHEDULE.days.on_or_before(days[-1].replace(year=2023))]
        for day in days:
            rows.append(cash(ticker, day, float(random.uniform(0.01, 1) ** 3), cum_price=float(random.uniform(9, 30))))
    return rows


def paying_market(rows, **tables):
    return market(*(quotes(ticker, [20] * len(DAYS), DAYS) for ticker in TICKERS), cash_events=rows, **tables)


def plain_dymp(rows, day):
    periods = [SCHEDULE.shift(SCHEDULE.period_of(day), back) for back in range(-36, 1)]
    paid = np.zeros(37)
    first_price = np.full(37, np.nan)
    for row in sorted(rows, key=lambda row: (row["last_cum_date"], row["amount"]), reverse=True):
        period = SCHEDULE.period_of(row["last_cum_date"])
        if period in periods:
            paid[periods.index(period)] += row["amount"]
            first_price[periods.index(period)] = row["cum_price"]
    return dymp.dymp(paid, first_price)


def plain_median_yield(rows, day):
    days = np.array([row["last_cum_date"] for row in rows], dtype="datetime64[D]")
    yields = np.array([idiv_yield.payment_yield(row["amount"], row["cum_price"]) for row in rows])
    years = idiv_yield.three_years(np.array([day], dtype="datetime64[D]"), SCHEDULE.days.business_days)
    return idiv_yield.median_yield(np.array([idiv_yield.yearly_yield(days, yields, year) for year in years]))


@FEW
@given(SEEDS)
@pytest.mark.parametrize(("name", "plain"), [("dymp", plain_dymp), ("median_yield", plain_median_yield)])
def test_yields_are_the_formula_on_the_payments_known_each_day(name, plain, seed):
    rows = random_payments(np.random.default_rng(seed))
    found = paying_market(rows)
    table = daily(found, name)
    measures = Measures(found)
    for ticker in TICKERS:
        column = security(found, ticker)
        for row, day in enumerate(DAYS):
            gone_ex = [one for one in rows if one["ticker"] == ticker and one["last_cum_date"] < day]
            cum_today = [one for one in rows if one["ticker"] == ticker and one["last_cum_date"] == day]
            assert table[row, column] == pytest.approx(plain(gone_ex, day))
            assert measures.at(name, row)[column] == pytest.approx(plain(gone_ex + cum_today, day))


@FEW
@given(SEEDS)
def test_the_running_negotiability_is_the_mean_of_the_daily_terms(seed):
    random = np.random.default_rng(seed)
    traded = random.random((len(DAYS), 3)) < [1, 0.9, 0.5]
    traded[0] = True
    trades = random.integers(1, 9000, traded.shape) * traded
    volume = random.uniform(1e3, 1e8, traded.shape) * traded
    frames = [
        quotes(ticker, np.where(traded[:, n], 10, np.nan), DAYS, trades=trades[:, n], volume=volume[:, n])
        for n, ticker in enumerate(TICKERS)
    ]
    found = market(*frames)
    terms = negotiability.daily_negotiability(
        negotiability.market_share(trades, trades.sum(axis=1, keepdims=True)),
        negotiability.market_share(volume, volume.sum(axis=1, keepdims=True)),
    )
    loaded = found.panel.loaded[: len(DAYS)]
    table = daily(found, "negotiability")[:, [security(found, ticker) for ticker in TICKERS]]
    for row in np.flatnonzero(loaded):
        expected = negotiability.negotiability(terms[: row + 1].sum(axis=0), loaded[: row + 1].sum())
        assert table[row][traded[row]] == pytest.approx(expected[traded[row]])


@FEW
@given(SEEDS, st.integers(1, len(DAYS) - 1))
def test_a_days_metrics_do_not_depend_on_where_the_run_started(seed, first_row):
    found = paying_market(
        random_payments(np.random.default_rng(seed)),
        share_events=[share_event("AAAA3", DAYS[14], "DESDOBRAMENTO", 1.1)],
        ticker_changes=[change("CCCC3", "BBBB3", DAYS[17], "merger", 0.5)],
    )
    for metric in PUBLISHED:
        whole = daily(found, metric.name)[first_row:]
        np.testing.assert_allclose(daily(found, metric.name, first_row)[first_row:], whole, err_msg=metric.name)
