"""A second process for Great Expectations, so that its slow import runs on another core as a command starts.

Nothing heavy is imported here: the sooner the process starts, the less the command waits for it.
"""

import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from carteira.quality import library

log = logging.getLogger(__name__)
T = TypeVar("T")

_pool: ProcessPoolExecutor | None = None


@contextmanager
def running() -> Iterator[None]:
    """Keep the worker for the length of the block. It is forked, so enter before any thread runs or lock is taken."""
    global _pool
    if multiprocessing.current_process().daemon:  # such a process may have no children
        yield
        return
    other_children = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(max_workers=1, mp_context=multiprocessing.get_context("fork"), initializer=_set_up)
    pool.submit(_load_library)
    workers = set(multiprocessing.active_children()) - other_children
    _pool = pool
    try:
        yield
    finally:
        _pool = None
        # It stores nothing, and a command that had nothing to validate should not wait for the import to end.
        for process in workers:
            process.kill()
        pool.shutdown()


def is_running() -> bool:
    return _pool is not None


def call(function: Callable[..., T], *arguments: Any) -> T:
    """Call `function` in the worker, or in this process if there is no worker or it has died."""
    global _pool
    if _pool is not None:
        try:
            return _pool.submit(function, *arguments).result()
        except BrokenProcessPool:
            log.warning("The validation process ended early; validating in this one")
            _pool = None
    return function(*arguments)


def _set_up() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the command's to handle
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """A pool's worker would wait for ever if its parent were killed."""
    parent = multiprocessing.parent_process()
    if parent:
        parent.join()
        os._exit(1)


def _load_library() -> None:
    # Great Expectations imports SQLAlchemy only if it can, and for databases. None marks a module as absent.
    sys.modules.setdefault("sqlalchemy", None)  # type: ignore[arg-type]
    library.batch_definition()
    gc.freeze()  # what was imported stays for good, so no collection need look at it
