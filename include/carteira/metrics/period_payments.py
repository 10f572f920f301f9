"""Lays payments out by portfolio period, as the DYMP's formulas take them."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from carteira.metrics.formulas.dymp import PERIODS_OF_HISTORY
from carteira.metrics.restated_payments import RestatedPayments
from carteira.metrics.span import Span

_IN_FORCE = PERIODS_OF_HISTORY - 1
NOT_COUNTED = -1


@dataclass(frozen=True)
class PeriodPayments:
    """One row for each of the 37 periods, the last being the one in force, so far.

    An asset's figures change only on the day of a payment. So there is one column, called a case, for each asset on
    the span's first day and for each payment day after it, and the formulas run once for each case.
    """

    paid: np.ndarray  # R$ per first-day share
    first_price: np.ndarray  # the cum price of the period's first payment that has one; else NaN
    case_by_day: np.ndarray  # for each of the span's days and securities, the case that holds

    def by_day(self, value_by_case: np.ndarray) -> np.ndarray:
        return value_by_case[self.case_by_day]


def periods_of_history(span: Span) -> list[str]:
    """Oldest first."""
    schedule = span.market.schedule
    in_force = schedule.period_of(span.days[0].item())
    return schedule.periods(schedule.shift(in_force, -_IN_FORCE), in_force)


def period_of_each_payment(span: Span) -> np.ndarray:
    """For each of the restated payments, its place in `periods_of_history`, or NOT_COUNTED."""
    payments = span.workspace.once(RestatedPayments)
    starts: list[date] = [span.market.schedule.start(period) for period in periods_of_history(span)]
    places = np.searchsorted(np.array(starts, dtype="datetime64[D]"), payments.last_cum_day, side="right") - 1
    too_old = places < 0
    still_to_come = _first_counted_day(span, payments) >= len(span.days)
    dropped = payments.dropped_from_row <= span.first_row
    return np.where(too_old | dropped | (still_to_come & (places == _IN_FORCE)), NOT_COUNTED, places)


def period_payments(span: Span) -> PeriodPayments:
    payments = span.workspace.once(RestatedPayments)
    periods = period_of_each_payment(span)
    days, securities = span.shape

    is_past = (periods != NOT_COUNTED) & (periods < _IN_FORCE)
    past_paid, past_price = _tally(span, payments, is_past, periods, _IN_FORCE)
    paid_by_day, price_by_day = _tally(span, payments, periods == _IN_FORCE, _first_counted_day(span, payments), days)
    paid_so_far = np.cumsum(paid_by_day, axis=0)
    price_so_far = _first_so_far(price_by_day)

    starts_a_case = paid_by_day > 0
    starts_a_case[0] = True
    case_days, case_columns = np.nonzero(starts_a_case)
    case_numbers = np.zeros((days, securities), dtype=int)
    case_numbers[case_days, case_columns] = np.arange(len(case_days))
    return PeriodPayments(
        paid=np.vstack([past_paid[:, case_columns], paid_so_far[case_days, case_columns]]),
        first_price=np.vstack([past_price[:, case_columns], price_so_far[case_days, case_columns]]),
        case_by_day=np.maximum.accumulate(case_numbers, axis=0),
    )


def _first_counted_day(span: Span, payments: RestatedPayments) -> np.ndarray:
    """For each payment, the first of the span's days on which it counts."""
    return np.searchsorted(span.days, payments.last_cum_day, side="right" if span.waits_for_ex_day else "left")


def _tally(
    span: Span, payments: RestatedPayments, chosen: np.ndarray, row_of_payment: np.ndarray, rows: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each row and security, the amount paid and the cum price of the first payment that has one."""
    shape = (rows, len(span.securities))
    column_of_payment = span.columns_of(payments.security)
    chosen = chosen & (column_of_payment >= 0)
    cells = np.ravel_multi_index((row_of_payment[chosen], column_of_payment[chosen]), shape)

    paid = np.zeros(shape)
    np.add.at(paid.reshape(-1), cells, payments.amount[chosen])

    prices = payments.cum_price[chosen]
    has_price = prices > 0
    priced_cells, earliest = np.unique(cells[has_price], return_index=True)
    first_price = np.full(shape, np.nan)
    first_price.flat[priced_cells] = prices[has_price][earliest]
    return paid, first_price


def _first_so_far(values: np.ndarray) -> np.ndarray:
    """Each column's first value that is not NaN, from its row on."""
    known = ~np.isnan(values)
    first = values[known.argmax(axis=0), np.arange(values.shape[1])]
    return np.where(np.logical_or.accumulate(known, axis=0), first, np.nan)
