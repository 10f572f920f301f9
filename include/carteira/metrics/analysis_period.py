"""The days over which B3 judges liquidity (período de análise), and which of them count for each asset."""

import weakref
from functools import cached_property

import numpy as np

from carteira.market.kinds import ChangeKind
from carteira.market.market import Market
from carteira.market.records import TickerChange
from carteira.metrics.span import Span

# The two portfolios before the one in force, and that one so far.
PORTFOLIOS = 3


def first_row_of_analysis(market: Market, row: int, portfolios: int = PORTFOLIOS) -> int:
    """Where the last `portfolios` portfolios begin, counting the one in force on `row`."""
    schedule = market.schedule
    in_force = schedule.period_of(market.panel.day(row))
    oldest = schedule.shift(in_force, 1 - portfolios)
    return market.panel.row_from(schedule.start(oldest))


class AnalysisPeriod:
    """Its sums take one row for each day of the period, and give one for each day of the span.

    A day's `position` is its place in the period, from 0.
    """

    def __init__(self, span: Span) -> None:
        # The span keeps this object. With a cycle, the matrices of every span would wait for a garbage collection.
        self._span: Span = weakref.proxy(span)
        self._panel = span.market.panel
        self.first_row = first_row_of_analysis(span.market, span.first_row)
        self.rows = slice(self.first_row, span.last_row + 1)
        self._span_days = slice(span.first_row - self.first_row, None)

    def own(self, whole_market: np.ndarray) -> np.ndarray:
        """The span's columns of a daily figure, with the history that each asset inherited or lost."""
        values = whole_market.copy()
        for change in self._changes:
            before = slice(0, change.row - self.first_row)
            if change.old == change.new and not change.trading_history:
                values[before, change.new] = 0
            elif change.old != change.new and change.trading_history:
                values[before, change.new] += values[before, change.old]
        return values.take(self._span.securities, axis=1)

    def sum(self, daily: np.ndarray) -> np.ndarray:
        earlier = daily[: self._span_days.start].sum(axis=0, dtype=float)
        during = daily[self._span_days].astype(float)
        during[0] += earlier
        return np.cumsum(during, axis=0)

    def sum_since_special_situation(self, daily: np.ndarray) -> np.ndarray:
        """Leaving a special situation is a new start (Comunicado Externo 006/2011-DT), so earlier days drop out."""
        is_still_in_one = self._span.cut(self._panel.special)
        return self._sum_from(daily, np.where(is_still_in_one, 0, self.restart_position))

    def sum_since_listing(self, daily: np.ndarray) -> np.ndarray:
        return self._sum_from(daily, self.listing_position)

    def _sum_from(self, daily: np.ndarray, first_positions: np.ndarray) -> np.ndarray:
        sums = self.sum(daily)
        starts_late = np.flatnonzero(first_positions.any(axis=0) & sums.any(axis=0))
        sum_before = np.zeros((len(daily) + 1, len(starts_late)))
        np.cumsum(daily[:, starts_late], axis=0, out=sum_before[1:])
        dropped = np.take_along_axis(sum_before, first_positions[:, starts_late], axis=0)
        sums[:, starts_late] = np.maximum(sums[:, starts_late] - dropped, 0)
        return sums

    @cached_property
    def quoted(self) -> np.ndarray:
        return self.own(self._panel.quoted[self.rows])

    @cached_property
    def trading_days(self) -> np.ndarray:
        """P, as one column. A day whose quotes are not loaded is no day without trades, so it is left out."""
        return self.sum(self._panel.loaded[self.rows, None])

    @cached_property
    def days_since_listing(self) -> np.ndarray:
        days_before = np.append(0, np.cumsum(self._panel.loaded[self.rows]))
        return np.maximum(self.trading_days - days_before[self.listing_position], 0)

    @cached_property
    def judged_days(self) -> np.ndarray:
        """A spin-off is judged on its own days; an offering's days before its listing count as zeros."""
        return np.where(self.is_spun_off, self.days_since_listing, self.trading_days)

    @cached_property
    def restart_position(self) -> np.ndarray:
        """The day after each asset's latest day in a special situation; 0 if it had none."""
        special = self._panel.special[self.rows].take(self._span.securities, axis=1)
        next_positions = np.arange(1, len(special) + 1, dtype=np.int16)[:, None]
        return np.maximum.accumulate(np.where(special, next_positions, 0), axis=0)[self._span_days]

    @cached_property
    def listing_position(self) -> np.ndarray:
        """Each asset's first quote in the period, or its restart if that is later."""
        never = len(self.quoted)
        first_quote = np.where(self.quoted.any(axis=0), self.quoted.argmax(axis=0), never)
        return np.maximum(self.restart_position, first_quote)

    @cached_property
    def is_spun_off(self) -> np.ndarray:
        spun_off = [change.new for change in self._changes if change.kind == ChangeKind.SPIN_OFF]
        return np.isin(self._span.securities, spun_off)

    @cached_property
    def _changes(self) -> list[TickerChange]:
        """The changes of code within the period. At a cut-off, a merger counts from the old code's last day."""
        span = self._span
        changes = []
        for change in span.market.ticker_changes:
            is_done = self.first_row < change.row <= span.first_row
            is_an_ending = change.old != change.new and change.kind != ChangeKind.SPIN_OFF
            ends_tonight = is_an_ending and change.row == span.first_row + 1
            if is_done or (ends_tonight and not span.waits_for_ex_day):
                changes.append(change)
        return changes
