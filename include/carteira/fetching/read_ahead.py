"""Downloads and parses the next files of quotes on a second thread, while the last are validated and loaded."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from multiprocessing.pool import AsyncResult, ThreadPool

from carteira.fetching.download import Download, Request

# The loader takes about two yearly files at a time.
_FILES_AHEAD = 2


@dataclass(frozen=True)
class Upcoming:
    request: Request
    days: frozenset[date]  # if its reply lacks one of them, other files must be asked for before the next


def days_in(reply: Download) -> set[date]:
    dates = reply.parsed.frames["quotes"]["date"]
    return set(dates.drop_duplicates().dt.date)


class ReadAhead:
    """The source gets the same requests as without it, in the same order, and one at a time."""

    def __init__(self, ask: Callable[[Request], Download]) -> None:
        self._ask = ask
        self._started: dict[str, AsyncResult[Download | None]] = {}
        self._all_went_well = True
        # Unlike an executor's, this pool's thread does not hold up the exit after Ctrl-C until its download ends.
        self._thread = ThreadPool(1)

    def expect(self, upcoming: list[Upcoming]) -> None:
        """Say which requests come next, with no other between them, as long as each brings its days."""
        if not self._started:
            self._all_went_well = True
        for file in upcoming[:_FILES_AHEAD]:
            if file.request.subject not in self._started:
                self._started[file.request.subject] = self._thread.apply_async(self._ask_early, [file])

    def ask(self, request: Request) -> Download:
        """The reply to any request, expected or not. It raises what the request raised."""
        started = self._started.pop(request.subject, None)
        early_reply = started.get() if started else None
        return early_reply or self._ask(request)

    def close(self) -> None:
        self._thread.terminate()

    def _ask_early(self, file: Upcoming) -> Download | None:
        if not self._all_went_well:
            return None
        self._all_went_well = False  # and stays so if the request fails
        reply = self._ask(file.request)
        self._all_went_well = file.days <= days_in(reply)
        return reply
