"""Which COTAHIST files bring a set of days at the least cost."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby

from carteira.calendar import TradingCalendar
from carteira.transport import addresses

FINER = {"year": "month", "month": "day"}
# One more request takes about as long as downloading and reading this many days of quotes.
REQUEST_COST_DAYS = 3


@dataclass(frozen=True)
class QuoteFile:
    span: str  # "day", "month" or "year"
    first: date
    last: date

    @classmethod
    def holding(cls, span: str, day: date) -> "QuoteFile":
        if span == "year":
            return cls(span, date(day.year, 1, 1), date(day.year, 12, 31))
        if span == "month":
            first = day.replace(day=1)
            return cls(span, first, (first + timedelta(days=31)).replace(day=1) - timedelta(days=1))
        return cls(span, day, day)

    @property
    def name(self) -> str:
        return addresses.cotahist_name(self.span, self.first)


def by_file(span: str, days: list[date]) -> Iterator[tuple[QuoteFile, list[date]]]:
    return ((file, list(own)) for file, own in groupby(days, lambda day: QuoteFile.holding(span, day)))


def finer_is_cheaper(file: QuoteFile, days: list[date], calendar: TradingCalendar, today: date) -> bool:
    return file.span in FINER and _finer_cost(file, days, calendar, today) <= _own_cost(file, calendar, today)


def _own_cost(file: QuoteFile, calendar: TradingCalendar, today: date) -> int:
    return REQUEST_COST_DAYS + len(calendar.between(file.first, min(file.last, today)))


def _finer_cost(file: QuoteFile, days: list[date], calendar: TradingCalendar, today: date) -> int:
    if file.span == "month":
        return (REQUEST_COST_DAYS + 1) * len(days)
    return sum(
        min(_own_cost(month, calendar, today), _finer_cost(month, own, calendar, today))
        for month, own in by_file("month", days)
    )
