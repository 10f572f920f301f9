"""What a feed's probe works with. A probe is the one small question that `carteira check-sources` puts to it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Protocol

import pandas as pd

from carteira.calendar import Schedule
from carteira.reading.parsed import Parsed
from carteira.transport.client import Absence
from carteira.transport.fetch_errors import NotServed

# A check must be quick, so it believes "there is none" sooner than a run does.
NULL_TWICE = Absence("null", 2)
EMPTY_TWICE = Absence("empty", 2)


@dataclass(frozen=True)
class Finding:
    """What an answer holds, and how fresh it is."""

    words: str
    is_late: bool = False


@dataclass
class Samples:
    """What to ask about. Any fixed code may end, so earlier probes put in what they find for the later ones."""

    company: str = "PETR"
    trading_name: str = "PETROBRAS"
    fund: str = "MXRF"
    bdr: str = "AAPL"
    newest_level: date | None = None


class Probe(Protocol):
    """Asks one feed, through the client and the parser that a run uses. It raises the client's errors."""

    schedule: Schedule
    expected_day: date  # the latest day that should be out
    samples: Samples

    def ask(self, subject: str, absence: Absence | None = None, filed_under: str | None = None) -> Parsed: ...

    def count_records(self, subject: str) -> int:
        """How many records a paged reply has in all. Only its first page is asked for and parsed."""


def this_year_or_last(probe: Probe, ask: Callable[[int], Parsed]) -> tuple[int, Parsed]:
    year = probe.expected_day.year
    try:
        return year, ask(year)
    except NotServed:
        return year - 1, ask(year - 1)


def dated(probe: Probe, what: str, day: date) -> Finding:
    days_behind = len(probe.schedule.days.between(day, probe.expected_day)) - 1
    if days_behind <= 0:
        return Finding(f"{what} on {day}, up to date")
    if days_behind == 1:
        # B3 updates its feeds at different hours of the evening, so this is no fault.
        return Finding(f"{what} on {day}, 1 trading day behind")
    return Finding(f"{what} on {day}, {days_behind} trading days behind", is_late=True)


def latest_event(issuer: str, parsed: Parsed) -> Finding:
    days = pd.concat([rows["last_cum_date"] for rows in parsed.frames.values() if "last_cum_date" in rows])
    if days.empty:
        return Finding(f"no event of {issuer}")
    return Finding(f"{issuer}'s latest event is of {days.max():%Y-%m-%d}, {len(days):,} in all")
