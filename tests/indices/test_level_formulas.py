"""B3's formulas on figures worked by hand, and the calculator against them applied one day at a time."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carteira.indices.holdings import Cause, Exit, Rescaling, by_row
from carteira.indices.levels.calculator import Calculator, Portfolio
from carteira.indices.levels.formulas import adjusted_reducer, daily_growth, index_level, portfolio_value
from tests.support.markets import DAYS, cash, market, quotes, security, share_event

TICKERS = ("AAAA3", "BBBB3", "CCCC3")
FIRST_CLOSES = np.array([50.0, 8.0, 21.0])


def test_the_level_is_the_portfolios_value_over_the_reducer():
    value = portfolio_value(np.array([100, 300, 7]), np.array([20, 10, np.nan]))
    assert value == 5000
    assert index_level(value, reducer=4) == 1250


def test_a_dividend_lowers_the_reducer_and_leaves_the_level():
    """R$ 2 on each of 100 shares takes the portfolio from R$ 5,000 to R$ 4,800."""
    reducer = adjusted_reducer(4, value_before=5000, value_after=4800)
    assert reducer == pytest.approx(3.84)
    assert index_level(4800, reducer) == pytest.approx(1250)


def test_a_days_growth_is_counted_from_the_opening():
    assert daily_growth(previous_close=5000, opening=4800, close=5040) == pytest.approx(1.05)


@dataclass
class AssetDay:
    """What happens to one asset from a close to the next. Cash is a fraction of the earlier close."""

    dividend: float
    capital_return: float
    split: float
    subscription: float  # new shares per share, at half the earlier close
    offering: float  # the factor on the index's holding
    move: float  # the close over the ex-theoretical price

    def ex_price(self, cum, count_dividend=True):
        paid = cum * (self.capital_return + (self.dividend if count_dividend else 0))
        return (cum + self.subscription * cum / 2 - paid) / (self.split + self.subscription)


ASSET_DAY = st.builds(
    AssetDay,
    dividend=st.sampled_from([0, 0.02, 0.15]),
    capital_return=st.sampled_from([0, 0, 0.1]),
    split=st.sampled_from([1, 1, 1.1, 2, 0.5]),
    subscription=st.sampled_from([0, 0, 0.25]),
    offering=st.sampled_from([1, 1, 1.3]),
    move=st.floats(0.9, 1.1),
)


def closes_of(days):
    closes = [FIRST_CLOSES]
    for assets in days:
        closes.append([asset.ex_price(cum) * asset.move for asset, cum in zip(assets, closes[-1], strict=True)])
    return np.array(closes)


def market_of(days, closes):
    paid = []
    issued = []
    for row, assets in enumerate(days):
        for ticker, asset, cum in zip(TICKERS, assets, closes[row], strict=True):
            paid.append(cash(ticker, DAYS[row], cum * asset.dividend))
            paid.append(cash(ticker, DAYS[row], cum * asset.capital_return, "REST CAP DIN"))
            issued.append(share_event(ticker, DAYS[row], "DESDOBRAMENTO", asset.split))
            issued.append(share_event(ticker, DAYS[row], "SUBSCRICAO", asset.subscription, price=cum / 2))
    listed = [quotes(ticker, closes[:, column]) for column, ticker in enumerate(TICKERS)]
    return market(*listed, cash_events=paid, share_events=issued)


def levels_day_by_day(days, closes, quantity, exit_row, total_return):
    """From 1,000 points, handing each day's reducer on to the next as B3 does. The last asset leaves on `exit_row`."""
    reducer = portfolio_value(quantity, closes[0]) / 1000
    levels = []
    for row, assets in enumerate(days, start=1):
        before = portfolio_value(quantity, closes[row - 1])
        quantity = quantity * [asset.offering * (asset.split + asset.subscription) for asset in assets]
        if row == exit_row:
            quantity[-1] = 0
        ex_prices = [asset.ex_price(cum, total_return) for asset, cum in zip(assets, closes[row - 1], strict=True)]
        reducer = adjusted_reducer(reducer, before, portfolio_value(quantity, ex_prices))
        levels.append(index_level(portfolio_value(quantity, closes[row]), reducer))
    return levels


@settings(max_examples=12, derandomize=True)
@given(
    days=st.lists(st.tuples(ASSET_DAY, ASSET_DAY, ASSET_DAY), min_size=3, max_size=6),
    quantities=st.tuples(*[st.integers(1, 10**6)] * len(TICKERS)),
    exit_row=st.integers(1, 3),
)
def test_a_whole_period_at_once_gives_the_levels_of_one_day_at_a_time(days, quantities, exit_row):
    closes = closes_of(days)
    found = market_of(days, closes)
    securities = [security(found, ticker) for ticker in TICKERS]
    units = np.zeros(found.count)
    units[securities] = quantities
    events = [Exit(exit_row, securities[-1], Cause.DELISTING)]
    for row, assets in enumerate(days, start=1):
        for member, asset in zip(securities, assets, strict=True):
            events.append(Rescaling(row, member, Cause.FLOAT_CHANGE, asset.offering))

    growth = Calculator(found).track(Portfolio(units, by_row(events)), 1, len(days)).days

    for total_return, factors in ((True, growth.total_return), (False, growth.price_return)):
        expected = levels_day_by_day(days, closes, np.array(quantities, float), exit_row, total_return)
        assert 1000 * np.cumprod(factors) == pytest.approx(expected, rel=1e-9)
