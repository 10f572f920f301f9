"""Follows an index's portfolios, ours or B3's, through the level calculator, one period at a time."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from carteira.calendar import ObservedSchedule, Schedule
from carteira.indices import holdings, portfolios
from carteira.indices.composer import Composer
from carteira.indices.definition import Definition
from carteira.indices.levels import Calculator, Track

# Securities and their quantities at the opening, by period.
Openings = dict[str, tuple[np.ndarray, np.ndarray]]


class Tracker:
    def __init__(self, composer: Composer, starts: dict[str, date | None] | None = None) -> None:
        """`starts` has the periods that B3 did not start on the calendar's day, with None for one still awaited."""
        self.composer, self.market = composer, composer.market
        planned = self.market.schedule
        starts = starts or {}
        self.b3_schedule = ObservedSchedule(planned, starts)
        # Our portfolio does not exist before the calendar's day, so it can only follow a late start.
        late = {period: day for period, day in starts.items() if day is None or day > planned.start(period)}
        self._own_schedule = ObservedSchedule(planned, late)
        self.calculator = Calculator(self.market)
        self._float_changes: dict[str, list[holdings.Event]] = {}

    def schedule(self, definition: Definition) -> Schedule:
        """The days on which our portfolios of an index are in force."""
        return self.composer.schedule(definition.code) if definition.calendar == "annual" else self._own_schedule

    def computed(self, definition: Definition, openings: Openings, since: date) -> Iterator[Track]:
        for period, first, last in self._periods(self.schedule(definition), since):
            if period in openings:
                planned_first = self.market.panel.row_from(self.composer.schedule(definition.code).start(period))
                units = self._opening_units(*openings[period], planned_first, first)
                events = holdings.between(self.composer.events, first, last)
                if definition.follows_float:
                    events += self._offerings(first, last)
                yield self._track(definition, units, events, first, last)

    def b3(self, definition: Definition, since: date) -> Iterator[Track]:
        for period, first, last in self._periods(self.b3_schedule, since):
            if held := portfolios.b3_portfolio(self.market, definition.code, period, self.composer.events, first, last):
                yield self._track(definition, *held, first, last)

    def anchors(self, definition: Definition) -> np.ndarray:
        """Known levels by row: B3's, and the base value on the base date."""
        levels = self.market.levels(definition.code).copy()
        if definition.base_date:
            levels[(self.market.panel.days == np.datetime64(definition.base_date)) & np.isnan(levels)] = (
                definition.base_value
            )
        return levels

    def _opening_units(self, securities: np.ndarray, quantities: np.ndarray, planned: int, first: int) -> np.ndarray:
        """The portfolio that was made to open on row `planned`, as it stands before the events of row `first`."""
        units = np.zeros(self.market.count)
        units[securities] = quantities / self.market.prices.holding_factor[planned, securities]
        # A first-day spin-off has no price on the eve, so it is handed out again from its parent.
        first_day = holdings.between(self.composer.events, planned, planned)
        units[[event.successor for event in first_day if event.cause == "spin_off"]] = 0
        return holdings.carried(self.market, units, holdings.between(self.composer.events, planned, first - 1))

    def _track(
        self, definition: Definition, units: np.ndarray, events: list[holdings.Event], first: int, last: int
    ) -> Track:
        if definition.reinvests == "in_the_payer":
            events = events + self.calculator.reinvestments(first, last)
        return self.calculator.track(units, sorted(events, key=lambda event: event.row), first, last)

    def _offerings(self, first: int, last: int) -> list[holdings.Event]:
        events = []
        for period, start, end in self._periods(self._own_schedule, self.market.panel.day(first)):
            if start <= last and period not in self._float_changes:
                self._float_changes[period] = portfolios.float_changes(self.market, period, start, end)
            events += self._float_changes[period] if start <= last else []
        return holdings.between(events, first, last)

    def _periods(self, schedule: Schedule, since: date) -> Iterator[tuple[str, int, int]]:
        """Each period from the one in force on `since`, with its first and last rows so far."""
        panel = self.market.panel
        for period in schedule.periods(schedule.period_of(since), schedule.period_of(self.market.last_day)):
            first = panel.row_from(schedule.start(period))
            last = min(panel.row_from(schedule.start(schedule.shift(period, 1))) - 1, panel.last_row)
            if 0 < first <= last and panel.held[first - 1]:
                # A day that is not loaded ends the period's levels rather than showing as a day without a move.
                holes = np.flatnonzero(~panel.held[first : last + 1])
                last = first + holes[0] - 1 if len(holes) else last
                if first <= last:
                    yield period, first, last
