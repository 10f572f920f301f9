"""Repairs COTAHIST's trade counts, which keep only five digits."""

import numpy as np
import pandas as pd

WRAP = 100_000
# A thinly traded asset's one huge day is a block trade, so only assets that once passed this count are repaired.
BUSY = WRAP / 10
# Below this expected count, a wrap is too unlikely to assume.
_LEAST_EXPECTED = 0.4 * WRAP
_TYPICAL_DAYS = 40
_LEAST_TYPICAL_DAYS = 5
_PASSES = 3
LOOK_BACK_DAYS = _TYPICAL_DAYS * _PASSES


def can_wrap(trades: np.ndarray) -> np.ndarray:
    """The days from each asset's first busy one on."""
    return np.logical_or.accumulate(trades >= BUSY, axis=0)


def unwrap(printed: np.ndarray, quantity: np.ndarray, suspect: np.ndarray) -> np.ndarray:
    """Add the multiple of 100,000 that brings a `suspect` count nearest to what the day's quantity suggests.

    Each pass learns the asset's scale from the last one's counts, because a run of busy days wraps many in a row.
    """
    root_of_quantity = np.sqrt(np.where((quantity > 0) & (printed > 0), quantity, np.nan))
    may_change = suspect & (printed < WRAP)
    counts = printed.copy()
    unsettled = np.flatnonzero(may_change.any(axis=0))
    for _ in range(_PASSES):
        expected = _expected_counts(counts[:, unsettled], root_of_quantity[:, unsettled])
        repairs = may_change[:, unsettled] & (expected > _LEAST_EXPECTED)
        repaired = np.where(repairs, _nearest_count(printed[:, unsettled], expected), printed[:, unsettled])
        has_changed = (repaired != counts[:, unsettled]).any(axis=0)
        counts[:, unsettled] = repaired
        unsettled = unsettled[has_changed]
    return counts


def _expected_counts(counts: np.ndarray, root_of_quantity: np.ndarray) -> np.ndarray:
    """Trades grow about as the square root of the quantity. The scale is the median of the days before."""
    scales = pd.DataFrame(counts / root_of_quantity)
    typical_scale = scales.rolling(_TYPICAL_DAYS, min_periods=_LEAST_TYPICAL_DAYS).median().shift()
    return root_of_quantity * typical_scale.to_numpy()


def _nearest_count(printed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Of the counts that print the same, the nearest to `expected` by ratio."""
    wraps = np.maximum(np.floor((expected - printed) / WRAP), 0)
    below = printed + WRAP * wraps
    above = below + WRAP
    nearest = np.where(expected**2 > below * above, above, below)
    # Some files are said to stop at 99,999 instead of wrapping.
    stopped = printed == WRAP - 1
    return np.where(stopped, np.maximum(printed, np.round(expected)), nearest)
