"""What every fetching step is given: it asks a feed, and archives what is new."""

from dataclasses import dataclass

from carteira.context import Context
from carteira.fetching.download import Download, Request, download
from carteira.loading.loader import Loader
from carteira.reading.parsed import Parsed
from carteira.transport.client import Absence, Client


@dataclass
class Fetcher:
    context: Context
    loader: Loader
    client: Client
    refetch: bool = False  # ask even for what is not due

    def fetch(self, request: Request, absence: Absence | None = None) -> Parsed:
        return self.keep(self.ask(request, absence))

    def ask(self, request: Request, absence: Absence | None = None) -> Download:
        """Download and parse, storing nothing. `absence` takes the place of the feed's own."""
        return download(self.client, self.context.schedule, request, absence or request.feed.absence)

    def keep(self, reply: Download) -> Parsed:
        """Archive the reply and queue it for loading, unless it repeats the last one."""
        archive = self.loader.archive
        latest = archive.latest(reply.entry.kind, reply.entry.subject)
        if latest and reply.entry.repeats(latest):
            archive.keep(latest, reply.pages)
        else:
            self.loader.add(reply.entry, reply.pages, reply.parsed)
        return reply.parsed
