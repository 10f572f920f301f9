"""Puts each feed's small question to it."""

import json
from dataclasses import dataclass
from datetime import date

from carteira.calendar import Schedule
from carteira.feeds.feed import EachYear, Feed, OneSubject
from carteira.feeds.probing import Finding, Samples, this_year_or_last
from carteira.fetching.download import Request, download
from carteira.formats import replies
from carteira.loading import parsing
from carteira.reading.parsed import Parsed
from carteira.transport.client import Absence, Client


@dataclass
class FeedProbe:
    """The `Probe` that a feed's declaration is given."""

    feed: Feed
    client: Client
    schedule: Schedule
    expected_day: date
    samples: Samples

    def run(self) -> Finding:
        """Raises the client's error if the feed fails."""
        return self.feed.probe(self) if self.feed.probe else self._count_rows()

    def ask(self, subject: str, absence: Absence | None = None, filed_under: str | None = None) -> Parsed:
        request = Request(self.feed, subject, filed_under, as_of=self.expected_day)
        return download(self.client, self.schedule, request, absence).parsed

    def count_records(self, subject: str) -> int:
        arguments = Request(self.feed, subject, as_of=self.expected_day).arguments

        def read(body: bytes) -> int:
            _, total = replies.page_counts(body, "page 1")
            rows = replies.results(replies.decode_object(body, "page 1"), "page 1")
            # Without its counts, the page is a whole reply to the parser.
            page_alone = json.dumps({"results": rows}).encode()
            parsing.parse(self.feed.kind, subject, [page_alone], arguments, self.schedule)
            return total

        address = self.feed.address.url(subject)
        _, total = self.client.fetch(address, self.feed.describe(subject), read)
        return total

    def _count_rows(self) -> Finding:
        match self.feed.subjects:
            case OneSubject(subject):
                parsed = self.ask(subject)
            case EachYear():
                _, parsed = this_year_or_last(self, lambda year: self.ask(str(year)))
            case None:
                return Finding("not asked, since it declares no probe")
        row_count = sum(len(rows) for rows in parsed.frames.values())
        _, last_day = parsing.date_span(parsed)
        return Finding(f"{row_count:,} rows, up to {last_day}" if last_day else f"{row_count:,} rows")
