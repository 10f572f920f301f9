"""B3's snapshots as holdings that the calculator can follow."""

import numpy as np

from carteira.indices.holdings import shares_per_unit
from carteira.market.market import Market
from carteira.market.official import Snapshot

# As a fraction of a holding. Smaller differences between two snapshots are rounding.
SMALLEST_CHANGE = 1e-4
# In R$: the value given to a portfolio of which only the weights are known.
_NOTIONAL = 1e12
# These give the portfolio for a day's opening, so their weights are at the closes of the day before.
_WEIGHED_ON_THE_EVE = ("day", "period_start")


def units_of(market: Market, snapshot: Snapshot) -> np.ndarray:
    """A snapshot's quantities in first-day shares. Bare weights are scaled like B3's quantities of that period."""
    if snapshot.has_quantities:
        return _from_quantities(market, snapshot)
    units = _from_weights(market, snapshot)
    for other in market.official.in_force(snapshot.index_code, snapshot.period):
        if other.has_quantities:
            return rescaled(units, like=_from_quantities(market, other))
    return units * _NOTIONAL


def rescaled(units: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Scaled so that the typical member of both portfolios has the same holding in each."""
    in_both = (units > 0) & (like > 0)
    if not in_both.any():
        return units
    return units * np.median(like[in_both] / units[in_both])


def _from_quantities(market: Market, snapshot: Snapshot) -> np.ndarray:
    members = snapshot.securities
    row = market.panel.row(snapshot.date)
    units = np.zeros(market.count)
    units[members] = np.nan_to_num(snapshot.quantity / shares_per_unit(market, row, members))
    return units


def _from_weights(market: Market, snapshot: Snapshot) -> np.ndarray:
    """A portfolio worth R$ 1."""
    members = snapshot.securities
    row = market.panel.row(snapshot.date)
    if snapshot.basis in _WEIGHED_ON_THE_EVE:
        row -= 1
    shares = snapshot.weight / market.prices.price[row, members]
    units = np.zeros(market.count)
    units[members] = np.nan_to_num(shares / shares_per_unit(market, row, members))
    return units
