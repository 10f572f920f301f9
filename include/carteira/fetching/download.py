"""One request to a feed, from its address to typed rows. Nothing is stored here."""

from dataclasses import dataclass, replace
from datetime import date
from urllib.parse import urlsplit

from carteira.archive import Entry, checksum
from carteira.calendar import Schedule
from carteira.feeds.feed import Feed
from carteira.loading import parsing
from carteira.reading.parsed import Parsed
from carteira.transport.client import Absence, Client


@dataclass(frozen=True)
class Request:
    feed: Feed
    subject: str
    filed_under: str | None = None  # what the address takes, where that is not the subject
    as_of: date | None = None  # the day that an undated reply is taken to describe
    # With these two, rows of other days are left out.
    first: date | None = None
    last: date | None = None

    @property
    def arguments(self) -> dict[str, str]:
        """What the parser needs besides the bytes, as the archive keeps it."""
        days = {"as_of": self.as_of, "first": self.first, "last": self.last}
        return {name: day.isoformat() for name, day in days.items() if day}


@dataclass(frozen=True)
class Download:
    entry: Entry  # not numbered until it is archived
    pages: list[bytes]
    parsed: Parsed


def download(client: Client, schedule: Schedule, request: Request, absence: Absence | None) -> Download:
    feed = request.feed
    about = request.filed_under or request.subject
    name = feed.describe(request.subject)

    def parse(pages: list[bytes]) -> Parsed:
        return parsing.parse(feed.kind, request.subject, pages, request.arguments, schedule)

    fetched = client.ask(feed.address.locate(about), name, parse, absence)
    path = urlsplit(fetched.address).path
    checksums = [checksum(page) for page in fetched.pages]
    entry = Entry(feed.kind, request.subject, path, checksums, _narrowed(request, fetched.parsed).arguments)
    return Download(entry, fetched.pages, fetched.parsed)


def _narrowed(request: Request, parsed: Parsed) -> Request:
    """With the days that it really gave, the same file asked for a wider range is seen to be nothing new."""
    if request.last is None:
        return request
    first, last = parsing.date_span(parsed)
    return replace(request, first=first or request.first, last=last or request.last)
