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

    returns: np.ndarray  # NaN where neither B3's level nor its portfolio is stored
    bridged: np.ndarray  # where the return is that of B3's portfolio at our prices


def ibovespa(
    levels: np.ndarray, official: OfficialPortfolios, schedule: Schedule, panel: Panel, prices: Prices
) -> Benchmark:
    returns = np.append(np.nan, levels[1:] / levels[:-1] - 1)
    missing = np.isnan(returns)
    snapshots = _usable_snapshots(official)
    for row in np.flatnonzero(missing & panel.loaded).tolist():
        snapshot = _in_force(snapshots, panel.day(row), schedule)
        if snapshot and row > 0:
            returns[row] = _portfolio_return(snapshot, row, panel, prices)
    return Benchmark(returns, bridged=missing & ~np.isnan(returns))


def _usable_snapshots(official: OfficialPortfolios) -> list[Snapshot]:
    """Ibovespa's portfolios in force that say how much of each member they hold, by period and date."""
    finals = [one for one in official.snapshots if one.index_code == "IBOV" and one.stage == "final"]
    sized = [one for one in finals if one.has_quantities or one.has_weights]
    return sorted(sized, key=lambda one: (one.period, one.date))


def _in_force(snapshots: list[Snapshot], day: date, schedule: Schedule) -> Snapshot | None:
    """The last one out by the day, the outgoing portfolio included. For a new user, the period's first after it."""
    if not snapshots:
        return None
    period = schedule.period_of(day)
    outgoing = schedule.shift(period, -1)
    earlier = [one for one in snapshots if one.date <= day and outgoing <= one.period <= period]
    if earlier:
        return earlier[-1]
    return next((one for one in snapshots if one.period == period), None)


def _portfolio_return(snapshot: Snapshot, row: int, panel: Panel, prices: Prices) -> float:
    """Value at the close over value at the day's ex-theoretical prices, as B3 calculates it."""
    members = snapshot.securities
    at_close = snapshot.quantities_on(row, panel, prices) * prices.price[row, members]
    at_opening = at_close / (1 + prices.returns[row, members])
    counted = np.isfinite(at_opening) & panel.quoted[row, members] & ~panel.special[row - 1, members]
    if counted.sum() < _LEAST_COVERAGE * (len(members) + len(snapshot.unknown)):
        return np.nan
    return float(at_close[counted].sum() / at_opening[counted].sum() - 1)
