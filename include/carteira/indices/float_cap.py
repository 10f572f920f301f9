"""What IDIV's own weights say of free floats that we have not seen for a long time."""

import numpy as np

from carteira.indices.floats.figures import FloatSource, FreeFloat
from carteira.indices.liquidity_cap import cutoff_row, weight_per_float_value
from carteira.market.market import Market
from carteira.market.official import Snapshot

# About half the members are at the cap, and they all have one ratio of weight to float value: the highest.
_AMONG_THE_CAPPED = 0.8
# Smaller differences can come from the floats' drift since then.
_CLEARLY_ABOVE = 1.25


def learned_float_factors(market: Market, snapshot: Snapshot, floats: FreeFloat, row: int) -> np.ndarray:
    """What to multiply each security's cap by: a weight far above the cap shows that our float is too small."""
    then = max(cutoff_row(market, snapshot), 0)
    ratio = weight_per_float_value(market, snapshot, floats.shares, row)
    known = np.isfinite(ratio) & ~floats.is_guess
    if not known.any():
        return np.ones(market.count)
    excess = ratio / np.quantile(ratio[known], _AMONG_THE_CAPPED)
    is_stale = (floats.counted_on < then) & (floats.source != FloatSource.USER)
    above_the_cap = np.isfinite(excess) & (excess > _CLEARLY_ABOVE)
    return np.where(above_the_cap & is_stale, excess, 1.0)
