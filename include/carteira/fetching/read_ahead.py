"""Downloads and parses the next files on a second thread, while the last are validated and loaded."""

from collections import deque
from collections.abc import Callable, Iterable
from multiprocessing.pool import AsyncResult, ThreadPool

from carteira.fetching.download import Download, Request

# The loader takes about two yearly files of quotes at a time.
_REPLIES_AHEAD = 2


class ReadAhead:
    """The source still gets one request at a time. Close it before the client is used in any other way."""

    def __init__(self, ask: Callable[[Request], Download], planned: Iterable[Request]) -> None:
        """`planned` are the requests that are sure to be made, in order. Each has a subject of its own."""
        self._ask = ask
        self._planned = deque(planned)
        self._started: dict[str, AsyncResult[Download]] = {}
        # Unlike an executor's, this pool's thread does not hold up the exit after Ctrl-C until its download ends.
        self._thread = ThreadPool(1)

    def ask(self, request: Request) -> Download:
        """The reply to any request, planned or not. It raises what the request raised."""
        if self._planned and self._planned[0] == request:
            self._start(self._planned.popleft())
        reply = self._started.pop(request.subject, None)
        if reply is None:
            return self._thread.apply(self._ask, [request])
        while self._planned and len(self._started) < _REPLIES_AHEAD:
            self._start(self._planned.popleft())
        return reply.get()

    def close(self) -> None:
        self._thread.terminate()

    def _start(self, request: Request) -> None:
        self._started[request.subject] = self._thread.apply_async(self._ask, [request])
