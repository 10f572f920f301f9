"""Which parser reads each kind of archive entry. Fetching and rebuilding both go through here, so they agree."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from carteira.calendar import Schedule
from carteira.errors import InputError
from carteira.formats import (
    bdrs,
    cash_history,
    companies,
    cotahist,
    cvm,
    cvm_registry,
    funds,
    levels,
    portfolios,
    sectors,
    supplement,
)
from carteira.reading.parsed import Parsed
from carteira.user_files import recognise


@dataclass(frozen=True)
class Reading:
    """A parser's input."""

    pages: list[bytes]
    name: str
    subject: str
    arguments: dict[str, Any]
    schedule: Schedule

    @property
    def content(self) -> bytes:
        return self.pages[0]

    @property
    def as_of(self) -> date:
        return date.fromisoformat(self.arguments["as_of"])


@dataclass(frozen=True)
class Kind:
    feed: str  # as in fetch_failures
    label: str  # what messages call it, around the subject
    parse: Callable[[Reading], Parsed]


def _portfolio(basis: str) -> Callable[[Reading], Parsed]:
    return lambda r: portfolios.parse_fetched(r.pages, r.name, r.subject, r.as_of, r.schedule, basis)


def _levels(reading: Reading) -> Parsed:
    index_code, year = reading.subject.split()
    return levels.parse_reply(reading.content, reading.name, index_code, int(year))


def _file(reading: Reading) -> Parsed:
    options = recognise.ImportOptions(**reading.arguments["options"])
    return recognise.parse_file(reading.content, reading.subject, reading.schedule, reading.as_of, options)


KINDS = {
    "file": Kind("", "{}", _file),
    "cotahist": Kind("quotes", "{}", lambda r: cotahist.parse(r.content, r.name)),
    "companies": Kind("companies", "B3's list of {}", lambda r: companies.parse(r.pages, r.name, r.as_of)),
    "supplement": Kind("events", "B3's events of {}", lambda r: supplement.parse(r.content, r.name, r.as_of)),
    "cash_history": Kind("events", "B3's cash history of {}", lambda r: cash_history.parse(r.pages, r.name, r.subject)),
    "fund_events": Kind("funds", "B3's fund events of {}", lambda r: funds.parse_events(r.content, r.name, r.subject)),
    "bdr_events": Kind("bdrs", "B3's BDR events of {}", lambda r: bdrs.parse_events(r.content, r.name, r.subject)),
    "day": Kind("portfolios", "B3's portfolio of {}", _portfolio("day")),
    "period_start": Kind("portfolios", "B3's theoretical portfolio of {}", _portfolio("period_start")),
    "preview": Kind("portfolios", "B3's preview of {}", _portfolio("preview")),
    "memberships": Kind("portfolios", "B3's {}", lambda r: portfolios.parse_memberships(r.pages, r.name, r.schedule)),
    "levels": Kind("levels", "B3's levels of {}", _levels),
    "sectors": Kind("sectors", "B3's {}", lambda r: sectors.parse(r.content, r.name, r.as_of)),
    "cvm": Kind("free_float", "CVM's reference forms of {}", lambda r: cvm.parse(r.content, r.name)),
    "cvm_registry": Kind("registry", "CVM's registration forms of {}", lambda r: cvm_registry.parse(r.content, r.name)),
}


def describe(kind: str, subject: str) -> str:
    return KINDS[kind].label.format(subject)


def parse(kind: str, subject: str, pages: list[bytes], arguments: dict[str, Any], schedule: Schedule) -> Parsed:
    """The typed rows, less those outside the arguments `first` and `last`."""
    reading = Reading(pages, describe(kind, subject), subject, arguments, schedule)
    try:
        parsed = KINDS[kind].parse(reading)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        # A shape that the parser did not foresee is that reply's fault, and must not stop the run.
        raise InputError(reading.name, f"its shape is not understood ({type(error).__name__}: {error})") from error
    if "last" in arguments:
        first, last = pd.Timestamp(arguments["first"]), pd.Timestamp(arguments["last"])
        parsed.frames = {name: rows[rows["date"].between(first, last)] for name, rows in parsed.frames.items()}
        parsed.bad_rows = [row for row in parsed.bad_rows if not row.day or first.date() <= row.day <= last.date()]
    return parsed


def date_span(parsed: Parsed) -> tuple[date, date] | tuple[None, None]:
    columns = [
        rows[column]
        for rows in parsed.frames.values()
        for column in ("date", "last_cum_date", "first_date", "as_of")
        if column in rows and len(rows)
    ]
    ends = [end for column in columns for end in (column.min(), column.max()) if pd.notna(end)]
    return (min(ends).date(), max(ends).date()) if ends else (None, None)
