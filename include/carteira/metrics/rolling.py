"""Beta, its means and volatility for every day at once. Property tests hold each to its plain formula.

Matrices have one row per trading day, and a row depends on earlier rows only.
"""

import numpy as np
import pandas as pd

from carteira.metrics.formulas import volatility

# A few missing days, such as a level that B3 never served, must not void four years of means.
LEAST_COVERAGE = 0.95


def trailing_sum(values: np.ndarray, window: int) -> np.ndarray:
    total = np.cumsum(values, axis=0, dtype=float)
    total[window:] -= total[:-window].copy()
    return total


def _window_is_full(known: np.ndarray, count: np.ndarray, window: int) -> np.ndarray:
    """Today is known, the series began at least a window ago, and few days since are missing."""
    first_known = known.argmax(axis=0)
    age = np.arange(len(known))[:, None] - first_known + 1
    return known & (age >= window) & (count >= LEAST_COVERAGE * window)


def rolling_beta(returns: np.ndarray, ibovespa_returns: np.ndarray, window: int) -> np.ndarray:
    """`formulas.beta.beta` over each day's window, from running sums. Days that lack either return are left out."""
    known = ~np.isnan(returns) & ~np.isnan(ibovespa_returns)[:, None]
    asset = np.where(known, returns, 0)
    index = np.where(known, ibovespa_returns[:, None], 0)

    count = trailing_sum(known, window)
    asset_sum = trailing_sum(asset, window)
    index_sum = trailing_sum(index, window)
    # Both lack the same divisor, count x (count - 1), which cancels out.
    covariance = count * trailing_sum(asset * index, window) - asset_sum * index_sum
    variance = count * trailing_sum(index * index, window) - index_sum**2

    usable = _window_is_full(known, count, window) & (variance > 0)
    return np.divide(covariance, variance, out=np.full_like(returns, np.nan), where=usable)


def rolling_mean(values: np.ndarray, window: int) -> np.ndarray:
    """`formulas.beta.mean_beta` over each day's window, from running sums."""
    known = ~np.isnan(values)
    count = trailing_sum(known, window)
    total = trailing_sum(np.where(known, values, 0), window)
    usable = _window_is_full(known, count, window)
    return np.divide(total, count, out=np.full_like(values, np.nan), where=usable)


def rolling_volatility(returns: np.ndarray, around_mean: bool) -> np.ndarray:
    """`formulas.volatility.volatility` on each day that has a return, from an asset's second return on."""
    if around_mean:
        variance = pd.DataFrame(returns).ewm(span=volatility.N, min_periods=2).var()
    else:
        variance = pd.DataFrame(returns**2).ewm(span=volatility.N, min_periods=2).mean()
    return np.where(np.isnan(returns), np.nan, volatility.annualised(variance.to_numpy()))
