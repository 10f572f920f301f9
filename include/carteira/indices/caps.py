"""Limits on weights."""

import numpy as np


def cap(weights: np.ndarray, limits: np.ndarray | float, groups: np.ndarray | None = None) -> np.ndarray:
    """Hold each group to its limit and spread the excess over the others in proportion, until no limit is broken.

    Without `groups` each weight is its own group. Limits that add up to less than 1 are scaled up to fit.
    """
    groups = np.arange(len(weights)) if groups is None else np.unique(groups, return_inverse=True)[1]
    totals = np.bincount(groups, weights) / weights.sum()
    limits = np.broadcast_to(limits, totals.shape)
    limits = limits / min(limits.sum(), 1)
    capped = np.zeros(len(totals), dtype=bool)
    result = totals
    while (result > limits).any():
        capped |= result > limits
        room = (1 - limits[capped].sum()) / (totals[~capped].sum() or 1)
        result = np.where(capped, limits, totals * room)
    return weights / weights.sum() * (result / totals)[groups]
