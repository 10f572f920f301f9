"""Division for shares of a total and means of days, where there may be nothing to divide by."""

import numpy as np


def ratio(part: np.ndarray | float, whole: np.ndarray) -> np.ndarray:
    """0 where `whole` is not above 0."""
    return part / np.where(whole > 0, whole, np.inf)
