"""The record in which a feed is declared."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from enum import Enum
from typing import Any, Protocol

from carteira.calendar import Schedule
from carteira.feeds.dataset import Destination
from carteira.feeds.probing import Finding, Probe
from carteira.feeds.timing import Timing
from carteira.reading.parsed import Parsed
from carteira.transport.addresses import CallAddress, FileAddress
from carteira.transport.client import Absence
from carteira.warehouse.store import Warehouse


@dataclass(frozen=True)
class Payload:
    """What a parser is given, whether the bytes were just downloaded or come from the archive."""

    pages: list[bytes]
    name: str  # what messages call it
    subject: str
    arguments: Mapping[str, Any]  # as archived beside the bytes
    schedule: Schedule

    @property
    def content(self) -> bytes:
        return self.pages[0]

    @property
    def as_of(self) -> date:
        """The day that a reply describes, for those that do not say."""
        return date.fromisoformat(self.arguments["as_of"])


@dataclass(frozen=True)
class OneSubject:
    """The feed is one file or reply."""

    subject: str


@dataclass(frozen=True)
class EachYear:
    """The feed has a file for each year, and the source goes on amending the last two."""

    first_year: int


class Need(Enum):
    """What a run loses without a feed."""

    VITAL = "nothing can be computed"
    ESSENTIAL = "a run publishes what it has, and fails"
    OPTIONAL = "a run goes on"


class Screen(Protocol):
    """A check against what is stored, for replies that are well formed but cannot be right. It sees them in order."""

    def objection(self, subject: str, parsed: Parsed) -> str | None:
        """Why the reply must not be loaded, if so."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Feed:
    """One kind of file or reply. Each request to it is about a subject: a file, an issuer, an index or a year."""

    name: str  # in `carteira check-sources`
    title: str  # of one reply in messages, with "{}" for the subject
    # These two are stored in data folders, so they never change.
    kind: str  # of its entries in the archive
    logged_as: str  # in fetch_log and fetch_failures; feeds that are fetched together share it

    address: FileAddress | CallAddress
    parse: Callable[[Payload], Parsed]
    fills: Sequence[Destination]  # each dataset, with its checks, and the merge rule
    due: Timing
    # With these, a run fetches the feed by itself. None is for a feed that has its own procedure in `fetching`.
    subjects: OneSubject | EachYear | None

    need: Need = Need.OPTIONAL
    absence: Absence | None = None  # which reply besides HTTP 404 means that there is no such thing
    most_attempts: int | None = None  # a limit on the setting http.attempts, for a feed with `subjects`
    screen: Callable[[Warehouse], Screen] | None = None
    probe: Callable[[Probe], Finding] | None = None  # by default, `check-sources` asks for `subjects` and counts rows

    def describe(self, subject: str) -> str:
        return self.title.format(subject)
