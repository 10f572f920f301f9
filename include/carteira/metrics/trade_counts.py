"""Mends COTAHIST's trade counts, which keep only five digits, and fills days that have a price but no turnover."""

import numpy as np
import pandas as pd

WRAP = 100_000
_TYPICAL_DAYS, _PASSES = 40, 3
LOOK_BACK_DAYS = _TYPICAL_DAYS * _PASSES
_FILL_DAYS = 60


def can_wrap(trades: np.ndarray) -> np.ndarray:
    """A thinly traded asset's one huge day is a block trade, so only those once past 10,000 trades are repaired."""
    return np.maximum.accumulate(trades, axis=0) >= WRAP / 10


def unwrap(printed: np.ndarray, quantity: np.ndarray, suspect: np.ndarray) -> np.ndarray:
    """Add the multiple of 100,000 that brings a `suspect` count nearest to what the day's quantity suggests.

    Trades grow about as the square root of the quantity. Each pass learns the asset's scale from the last one's
    counts, because a run of busy days wraps many in a row.
    """
    root = np.sqrt(np.where((quantity > 0) & (printed > 0), quantity, np.nan))
    counts = printed
    for _ in range(_PASSES):
        expected = root * pd.DataFrame(counts / root).rolling(_TYPICAL_DAYS, min_periods=5).median().shift().to_numpy()
        below = printed + WRAP * np.maximum(np.floor((expected - printed) / WRAP), 0)
        nearest = below + WRAP * (expected**2 > below * (below + WRAP))
        # Some files are said to stop at 99,999 instead of wrapping.
        nearest = np.where(printed == WRAP - 1, np.maximum(printed, np.round(expected)), nearest)
        counts = np.where(suspect & (printed < WRAP) & (expected > 0.4 * WRAP), nearest, printed)
    return counts


def gap_fillers(values: np.ndarray, quoted: np.ndarray) -> np.ndarray:
    """For quotes whose figure is zero, the asset's recent share of the market times that day's total; else 0."""
    fillers, total = np.zeros_like(values), values.sum(axis=1)
    gaps = quoted & (values == 0)
    for column in np.flatnonzero(gaps.any(axis=0)):
        known, missing = np.flatnonzero(values[:, column] > 0), np.flatnonzero(gaps[:, column])
        shares = np.concatenate([[0], np.cumsum(values[known, column] / total[known])])
        end = np.searchsorted(known, missing)
        start = np.maximum(end - _FILL_DAYS, 0)
        fillers[missing, column] = (shares[end] - shares[start]) / np.maximum(end - start, 1) * total[missing]
    return fillers
