"""Follows an index's portfolios, ours or B3's, through the level calculator, one period at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from carteira.calendar import ObservedSchedule, Schedule
from carteira.indices import holdings
from carteira.indices.composer import Composer
from carteira.indices.definition import Definition
from carteira.indices.holdings import HoldingEvent, SpinOff
from carteira.indices.levels.b3_portfolio import b3_portfolio
from carteira.indices.levels.calculator import Calculator, Portfolio, Track
from carteira.indices.levels.offerings import offerings


@dataclass(frozen=True)
class Opening:
    """A final portfolio's members, with their quantities at the opening of its first day."""

    securities: np.ndarray
    quantities: np.ndarray


@dataclass(frozen=True)
class _PeriodRows:
    """The rows of a period for which levels can be computed so far."""

    period: str
    first: int
    last: int


class Tracker:
    def __init__(self, composer: Composer, starts: dict[str, date | None] | None = None) -> None:
        """`starts` has the periods that B3 did not start on the calendar's day, with None for one still awaited."""
        self._composer = composer
        self._market = composer.market
        self._calculator = Calculator(self._market)
        self._offerings_by_period: dict[str, list[HoldingEvent]] = {}

        planned = self._market.schedule
        starts = starts or {}
        self.b3_schedule = ObservedSchedule(planned, starts)
        # Our portfolio does not exist before the calendar's day, so it can only follow a late start.
        late = {period: day for period, day in starts.items() if day is None or day > planned.start(period)}
        self._own_schedule = ObservedSchedule(planned, late)

    def schedule(self, definition: Definition) -> Schedule:
        """The days on which our portfolios of an index are in force."""
        if definition.calendar == "annual":
            return self._composer.schedule(definition.code)
        return self._own_schedule

    def computed(self, definition: Definition, openings: dict[str, Opening], since: date) -> Iterator[Track]:
        """Our portfolios, from the one in force on `since`. `openings` has them by period."""
        for rows in self._periods(self.schedule(definition), since):
            if rows.period not in openings:
                continue
            planned_start = self._composer.schedule(definition.code).start(rows.period)
            opening = openings[rows.period]
            units = self._opening_units(opening, self._market.panel.row_from(planned_start), rows.first)
            events = holdings.between(self._composer.life_events, rows.first, rows.last)
            if definition.follows_float:
                events = holdings.by_row(events + self._offerings(rows.first, rows.last))
            yield self._track(definition, Portfolio(units, events), rows)

    def b3(self, definition: Definition, since: date) -> Iterator[Track]:
        """B3's portfolios, from the one in force on `since`."""
        events = self._composer.life_events
        for rows in self._periods(self.b3_schedule, since):
            portfolio = b3_portfolio(self._market, definition.code, rows.period, events, rows.first, rows.last)
            if portfolio:
                yield self._track(definition, portfolio, rows)

    def anchors(self, definition: Definition) -> np.ndarray:
        """Known levels by row: B3's, and the base value on the base date."""
        levels = self._market.levels(definition.code).copy()
        if definition.base_date:
            on_base_date = self._market.panel.days == np.datetime64(definition.base_date)
            levels[on_base_date & np.isnan(levels)] = definition.base_value
        return levels

    def _track(self, definition: Definition, portfolio: Portfolio, rows: _PeriodRows) -> Track:
        in_the_payer = definition.reinvests == "in_the_payer"
        return self._calculator.track(portfolio, rows.first, rows.last, reinvest_in_payer=in_the_payer)

    def _opening_units(self, opening: Opening, planned: int, first: int) -> np.ndarray:
        """The portfolio that was made to open on row `planned`, as it stands before the events of row `first`."""
        market = self._market
        events = self._composer.life_events
        units = np.zeros(market.count)
        members = opening.securities
        units[members] = opening.quantities / holdings.shares_per_unit(market, planned, members)
        for event in holdings.between(events, planned, planned):
            # A first-day spin-off has no price on the eve, so it is handed out again from its parent.
            if isinstance(event, SpinOff):
                units[event.successor] = 0
        return holdings.units_after(market, units, holdings.between(events, planned, first - 1))

    def _offerings(self, first: int, last: int) -> list[HoldingEvent]:
        """They are found for each four-month period, of which an annual portfolio spans three."""
        events = []
        for rows in self._periods(self._own_schedule, self._market.panel.day(first)):
            if rows.first > last:
                break
            if rows.period not in self._offerings_by_period:
                self._offerings_by_period[rows.period] = offerings(self._market, rows.period, rows.first, rows.last)
            events += holdings.between(self._offerings_by_period[rows.period], first, last)
        return events

    def _periods(self, schedule: Schedule, since: date) -> Iterator[_PeriodRows]:
        """Each period from the one in force on `since`."""
        panel = self._market.panel
        for period in schedule.periods(schedule.period_of(since), schedule.period_of(self._market.last_day)):
            first = panel.row_from(schedule.start(period))
            next_start = schedule.start(schedule.shift(period, 1))
            last = min(panel.row_from(next_start) - 1, panel.last_row)
            # A day that is not loaded ends the period's levels rather than showing as a day without a move.
            not_loaded = np.flatnonzero(~panel.loaded[first : last + 1])
            if len(not_loaded):
                last = first + not_loaded[0] - 1
            if 0 < first <= last and panel.loaded[first - 1]:
                yield _PeriodRows(period, first, last)
