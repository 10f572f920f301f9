"""Prices, volatility and beta at the cut-off. The days that remain are drawn from the last year's.

A drawn day is the same one for every asset, so assets move together as they did.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from carteira.forecasting import assumptions
from carteira.forecasting.horizon import Horizon, fading_weights
from carteira.forecasting.projections.projection import Driver, DriverKind, Projection
from carteira.metrics.analysis_period import first_row_of_analysis
from carteira.metrics.declared import liquidity, risk
from carteira.metrics.formulas import beta, volatility
from carteira.metrics.formulas.ratio import ratio
from carteira.metrics.return_history import ReturnHistories
from carteira.metrics.rolling import LEAST_COVERAGE


class DrawnDays:
    def __init__(self, horizon: Horizon) -> None:
        self._horizon = horizon
        self._returns = horizon.tonight.cut(horizon.market.prices.returns, assumptions.HISTORY_DAYS - 1)
        weights = fading_weights(len(self._returns), assumptions.RETURNS_HALF_LIFE_DAYS)
        self._chance_of_each_day = weights / weights.sum()

    @cached_property
    def _times_drawn(self) -> np.ndarray:
        """For each scenario, how often each past day comes up."""
        random = self._horizon.random("days")
        return random.multinomial(self._horizon.days_left, self._chance_of_each_day, assumptions.SCENARIOS)

    def _mean(self, daily: np.ndarray) -> np.ndarray:
        """Over the days that have a value, each by its chance of being drawn."""
        chance_of_a_value = self._chance_of_each_day @ ~np.isnan(daily)
        return ratio(self._chance_of_each_day @ np.nan_to_num(daily), chance_of_a_value)

    def _sum_of_drawn_days(self, daily: np.ndarray) -> np.ndarray:
        return self._times_drawn @ np.where(np.isnan(daily), self._mean(daily), daily)

    @cached_property
    def price_factors(self) -> np.ndarray:
        """The price at the cut-off over tonight's. The past's trend is taken out, since it says nothing."""
        growth = np.log1p(self._returns)
        return np.exp(self._sum_of_drawn_days(growth - self._mean(growth)))

    def expected_volatility(self) -> np.ndarray:
        return volatility.annualised(self._mean(self._returns**2))

    def simulated_volatility(self) -> np.ndarray:
        drawn = volatility.annualised(self._sum_of_drawn_days(self._returns**2) / self._horizon.days_left)
        return drawn * np.exp(assumptions.VOLATILITY_SPREAD * self._horizon.normal("volatility"))


def ewma_volatility(horizon: Horizon) -> Projection:
    days = horizon.once(DrawnDays)
    now = horizon.now(risk.ewma_volatility)
    weight_of_the_past = (1 - volatility.smoothing()) ** horizon.days_left

    def given(until_the_cutoff: np.ndarray) -> np.ndarray:
        return np.sqrt(weight_of_the_past * now**2 + (1 - weight_of_the_past) * until_the_cutoff**2)

    return Projection(Driver(DriverKind.VOLATILITY, days.expected_volatility(), days.simulated_volatility), given)


def average_price(horizon: Horizon) -> Projection:
    tonight = horizon.tonight
    price = tonight.cut(horizon.market.prices.price)[0]
    now = horizon.now(liquidity.average_price)
    days_so_far = tonight.last_row + 1 - first_row_of_analysis(horizon.market, tonight.last_row, portfolios=1)
    shares_after = _announced_splits(horizon)
    weight_of_the_past = days_so_far / (days_so_far + horizon.days_left)

    def simulate() -> np.ndarray:
        # On average over the days, a price has gone half of its way.
        return price * np.sqrt(horizon.once(DrawnDays).price_factors)

    def given(mean_price: np.ndarray) -> np.ndarray:
        in_tonights_shares = weight_of_the_past * now + (1 - weight_of_the_past) * mean_price
        return in_tonights_shares / shares_after

    return Projection(Driver(DriverKind.PRICE, price, simulate), given)


def _announced_splits(horizon: Horizon) -> np.ndarray:
    """Shares at the cut-off per share tonight. A reverse split (grupamento) is how a penny stock stays in an index."""
    securities = horizon.tonight.securities
    if horizon.day < horizon.market.last_day:
        # The day of a split's announcement is not stored, so a past evening cannot know of it.
        return np.ones(len(securities))
    events = horizon.market.share_events
    tonight = pd.Timestamp(horizon.day)
    coming = events[events.last_cum_date.between(tonight, pd.Timestamp(horizon.cutoff_day), inclusive="left")]
    return coming.groupby("security").shares_after.prod().reindex(securities, fill_value=1).to_numpy(float)


def beta_252(horizon: Horizon) -> Projection:
    driver = horizon.once(_beta_driver)
    return Projection(driver, _beta_after(driver.expected, horizon.days_left))


def beta_ma_252(horizon: Horizon) -> Projection:
    return _mean_beta(horizon, beta.WEIGHTING_MEAN_DAYS)


def beta_ma_756(horizon: Horizon) -> Projection:
    return _mean_beta(horizon, beta.SELECTION_MEAN_DAYS)


def _past_betas(horizon: Horizon) -> np.ndarray:
    tonight = horizon.tonight
    rows = slice(max(tonight.last_row + 1 - beta.SELECTION_MEAN_DAYS, 0), tonight.last_row + 1)
    return tonight.workspace.once(ReturnHistories).beta.of(tonight.securities, rows)


def _beta_driver(horizon: Horizon) -> Driver:
    """From each asset's last known beta, since Ibovespa's level may be some days late."""
    betas = horizon.once(_past_betas)
    days_since_known = np.isnan(betas[::-1]).argmin(axis=0)
    latest = betas[-1 - days_since_known, np.arange(betas.shape[1])]
    return Driver(DriverKind.BETA, latest, lambda: latest + assumptions.BETA_DEVIATION * horizon.normal("beta"))


def _beta_after(now: np.ndarray, days: float) -> Callable[[np.ndarray], np.ndarray]:
    share_of_new_days = min(days / beta.WINDOW_DAYS, 1)
    return lambda of_the_new_days: now + share_of_new_days * (of_the_new_days - now)


def _mean_beta(horizon: Horizon, window: int) -> Projection:
    driver = horizon.once(_beta_driver)
    days_left = min(horizon.days_left, window - 1)
    still_in_the_window = horizon.once(_past_betas)[days_left - window :]
    known_sum = np.nansum(still_in_the_window, axis=0)
    count = (~np.isnan(still_in_the_window)).sum(axis=0) + days_left
    count = np.where(count >= LEAST_COVERAGE * window, count, np.nan)
    mean_of_new_betas = _beta_after(driver.expected, days_left / 2)
    return Projection(driver, lambda of_new_days: (known_sum + days_left * mean_of_new_betas(of_new_days)) / count)
