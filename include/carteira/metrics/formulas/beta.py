"""Beta and its moving mean: Metodologia do Ibovespa Smart High Beta B3, Anexo 1 and Anexo 2.

These take one asset's window. `metrics/rolling.py` gives the same for every day at once.
"""

import numpy as np

WINDOW_DAYS = 252
SELECTION_MEAN_DAYS = 756  # clause 4.2
WEIGHTING_MEAN_DAYS = 252  # clause 6


def beta(asset_returns: np.ndarray, ibovespa_returns: np.ndarray) -> float:
    """Anexo 1: Covar(Ri, Ribov) / Var(Ribov), over 252 daily returns as fractions. No unit."""
    covariance = np.cov(asset_returns, ibovespa_returns, ddof=1)[0, 1]
    variance = np.var(ibovespa_returns, ddof=1)
    return covariance / variance


def mean_beta(betas: np.ndarray) -> float:
    """Anexo 2: MA = (β1 + β2 + ... + βT) / T, over the last T days' betas. No unit."""
    return betas.sum() / len(betas)
