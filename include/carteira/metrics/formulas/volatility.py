"""Smoothed volatility: Metodologia do Ibovespa Smart Low Volatility B3, Anexo 1.

These take one asset's daily returns as fractions, with NaN on days without one. `volatility` puts the steps in order.
`metrics/rolling.py` gives the same for every day at once.
"""

import numpy as np

N = 252
TRADING_DAYS_IN_A_YEAR = 252


def smoothing(n: int = N) -> float:
    """Anexo 1: alpha = 2 / (N + 1), the degree of smoothing (grau de suavização)."""
    return 2 / (n + 1)


def ewma_weights(days: int) -> np.ndarray:
    """Anexo 1's EWMA, written out: the newest day weighs 1, and each earlier one (1 - smoothing) times the next."""
    age = np.arange(days)[::-1]
    return (1 - smoothing()) ** age


def variance_of_squares(returns: np.ndarray, weights: np.ndarray) -> float:
    """Anexo 1 to the letter: the weighted mean of the squared returns. Per day."""
    return np.average(returns**2, weights=weights)


def variance_around_mean(returns: np.ndarray, weights: np.ndarray) -> float:
    """The reading that fits B3's weights: the weighted sample variance. Per day."""
    mean = np.average(returns, weights=weights)
    mean_square = np.average((returns - mean) ** 2, weights=weights)
    sample_correction = 1 - (weights**2).sum() / weights.sum() ** 2
    return mean_square / sample_correction


def annualised(daily_variance: np.ndarray | float) -> np.ndarray:
    """Anexo 1: the square root of variance x 252. A fraction a year."""
    return np.sqrt(daily_variance * TRADING_DAYS_IN_A_YEAR)


def volatility(returns: np.ndarray, around_mean: bool = True) -> float:
    """The volatility on the last day, from all the returns so far. A fraction a year."""
    known = ~np.isnan(returns)
    weights = ewma_weights(len(returns))
    variance = variance_around_mean if around_mean else variance_of_squares
    return float(annualised(variance(returns[known], weights[known])))
