"""The DYMP and IDIV's yields at the cut-off, given the cash paid until then."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from carteira.forecasting.horizon import Horizon
from carteira.forecasting.projections import future_payments
from carteira.forecasting.projections.projection import Projection
from carteira.metrics.declared import dividends, yields
from carteira.metrics.formulas import dividend_score, idiv_yield
from carteira.metrics.formulas import dymp as dymp_formulas
from carteira.metrics.period_payments import period_payments
from carteira.metrics.restated_payments import RestatedPayments
from carteira.metrics.span import Span


def median_yield(horizon: Horizon) -> Projection:
    return _of_three_years(horizon, yields.yearly_yields, idiv_yield.median_yield)


def latest_yield(horizon: Horizon) -> Projection:
    return _of_three_years(horizon, yields.yearly_yields, lambda years: years[0])


def lowest_yield(horizon: Horizon) -> Projection:
    return _of_three_years(horizon, yields.own_yearly_yields, lambda years: years.min(axis=0))


def _with_the_cutoffs_years(horizon: Horizon) -> Span:
    tonight = horizon.tonight
    return replace(tonight, yield_days_ahead=tonight.yield_days_ahead + horizon.days_left)


def _price(horizon: Horizon) -> np.ndarray:
    return horizon.tonight.cut(horizon.market.prices.price)[0]


def _of_three_years(
    horizon: Horizon, yearly_yields: Callable[[Span], np.ndarray], formula: Callable[[np.ndarray], np.ndarray]
) -> Projection:
    """The two older years are over, and the latest lacks only the days that remain."""
    latest_so_far, middle, oldest = horizon.once(_with_the_cutoffs_years).once(yearly_yields)
    price = _price(horizon)

    def given(still_to_be_paid: np.ndarray) -> np.ndarray:
        latest = latest_so_far + idiv_yield.payment_yield(still_to_be_paid, price)
        return formula(np.array(np.broadcast_arrays(latest, middle, oldest)))

    return Projection(horizon.once(future_payments.after_tax), given)


class _LastWindow:
    """Only the last of the DYMP's 18 windows can still change. Amounts are R$ per first-day share."""

    def __init__(self, horizon: Horizon) -> None:
        tonight = horizon.tonight
        payments = tonight.once(period_payments)
        self._split_factor = tonight.workspace.once(RestatedPayments).split_factors_during(tonight)[0]
        self._amounts = dymp_formulas.amounts_paid(payments.paid)[-dymp_formulas.WINDOWS :]
        first_price = dymp_formulas.first_cum_prices(payments.first_price)[-1]
        self._known_price = first_price
        self._price = np.where(np.isnan(first_price), _price(horizon) * self._split_factor, first_price)
        self._dymp_now = horizon.now(dividends.dymp)

    def amounts(self, still_to_be_paid: np.ndarray) -> np.ndarray:
        """By window, scenario and security."""
        amounts = np.repeat(self._amounts[:, None, :], len(still_to_be_paid), axis=1)
        amounts[-1] += still_to_be_paid * self._split_factor
        return amounts

    def dymp(self, still_to_be_paid: np.ndarray) -> np.ndarray:
        price = np.where(still_to_be_paid > 0, self._price, self._known_price)
        change = _last_yield(self.amounts(still_to_be_paid), price) - _last_yield(self._amounts, self._known_price)
        weights = dymp_formulas.window_weights()
        return self._dymp_now + change * weights[-1] / weights.sum()


def _last_yield(amounts: np.ndarray, price: np.ndarray) -> np.ndarray:
    limited = dymp_formulas.limited_amounts(amounts[-1], dymp_formulas.outlier_limit(amounts))
    return dymp_formulas.dividend_yields(limited, price)


def dymp(horizon: Horizon) -> Projection:
    return Projection(horizon.once(future_payments.before_tax), horizon.once(_LastWindow).dymp)


def recurrence(horizon: Horizon) -> Projection:
    return _of_18_windows(horizon, dividend_score.recurrence)


def dividend_cv(horizon: Horizon) -> Projection:
    return _of_18_windows(horizon, dividend_score.coefficient_of_variation)


def _of_18_windows(horizon: Horizon, formula: Callable[[np.ndarray], np.ndarray]) -> Projection:
    window = horizon.once(_LastWindow)
    return Projection(horizon.once(future_payments.before_tax), lambda paid: formula(window.amounts(paid)))
