"""Ibovespa's daily returns, against which betas are measured. Days without B3's level are bridged."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from carteira.calendar import Schedule
from carteira.market.official import OfficialPortfolios, Snapshot
from carteira.market.panel import Panel
from carteira.market.prices import Prices

# With quotes for less of the portfolio than this, its return is not Ibovespa's.
_LEAST_COVERAGE = 0.9


@dataclass(frozen=True)
class Benchmark:
    """One entry per trading day."""

    returns: np.ndarray  # NaN where neither B3's level nor its portfolio is held
    bridged: np.ndarray  # where the return is that of B3's portfolio at our prices


def ibovespa(
    levels: np.ndarray, official: OfficialPortfolios, schedule: Schedule, panel: Panel, prices: Prices
) -> Benchmark:
    returns = np.append(np.nan, levels[1:] / levels[:-1] - 1)
    missing = np.isnan(returns)
    held = [s for s in official.snapshots if s.index_code == "IBOV" and s.stage == "final"]
    held = sorted((s for s in held if s.has_quantities or s.has_weights), key=lambda s: (s.period, s.date))
    for row in np.flatnonzero(missing & panel.held).tolist() if held else ():
        if row > 0 and (snapshot := _in_force(held, panel.day(row), schedule)):
            returns[row] = _portfolio_return(snapshot, row, panel, prices)
    return Benchmark(returns, missing & ~np.isnan(returns))


def _in_force(snapshots: list[Snapshot], day: date, schedule: Schedule) -> Snapshot | None:
    """The last one out by the day, the outgoing portfolio included. For a new user, the period's first after it."""
    period = schedule.period_of(day)
    earlier = [s for s in snapshots if s.date <= day and schedule.shift(period, -1) <= s.period <= period]
    return earlier[-1] if earlier else next((s for s in snapshots if s.period == period), None)


def _portfolio_return(snapshot: Snapshot, row: int, panel: Panel, prices: Prices) -> float:
    """Value at the close over value at the day's ex-theoretical prices, as B3 calculates it."""
    members = snapshot.securities
    dated = max(panel.row(snapshot.date), 0)
    quantity = snapshot.quantity if snapshot.has_quantities else snapshot.weight / prices.price[dated, members]
    quantity = quantity * prices.holding_factor[row, members] / prices.holding_factor[dated, members]
    at_close = quantity * prices.price[row, members]
    at_opening = at_close / (1 + prices.returns[row, members])
    counted = np.isfinite(at_opening) & panel.quoted[row, members] & ~panel.special[row - 1, members]
    if counted.sum() < _LEAST_COVERAGE * (len(members) + len(snapshot.unknown)):
        return np.nan
    return float(at_close[counted].sum() / at_opening[counted].sum() - 1)
