import statistics

import numpy as np
import pytest

from carteira.metrics import rolling

RANDOM = np.random.default_rng(1)
MARKET = RANDOM.normal(0, 0.01, 1100)
RETURNS = (1.3 * MARKET + RANDOM.normal(0, 0.01, 1100))[:, None]


def beta_ending(row):
    asset, market = RETURNS[row - 251 : row + 1, 0].tolist(), MARKET[row - 251 : row + 1].tolist()
    return statistics.covariance(asset, market) / statistics.variance(market)


def test_beta_needs_252_returns():
    beta = rolling.rolling_beta(RETURNS, MARKET, 252)[:, 0]
    assert np.isnan(beta[:251]).all()
    assert beta[[251, 1099]] == pytest.approx([beta_ending(251), beta_ending(1099)])


def test_the_long_mean_needs_756_betas():
    mean = rolling.rolling_mean(rolling.rolling_beta(RETURNS, MARKET, 252), 756)[:, 0]
    assert np.isnan(mean[:1006]).all()
    assert mean[1006] == pytest.approx(statistics.mean(beta_ending(row) for row in range(251, 1007)))


def test_one_missing_level_voids_only_its_own_day():
    market = MARKET.copy()
    market[500] = np.nan
    assert np.flatnonzero(np.isnan(rolling.rolling_beta(RETURNS, market, 252)[251:, 0])).tolist() == [500 - 251]


def test_volatility_under_both_readings():
    weights = (1 - 2 / 253) ** np.arange(1100)[::-1]
    around_mean = np.cov(RETURNS[:, 0], aweights=weights)
    squared = np.average(RETURNS[:, 0] ** 2, weights=weights)
    assert rolling.rolling_volatility(RETURNS, around_mean=True)[-1, 0] == pytest.approx((252 * around_mean) ** 0.5)
    assert rolling.rolling_volatility(RETURNS, around_mean=False)[-1, 0] == pytest.approx((252 * squared) ** 0.5)
