"""The portfolios and levels that the synthetic exchange publishes: a simplified Ibovespa and IBrA."""

import numpy as np
import pandas as pd

from carteira.calendar import Schedule
from carteira.synthetic.simulation import YEAR, Simulation

# The share of the cumulative liquidity index that each takes in. Weights are by free float, with no caps.
LIQUIDITY_SHARE = {"IBOV": 0.85, "IBRA": 0.99}
BASE_LEVEL = 50_000


def theoretical_quantities(
    code: str, run: Simulation, listed: pd.DataFrame, days: pd.DatetimeIndex, schedule: Schedule
) -> np.ndarray:
    """What the index holds during each day."""
    member = np.zeros_like(run.traded)
    for period in schedule.periods(schedule.period_of(days[0].date()), schedule.period_of(days[-1].date())):
        final = schedule.stage(period, "final")
        cutoff, start = days.searchsorted(pd.DatetimeIndex([final.cutoff_date, final.start_date]))
        member[start:] = _members(run, listed, cutoff, LIQUIDITY_SHARE[code])
    member[1:] &= ~run.special[:-1]
    return member * run.float_shares


def _members(run: Simulation, listed: pd.DataFrame, cutoff: int, share: float) -> np.ndarray:
    year = slice(max(cutoff - YEAR, 0), cutoff + 1)
    traded = run.traded[year] & (listed.bdi == 2).to_numpy()
    liquidity = (traded * run.trades[year] ** (1 / 3) * run.volume[year] ** (2 / 3)).sum(axis=0)
    ranked = pd.Series(liquidity / liquidity.sum()).sort_values(ascending=False)
    liquid = (ranked.cumsum() - ranked < share).sort_index().to_numpy()
    return liquid & (traded.mean(axis=0) >= 0.95) & (run.close[year].mean(axis=0) >= 1) & ~run.special[cutoff]


def opening_prices(run: Simulation, days: pd.DatetimeIndex) -> np.ndarray:
    """The previous closes without the rights that lapsed overnight (preço ex-teórico), cash being net of tax."""
    prices = np.vstack([run.close[:1], run.close[:-1]])
    cash, shares = run.cash_events, run.share_events
    paid_on = days[cash.row]
    tax = np.select([paid_on >= "2026-01-01", paid_on >= "2014-07-01"], [0.175, 0.15]) * (
        cash.kind == "JRS CAP PROPRIO"
    )
    prices[cash.row + 1, cash.column] -= cash.amount * (1 - tax)
    prices[shares.row + 1, shares.column] += (shares.shares_after * shares.price).fillna(0)
    prices[shares.row + 1, shares.column] /= shares.shares_after + shares.price.notna()
    return prices


def total_return_levels(quantities: np.ndarray, opening: np.ndarray, close: np.ndarray) -> np.ndarray:
    return BASE_LEVEL * ((quantities * close).sum(axis=1) / (quantities * opening).sum(axis=1)).cumprod()
