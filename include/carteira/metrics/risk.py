"""Beta and volatility. Matrices have one row per trading day, and a row depends on earlier rows only."""

import numpy as np
import pandas as pd

YEAR = 252
LOOK_BACK_DAYS = 4 * YEAR  # 756 betas of 252 returns each
# A few missing days, such as a level that B3 never served, must not void four years of means.
_LEAST_COVERAGE = 0.95


def trailing_sum(values: np.ndarray, window: int) -> np.ndarray:
    total = np.cumsum(values, axis=0, dtype=float)
    total[window:] -= total[:-window].copy()
    return total


def _window_is_full(known: np.ndarray, count: np.ndarray, window: int) -> np.ndarray:
    """Today is known, the series began at least a window ago, and few days since are missing."""
    age = np.arange(len(known))[:, None] - known.argmax(axis=0) + 1
    return known & (age >= window) & (count >= _LEAST_COVERAGE * window)


def rolling_beta(returns: np.ndarray, market: np.ndarray, window: int = YEAR) -> np.ndarray:
    """Covariance with the market's returns over their variance."""
    known = ~np.isnan(returns) & ~np.isnan(market)[:, None]
    asset, index = np.where(known, returns, 0), np.where(known, market[:, None], 0)
    count, index_sum = trailing_sum(known, window), trailing_sum(index, window)
    covariance = count * trailing_sum(asset * index, window) - trailing_sum(asset, window) * index_sum
    variance = count * trailing_sum(index * index, window) - index_sum**2
    usable = _window_is_full(known, count, window) & (variance > 0)
    return np.divide(covariance, variance, out=np.full_like(returns, np.nan), where=usable)


def moving_mean(values: np.ndarray, window: int) -> np.ndarray:
    known = ~np.isnan(values)
    count, total = trailing_sum(known, window), trailing_sum(np.where(known, values, 0), window)
    return np.divide(total, count, out=np.full_like(values, np.nan), where=_window_is_full(known, count, window))


def ewma_volatility(returns: np.ndarray, around_mean: bool = True, span: int = YEAR) -> np.ndarray:
    """Annualised, over the whole history, with 2 / (span + 1) of the weight on the newest return."""
    frame = pd.DataFrame(returns if around_mean else returns**2).ewm(span=span, min_periods=2)
    variance = frame.var() if around_mean else frame.mean()
    return np.where(np.isnan(returns), np.nan, np.sqrt(variance.to_numpy() * YEAR))
