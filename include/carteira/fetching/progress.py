"""Says how far a long step has got, and how long the rest should take."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

log = logging.getLogger(__name__)
T = TypeVar("T")

EVERY_SECONDS = 15
_MINUTES_FROM_SECONDS = 90


def with_progress(items: Sequence[T], what: str, unit: str, clock: Callable[[], float] = time.monotonic) -> Iterator[T]:
    """Yield `items`. The estimate takes the rest to go at the pace of those done."""
    if items:
        log.info("Asking for %s: %s %s", what, f"{len(items):,}", unit)
    started = clock()
    last_shown = started
    for done, item in enumerate(items):
        now = clock()
        if done and now - last_shown >= EVERY_SECONDS:
            left = (now - started) / done * (len(items) - done)
            log.info("Asking for %s: %s of %s %s done, about %s left", what, done, len(items), unit, in_words(left))
            last_shown = now
        yield item


def in_words(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < _MINUTES_FROM_SECONDS else f"{seconds / 60:.0f} min"
