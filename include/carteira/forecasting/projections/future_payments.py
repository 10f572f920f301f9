"""The cash that each asset will pay between tonight and the cut-off: what is announced, and what its past suggests.

Companies pay in about the same weeks each year. A scenario repeats one of the last three years, some days earlier or
later and with another amount. That catches the main doubt: whether a yearly payment comes just before the cut-off or
just after it. Amounts are yields here, which no split changes.
"""

import numpy as np
import pandas as pd

from carteira.forecasting import assumptions
from carteira.forecasting.horizon import Horizon
from carteira.forecasting.projections.projection import Driver, DriverKind
from carteira.market.kinds import ShareEventKind

_YEAR_DAYS = 364  # 52 weeks, so that a weekday stays the same
_PAST_DAYS = 4 * _YEAR_DAYS + 1
_MOST_GROWTH = 3
_SMALL_YIELD = 0.005


def before_tax(horizon: Horizon) -> Driver:
    """For the DYMP, which restates amounts for splits but not for bonus shares."""
    events = horizon.market.share_events
    return _driver(horizon, _announced_amounts(horizon, "amount", events[events.kind != ShareEventKind.BONUS]))


def after_tax(horizon: Horizon) -> Driver:
    return _driver(horizon, _announced_amounts(horizon, "net_amount", horizon.market.share_events))


def _driver(horizon: Horizon, announced: np.ndarray) -> Driver:
    price = np.nan_to_num(horizon.tonight.cut(horizon.market.prices.price)[0])
    by_pattern = horizon.once(_simulated_yields) * price
    may_add = (announced == 0) | horizon.happens("more than announced", assumptions.CHANCE_OF_MORE_THAN_ANNOUNCED)
    simulated = np.where(may_add, np.maximum(by_pattern, announced), announced)
    return Driver(DriverKind.DIVIDEND, np.median(simulated, axis=0), lambda: simulated, least=announced)


def _announced_amounts(horizon: Horizon, amount_column: str, share_events: pd.DataFrame) -> np.ndarray:
    """R$ per share of tonight. A payment that comes after one of `share_events` is stated for each new share."""
    payments = _announced_payments(horizon)
    coming = share_events[share_events.last_cum_date >= pd.Timestamp(horizon.day)]
    pairs = payments.reset_index(names="payment").merge(coming, on="security", suffixes=("", "_of_event"))
    earlier = pairs[pairs.last_cum_date_of_event < pairs.last_cum_date]
    shares_by_then = earlier.groupby("payment").shares_after.prod().reindex(payments.index, fill_value=1)
    by_security = (payments[amount_column] * shares_by_then).groupby(payments.security).sum()
    return by_security.reindex(horizon.tonight.securities, fill_value=0).to_numpy(float)


def _announced_payments(horizon: Horizon) -> pd.DataFrame:
    """Those known tonight whose last cum day is still to come, up to the cut-off."""
    payments = horizon.market.payments
    tonight = pd.Timestamp(horizon.day)
    payments = payments[payments.last_cum_date.between(tonight, pd.Timestamp(horizon.cutoff_day), inclusive="right")]
    if horizon.day < horizon.market.last_day:
        # For a past evening, the stored rows include payments that were announced later.
        return payments[payments.approved < tonight]
    # So they do when a run stops on a past day, since the feeds give all that is known today.
    return payments[payments.approved.isna() | (payments.approved <= tonight)]


class _PastYields:
    """Days are calendar days from tonight, so they are 0 or less."""

    def __init__(self, horizon: Horizon) -> None:
        payments = horizon.market.payments
        days = (payments.last_cum_date - pd.Timestamp(horizon.day)).dt.days.to_numpy()
        columns = horizon.tonight.columns_of(payments.security.to_numpy())
        yields = (payments.net_amount / payments.cum_price).to_numpy()
        usable = (days <= 0) & (days > -_PAST_DAYS) & (columns >= 0) & (yields > 0)

        self._columns = np.arange(len(horizon.tonight.securities))
        by_day = np.zeros((_PAST_DAYS + 1, len(self._columns)))
        np.add.at(by_day, (days[usable] + _PAST_DAYS, columns[usable]), yields[usable])
        self._summed = np.cumsum(by_day, axis=0)

    def between(self, after: np.ndarray | int, through: np.ndarray | int) -> np.ndarray:
        return self._through(through) - self._through(after)

    def _through(self, days: np.ndarray | int) -> np.ndarray:
        return self._summed[np.clip(days, -_PAST_DAYS, 0) + _PAST_DAYS, self._columns]


def _simulated_yields(horizon: Horizon) -> np.ndarray:
    past = _PastYields(horizon)
    amount_factor = np.exp(assumptions.PAYMENT_SPREAD * horizon.normal("payment size"))
    return (_repeated_year(horizon, past) + _surprises(horizon, past)) * amount_factor


def _repeated_year(horizon: Horizon, past: _PastYields) -> np.ndarray:
    chances = assumptions.CHANCE_OF_EACH_PAST_YEAR
    years_back = 1 + horizon.random("past year").choice(len(chances), horizon.shape, p=chances)
    tonight_then = _shifts(horizon) - years_back * _YEAR_DAYS
    cutoff_then = tonight_then + (horizon.cutoff_day - horizon.day).days

    paid_now = past.between(-assumptions.GROWTH_DAYS, 0)
    paid_then = past.between(tonight_then - assumptions.GROWTH_DAYS, tonight_then)
    growth = (paid_now + _SMALL_YIELD) / (paid_then + _SMALL_YIELD)
    growth = np.clip(growth, 1 / _MOST_GROWTH, _MOST_GROWTH) ** assumptions.PAYMENT_GROWTH_POWER

    usual = growth * past.between(tonight_then, cutoff_then)
    usual_lately = growth * past.between(tonight_then - assumptions.RECENT_PAYMENT_DAYS, tonight_then)
    paid_lately = past.between(-assumptions.RECENT_PAYMENT_DAYS, 0)
    # A payment that came early does not come again, and one that is late may still come.
    paid_early = np.where(usual_lately == 0, paid_lately, 0)
    overdue = np.where(paid_lately == 0, usual_lately, 0)
    comes_late = horizon.happens("late payment", assumptions.CHANCE_OF_A_LATE_PAYMENT * _share_of_a_month(horizon))
    pays = ~horizon.happens("no payment", assumptions.CHANCE_OF_SKIPPING_A_PAYMENT)
    return pays * np.maximum(usual - paid_early, 0) + overdue * comes_late


def _share_of_a_month(horizon: Horizon) -> float:
    return min((horizon.cutoff_day - horizon.day).days / 30, 1)


def _shifts(horizon: Horizon) -> np.ndarray:
    is_large = horizon.happens("large shift", assumptions.CHANCE_OF_A_LARGE_SHIFT)
    usual_days = np.where(is_large, assumptions.LARGE_SHIFT_DAYS, assumptions.USUAL_SHIFT_DAYS)
    return np.round(usual_days * horizon.normal("shift")).astype(int)


def _surprises(horizon: Horizon, past: _PastYields) -> np.ndarray:
    years_left = (horizon.cutoff_day - horizon.day).days / _YEAR_DAYS
    pays = horizon.happens("surprise", assumptions.SURPRISES_A_YEAR * years_left)
    yearly_yield = np.maximum(past.between(-3 * _YEAR_DAYS, 0) / 3, assumptions.LEAST_YEARLY_YIELD)
    return pays * assumptions.SURPRISE_SHARE * yearly_yield
