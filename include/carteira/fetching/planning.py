"""Which COTAHIST files bring a set of days at the least cost."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date
from itertools import groupby

from carteira.calendar import TradingCalendar
from carteira.feeds.b3.cotahist import Span

_FINER = {Span.YEAR: Span.MONTH, Span.MONTH: Span.DAY}
# One more request takes about as long as downloading and reading this many days of quotes.
_REQUEST_COST_DAYS = 3


@dataclass(frozen=True)
class QuoteFile:
    """One of B3's files, and the days that are wanted from it."""

    span: Span
    days: list[date]

    @property
    def name(self) -> str:
        return self.span.file_name(self.days[0])

    @property
    def bounds(self) -> tuple[date, date]:
        """The first and the last day that the file can hold."""
        day = self.days[0]
        if self.span is Span.YEAR:
            return date(day.year, 1, 1), date(day.year, 12, 31)
        if self.span is Span.MONTH:
            _, days_in_month = monthrange(day.year, day.month)
            return day.replace(day=1), day.replace(day=days_in_month)
        return day, day

    def finer_files(self, days: list[date]) -> list["QuoteFile"]:
        """The months of a year or the days of a month that hold `days`. A day has none."""
        return files_holding(_FINER[self.span], days) if self.span in _FINER else []


def files_holding(span: Span, days: list[date]) -> list[QuoteFile]:
    """`days` are in order."""
    return [QuoteFile(span, list(own_days)) for _, own_days in groupby(days, span.file_name)]


def finer_is_cheaper(file: QuoteFile, calendar: TradingCalendar, today: date) -> bool:
    return file.span in _FINER and _finer_cost(file, calendar, today) <= _own_cost(file, calendar, today)


def _own_cost(file: QuoteFile, calendar: TradingCalendar, today: date) -> int:
    """In days of quotes."""
    first, last = file.bounds
    return _REQUEST_COST_DAYS + len(calendar.between(first, min(last, today)))


def _finer_cost(file: QuoteFile, calendar: TradingCalendar, today: date) -> int:
    if file.span is Span.MONTH:
        return (_REQUEST_COST_DAYS + 1) * len(file.days)
    months = file.finer_files(file.days)
    return sum(min(_own_cost(month, calendar, today), _finer_cost(month, calendar, today)) for month in months)
