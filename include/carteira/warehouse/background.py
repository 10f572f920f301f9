"""Inserting on a second thread. DuckDB stores and compresses rows on one core while Python computes on another."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self


class BackgroundWriter:
    """Runs one write at a time, in order. A connection serves one thread at a time, so `wait` before using it."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._running: Future[None] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        """Even after an error the write is let finish, or the rollback would run into it."""
        self._thread.shutdown()
        if error_type is None:
            self.wait()

    def start(self, write: Callable[[], None]) -> None:
        self.wait()
        self._running = self._thread.submit(write)

    def wait(self) -> None:
        """Raises what the last write raised."""
        running = self._running
        self._running = None
        if running:
            running.result()
