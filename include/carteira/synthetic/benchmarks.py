"""The portfolios and levels that the synthetic exchange publishes: a simplified Ibovespa and IBrA."""

import numpy as np
import pandas as pd

from carteira.calendar import Schedule
from carteira.synthetic.listing import STANDARD_LOT
from carteira.synthetic.simulation import YEAR, Simulation, share_multiples

# The share of the cumulative liquidity index that each takes in. Weights are by free float, with no caps.
LIQUIDITY_SHARE = {"IBOV": 0.85, "IBRA": 0.99}
BASE_LEVEL = 50_000
_LEAST_PRESENCE = 0.95
_PENNY_STOCK_BELOW = 1  # R$
_JCP_TAX_SINCE = {"2014-07-01": 0.15, "2026-01-01": 0.175}


def theoretical_quantities(
    code: str, run: Simulation, listed: pd.DataFrame, days: pd.DatetimeIndex, schedule: Schedule
) -> np.ndarray:
    """What the index holds during each day."""
    member = np.zeros_like(run.traded)
    first_period = schedule.period_of(days[0].date())
    last_period = schedule.period_of(days[-1].date())
    for period in schedule.periods(first_period, last_period):
        final = schedule.stage(period, "final")
        cutoff, start = days.searchsorted(pd.DatetimeIndex([final.cutoff_date, final.start_date]))
        member[start:] = _members(run, listed, cutoff, LIQUIDITY_SHARE[code])
    member[1:] &= ~run.special[:-1]
    return member * run.float_shares


def _members(run: Simulation, listed: pd.DataFrame, cutoff: int, share: float) -> np.ndarray:
    year = slice(max(cutoff - YEAR, 0), cutoff + 1)
    traded = run.traded[year] & (listed.bdi == STANDARD_LOT).to_numpy()
    daily_liquidity = traded * run.trades[year] ** (1 / 3) * run.volume[year] ** (2 / 3)
    liquidity = daily_liquidity.sum(axis=0)
    ranked = pd.Series(liquidity / liquidity.sum()).sort_values(ascending=False)
    share_ranked_above = (ranked.cumsum() - ranked).sort_index().to_numpy()
    is_liquid = share_ranked_above < share
    is_present = traded.mean(axis=0) >= _LEAST_PRESENCE
    is_penny_stock = run.close[year].mean(axis=0) < _PENNY_STOCK_BELOW
    return is_liquid & is_present & ~is_penny_stock & ~run.special[cutoff]


def opening_prices(run: Simulation, days: pd.DatetimeIndex) -> np.ndarray:
    """The previous closes without the rights that lapsed overnight (preço ex-teórico), cash being net of tax."""
    prices = np.vstack([run.close[:1], run.close[:-1]])
    cash = run.cash_events
    prices[cash.row + 1, cash.column] -= cash.amount * (1 - _tax_rates(cash, days))
    shares = run.share_events
    paid_in = (shares.shares_after * shares.price).fillna(0)
    prices[shares.row + 1, shares.column] += paid_in
    prices[shares.row + 1, shares.column] /= share_multiples(shares)
    return prices


def _tax_rates(cash: pd.DataFrame, days: pd.DatetimeIndex) -> np.ndarray:
    is_jcp = (cash.kind == "JRS CAP PROPRIO").to_numpy()
    rates = np.zeros(len(cash))
    for first_day, rate in _JCP_TAX_SINCE.items():
        rates[is_jcp & (days[cash.row] >= first_day)] = rate
    return rates


def total_return_levels(quantities: np.ndarray, opening: np.ndarray, close: np.ndarray) -> np.ndarray:
    opening_value = (quantities * opening).sum(axis=1)
    closing_value = (quantities * close).sum(axis=1)
    return BASE_LEVEL * (closing_value / opening_value).cumprod()
