"""The days on which B3 trades (pregões)."""

from datetime import date, datetime
from functools import cache
from typing import Literal, cast
from zoneinfo import ZoneInfo

import numpy as np

from carteira.settings import CalendarSettings

SAO_PAULO = ZoneInfo("America/Sao_Paulo")
FIRST_YEAR = 1968
LAST_YEAR = 2100
# Before this day the library's holidays are known to differ from B3's.
RELIABLE_FROM = date(2005, 9, 1)


def today() -> date:
    return datetime.now(SAO_PAULO).date()


@cache
def _holidays() -> frozenset[date]:
    from exchange_calendars.exchange_calendar_bvmf import BVMFExchangeCalendar

    # The holiday rules need no instance state; building the whole calendar, with session times, is ten times slower.
    rules = BVMFExchangeCalendar.__new__(BVMFExchangeCalendar)
    regular = rules.regular_holidays.holidays(f"{FIRST_YEAR}-01-01", f"{LAST_YEAR}-12-31")
    return frozenset(day.date() for day in [*regular, *rules.adhoc_holidays])


class TradingCalendar:
    def __init__(self, settings: CalendarSettings | None = None) -> None:
        settings = settings or CalendarSettings()
        closed = (_holidays() - set(settings.open)) | set(settings.closed)
        self.business_days = np.busdaycalendar(holidays=np.array(sorted(closed), dtype="datetime64[D]"))

    def is_open(self, day: date) -> bool:
        return bool(np.is_busday(day, busdaycal=self.business_days))

    def on_or_after(self, day: date) -> date:
        return self._offset(day, 0, "forward")

    def on_or_before(self, day: date) -> date:
        return self._offset(day, 0, "backward")

    def shift(self, day: date, days: int) -> date:
        """The trading day `days` after `day`, or before it when negative. `day` itself may be closed."""
        return self._offset(day, days, "backward" if days > 0 else "forward")

    def _offset(self, day: date, days: int, roll: Literal["forward", "backward"]) -> date:
        return cast(date, np.busday_offset(day, days, roll=roll, busdaycal=self.business_days).item())

    def between(self, first: date, last: date) -> list[date]:
        """Trading days from `first` to `last`, both included."""
        days = np.arange(np.datetime64(first), np.datetime64(last) + 1)
        return days[np.is_busday(days, busdaycal=self.business_days)].tolist()
