"""Every measure by name, for one day or a run of days."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property
from itertools import pairwise

import numpy as np

from carteira.calendar import Schedule
from carteira.market.market import Market
from carteira.metrics import dymp, liquidity, risk
from carteira.metrics.yields import Yields

BETAS = ("beta_252", "beta_ma_252", "beta_ma_756")
RISK = ("adjusted_return", *BETAS, "ewma_volatility")
DYMP = ("dymp", "dymp_limit", "recurrence", "dividend_cv")
YIELDS = ("median_yield", "latest_yield", "lowest_yield")
PENNY_PRICE = 1.0
_LIQUID_SHARE = 0.85


def look_back_start(schedule: Schedule, first: date) -> date:
    """The first day of quotes that the portfolio in force on `first` depends on."""
    period = schedule.period_of(first)
    periods = max(dymp.LOOK_BACK_PERIODS, liquidity.LOOK_BACK_PERIODS)
    earliest_cutoff = schedule.stages(period)[0].cutoff_date
    return min(
        schedule.start(schedule.shift(period, -periods)), schedule.days.shift(earliest_cutoff, -risk.LOOK_BACK_DAYS - 1)
    )


def share_before(values: np.ndarray) -> np.ndarray:
    """For each value, the share of the total that the larger ones make up."""
    order = np.argsort(-values, kind="stable")
    before = np.empty_like(values)
    before[order] = np.cumsum(values[order]) - values[order]
    return before / (values.sum() or 1)


class Measures:
    def __init__(self, market: Market, volatility_around_mean: bool = True) -> None:
        self.market, self._around_mean = market, volatility_around_mean
        self.liquidity = liquidity.Liquidity(market)
        self._cache: dict[tuple[str, int, int], dict[str, np.ndarray]] = {}

    @cached_property
    def _dymp(self) -> dymp.Dymp:
        return dymp.Dymp(self.market)

    @cached_property
    def _yields(self) -> Yields:
        return Yields(self.market)

    @property
    def ibovespa_returns(self) -> np.ndarray:
        return self.market.ibovespa.returns

    @cached_property
    def _risk(self) -> dict[str, np.ndarray]:
        returns = self.market.prices.returns
        computed = {name: np.empty_like(returns) for name in RISK[1:]}
        # A few columns at a time: the intermediate matrices then stay in the processor's cache.
        for start in range(0, self.market.count, 32):
            columns = slice(start, start + 32)
            some = np.asfortranarray(returns[:, columns])
            computed["beta_252"][:, columns] = beta = risk.rolling_beta(some, self.ibovespa_returns)
            computed["beta_ma_252"][:, columns] = risk.moving_mean(beta, risk.YEAR)
            computed["beta_ma_756"][:, columns] = risk.moving_mean(beta, 3 * risk.YEAR)
            computed["ewma_volatility"][:, columns] = risk.ewma_volatility(some, self._around_mean)
        return {"adjusted_return": returns, **computed}

    def at(self, name: str, row: int, days_ahead: int = 0) -> np.ndarray:
        """One value per security. `days_ahead` moves the end of IDIV's yield windows."""
        if name in RISK:
            return self._risk[name][row]
        group = "dymp" if name in DYMP else "yields" if name in YIELDS else "liquidity"
        key = (group, row, days_ahead if group == "yields" else 0)
        if key not in self._cache:
            if group == "yields":
                self._cache[key] = self._yields.measures(row, row, days_ahead)
            else:
                self._cache[key] = (self._dymp if group == "dymp" else self.liquidity).measures(row, row)
        return self._cache[key][name][0]

    def forget(self) -> None:
        self._cache.clear()

    def daily(self, first: int) -> Iterator[tuple[int, dict[str, np.ndarray]]]:
        """The published metrics from row `first` on, as (first row, matrices) for one run of days at a time."""
        market, panel = self.market, self.market.panel
        periods = market.schedule.periods(*(market.schedule.period_of(panel.day(row)) for row in (first, -2)))
        breaks = {panel.row_from(market.schedule.start(period)) for period in periods} | set(market.changes.row)
        self.liquidity.trades(self.liquidity.window_start(first))
        edges = sorted({first, panel.last_row + 1} | {row for row in breaks if first < row <= panel.last_row})
        bridged_days = risk.trailing_sum(market.ibovespa.bridged, risk.YEAR).astype(np.int32)
        for start, stop in pairwise(edges):
            if not panel.held[start:stop].any():
                continue
            liquid = self.liquidity.measures(start, stop - 1, once_ex=True)
            block = {name: matrix[start:stop] for name, matrix in self._risk.items()}
            # A daily run learns of a payment on its ex-day. Counting it from then keeps yesterday's metrics final.
            block |= self._dymp.measures(start, stop - 1, once_ex=True)
            block["median_yield"] = self._yields.measures(start, stop - 1, once_ex=True)["median_yield"]
            block |= {name: liquid[name] for name in ("negotiability", "presence")}
            block["bridged_days"] = np.broadcast_to(bridged_days[start:stop, None], block["dymp"].shape)
            block["penny_stock"] = liquid["average_price"] < PENNY_PRICE
            block["dividend_score"] = np.array([self._score(block, day, start + day) for day in range(stop - start)])
            yield start, block

    def _score(self, block: dict[str, np.ndarray], day: int, row: int) -> np.ndarray:
        """Against that day's most liquid assets, which stand in for the next Ibovespa."""
        trading = self.market.equities & self.market.panel.quoted[row]
        universe = trading & (share_before(block["negotiability"][day] * trading) < _LIQUID_SHARE)
        return dymp.dividend_score(block["dymp"][day], block["recurrence"][day], block["dividend_cv"][day], universe)
