"""Liquidity at the cut-off. Tonight's analysis period is already the cut-off's, so only its last days are missing."""

from collections.abc import Callable
from functools import cache

import numpy as np

from carteira.forecasting import assumptions
from carteira.forecasting.horizon import Horizon, fading_weights
from carteira.forecasting.projections.projection import Driver, DriverKind, Projection
from carteira.metrics.analysis_period import AnalysisPeriod
from carteira.metrics.declared import liquidity
from carteira.metrics.formulas.ratio import ratio
from carteira.metrics.span import Span

_MONTH_DAYS = 21


def negotiability(horizon: Horizon) -> Projection:
    return _mean_of_days(horizon, liquidity.negotiability, liquidity.daily_terms)


def negotiability_ex_blocks(horizon: Horizon) -> Projection:
    return _mean_of_days(horizon, liquidity.negotiability_ex_blocks, liquidity.daily_terms_ex_blocks)


def volume_share(horizon: Horizon) -> Projection:
    return _mean_of_days(horizon, liquidity.volume_share, liquidity.daily_volume_shares)


def daily_volume(horizon: Horizon) -> Projection:
    days_so_far = _period(horizon).days_since_listing[0]
    return _mean_of_days(horizon, liquidity.daily_volume, liquidity.own_volume, days_so_far)


def presence(horizon: Horizon) -> Projection:
    return _share_of_days(horizon, liquidity.presence, _period(horizon).trading_days[0])


def presence_since_listing(horizon: Horizon) -> Projection:
    return _share_of_days(horizon, liquidity.presence_since_listing, _period(horizon).days_since_listing[0])


def _period(horizon: Horizon) -> AnalysisPeriod:
    return horizon.tonight.once(AnalysisPeriod)


def _mean_with_days_left(horizon: Horizon, now: np.ndarray, days_so_far: np.ndarray, later: np.ndarray) -> np.ndarray:
    days_left = horizon.days_left
    return (now * days_so_far + later * days_left) / (days_so_far + days_left)


def _mean_of_days(
    horizon: Horizon,
    metric: Callable[[Span], np.ndarray],
    daily: Callable[[Span], np.ndarray],
    days_so_far: np.ndarray | None = None,
) -> Projection:
    """Trades are taken to grow with the volume, so a day's term of the IN is in proportion to it."""
    volume = horizon.once(_volume_driver)
    recent = _recent_mean(horizon, horizon.tonight.once(daily), assumptions.TURNOVER_HALF_LIFE_DAYS)
    per_real = ratio(recent, volume.expected)
    days = _period(horizon).judged_days[0] if days_so_far is None else days_so_far
    now = horizon.now(metric)
    return Projection(volume, lambda reais_a_day: _mean_with_days_left(horizon, now, days, reais_a_day * per_real))


def _share_of_days(horizon: Horizon, metric: Callable[[Span], np.ndarray], days_so_far: np.ndarray) -> Projection:
    now = horizon.now(metric)
    driver = horizon.once(_presence_driver)
    return Projection(driver, lambda share: _mean_with_days_left(horizon, now, days_so_far, share))


def _volume_driver(horizon: Horizon) -> Driver:
    expected = _recent_mean(horizon, horizon.tonight.once(liquidity.own_volume), assumptions.TURNOVER_HALF_LIFE_DAYS)

    @cache
    def simulate() -> np.ndarray:
        return expected * np.exp(_spread_between_months(horizon) * horizon.normal("volume"))

    return Driver(DriverKind.DAILY_VOLUME, expected, simulate)


def _presence_driver(horizon: Horizon) -> Driver:
    expected = np.minimum(_recent_mean(horizon, _period(horizon).quoted, assumptions.PRESENCE_HALF_LIFE_DAYS), 1)

    @cache
    def simulate() -> np.ndarray:
        days_missed = horizon.random("presence").binomial(horizon.days_left, 1 - expected, horizon.shape)
        return 1 - days_missed / horizon.days_left

    return Driver(DriverKind.PRESENCE, expected, simulate)


def _own_days(horizon: Horizon) -> np.ndarray:
    """For each day of the analysis period and each security, whether it is loaded and the asset was listed."""
    period = _period(horizon)
    loaded = horizon.market.panel.loaded[period.rows]
    positions = np.arange(len(loaded))
    return loaded[:, None] & (positions[:, None] >= period.listing_position[0])


def _recent_mean(horizon: Horizon, daily: np.ndarray, half_life_days: float) -> np.ndarray:
    weights = fading_weights(len(daily), half_life_days)[:, None] * horizon.once(_own_days)
    return ratio((weights * daily).sum(axis=0), weights.sum(axis=0))


def _spread_between_months(horizon: Horizon) -> np.ndarray:
    """How much each asset's share of the market has changed from one month to the next."""
    terms = horizon.tonight.once(liquidity.daily_terms_ex_blocks)
    months = len(terms) // _MONTH_DAYS
    whole_months = terms[len(terms) - months * _MONTH_DAYS :]
    by_month = whole_months.reshape(months, _MONTH_DAYS, terms.shape[1]).sum(axis=1)
    changes = np.diff(np.log(np.where(by_month > 0, by_month, np.nan)), axis=0)

    least, most = assumptions.TURNOVER_SPREAD_BOUNDS
    count = (~np.isnan(changes)).sum(axis=0)
    own_spread = np.sqrt(np.nansum(changes**2, axis=0) / np.maximum(count, 1))
    spread = np.where(count > 0, assumptions.TURNOVER_SPREAD_FACTOR * own_spread, most)
    return np.clip(spread, least, most)
