"""The calendar as B3 was seen to keep it, where that is not the one in the settings."""

from datetime import date

from carteira.calendar.schedule import Schedule


class ObservedSchedule(Schedule):
    """Moves only the days on which portfolios are in force. Previews and cut-offs wait for the settings.

    `starts` has the periods that departed from the calendar, with None for one that B3 has yet to start.
    """

    def __init__(self, planned: Schedule, starts: dict[str, date | None]) -> None:
        super().__init__(planned.settings)
        self._starts = starts

    def start(self, period: str) -> date:
        if period not in self._starts:
            return super().start(period)
        # A period that has not started has no days, so the one before it goes on.
        return self._starts[period] or self.start(self.shift(period, 1))

    def period_of(self, day: date) -> str:
        period = self.shift(super().period_of(day), 1)
        while day < self.start(period):
            period = self.shift(period, -1)
        return period
