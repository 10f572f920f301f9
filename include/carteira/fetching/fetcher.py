"""What the fetching steps share: ask, archive what is new, and keep the books of each feed."""

import logging
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any
from urllib.parse import urlsplit

from carteira.archive import Entry, checksum
from carteira.context import Context
from carteira.loading import ledger, parsing, quarantine
from carteira.loading.loader import Loader
from carteira.reading.parsed import Parsed
from carteira.transport.client import Absence, Client
from carteira.transport.fetch_errors import FetchError, NotServed

log = logging.getLogger(__name__)


@dataclass
class Reply:
    entry: Entry
    pages: list[bytes]
    parsed: Parsed


@dataclass
class Fetcher:
    context: Context
    loader: Loader
    client: Client
    refetch: bool = False

    def ask(
        self,
        kind: str,
        subject: str,
        address: str | Callable[[int], str],
        absence: Absence | None = None,
        **arguments: date,
    ) -> Reply:
        """Download and parse, storing nothing. For a paged reply, `address` takes the page's number."""
        stored: dict[str, Any] = {key: day.isoformat() for key, day in arguments.items()}
        name = parsing.describe(kind, subject)

        def parse(pages: list[bytes]) -> Parsed:
            return parsing.parse(kind, subject, pages, stored, self.context.schedule)

        if isinstance(address, str):
            body, parsed = self.client.fetch(address, name, lambda body: parse([body]), absence)
            pages = [body]
        else:
            pages, parsed = self.client.fetch_pages(address, name, parse, absence)
            address = address(1)
        if "last" in stored:
            # With the days that it really gave, the same file asked for a wider range is seen to be nothing new.
            first, last = parsing.date_span(parsed)
            stored |= {"first": str(first or stored["first"]), "last": str(last or stored["last"])}
        return Reply(Entry(kind, subject, urlsplit(address).path, [checksum(p) for p in pages], stored), pages, parsed)

    def keep(self, reply: Reply) -> Parsed:
        """Archive the reply and queue it for loading, unless it repeats the last one."""
        archive = self.loader.archive
        latest = archive.latest(reply.entry.kind, reply.entry.subject)
        if latest and reply.entry.repeats(latest):
            archive.keep(latest, reply.pages)
        else:
            self.loader.add(reply.entry, reply.pages, reply.parsed)
        return reply.parsed

    def weekly_is_due(self, answer: ledger.Answer | None, day: date) -> bool:
        return self.refetch or answer is None or answer.market_day < week_start(day)


@dataclass
class Round:
    """One pass over a feed's subjects. `close` loads what came and settles the feed's failures."""

    fetcher: Fetcher
    feed: str
    day: date
    served: dict[str, bool] = field(default_factory=dict)
    failed: dict[str, ledger.Failure] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.warehouse = self.fetcher.context.warehouse
        self.answers = ledger.answers(self.warehouse, self.feed)
        self.failing = ledger.failures(self.warehouse, self.feed)

    @contextmanager
    def asking(self, subject: str, since: date, expected: bool = False) -> Iterator[None]:
        """Book the outcome of the block. "No such thing" is an answer, unless the subject is `expected` to exist."""
        try:
            yield
        except FetchError as error:
            if isinstance(error, NotServed) and not expected:
                self.served[subject] = False
            else:
                self.failed[subject] = ledger.Failure(since, str(error))
        else:
            self.served[subject] = True

    def null_absence(self, subject: str) -> Absence:
        """A null that was confirmed before needs no confirming again."""
        known = subject in self.answers and not self.answers[subject].served
        return Absence("null", 1) if known else Absence("null")

    def forget_all_but(self, wanted: Collection[str]) -> None:
        """Drop the failures of subjects that are no longer asked about, such as an index since turned off."""
        ledger.settle(self.warehouse, self.feed, {}, [subject for subject in self.failing if subject not in wanted])

    def save(self) -> None:
        self.fetcher.loader.flush()
        quarantined = quarantine.errors(self.warehouse, self.fetcher.loader.archive, self.feed)
        with self.warehouse.transaction():
            ledger.record_answers(self.warehouse, self.feed, self.day, self.served)
            ledger.settle(self.warehouse, self.feed, self.failed, self.served.keys() - quarantined.keys())
        self.served, self.failed = {}, {}

    def close(self, essential: bool = True) -> None:
        """What is still owed fails the run if `essential`, and otherwise only warns."""
        self.save()
        by_error: dict[str, list[str]] = {}
        for subject, failure in ledger.failures(self.warehouse, self.feed).items():
            by_error.setdefault(failure.error, []).append(subject)
        for error, subjects in by_error.items():
            named = len(subjects) == 1 and subjects[0] in error
            message = error if named else f"{self.feed} of {ledger.some_of(subjects)}: {error}"
            if essential:
                self.fetcher.context.problems.append(message)
            else:
                log.warning("%s", message)


def week_start(day: date) -> date:
    return day - timedelta(days=day.weekday())
