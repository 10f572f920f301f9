"""Cumulative shares, for rules such as "the assets that make up 85% of the total"."""

import numpy as np


def share_before(values: np.ndarray) -> np.ndarray:
    """For each value, the share of the total that the larger ones make up."""
    largest_first = np.argsort(-values, kind="stable")
    ordered = values[largest_first]
    before = np.empty_like(values)
    before[largest_first] = np.cumsum(ordered) - ordered
    return before / (values.sum() or 1)
