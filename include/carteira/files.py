"""Writing files so that a reader sees the old one or the new one, never half of either."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `target` once the block ends well."""
    target.parent.mkdir(parents=True, exist_ok=True)
    # A fixed name lets the next run reuse what a killed one left; writers hold the warehouse lock.
    scratch = target.with_name(f".{target.name}.part")
    try:
        yield scratch
        with scratch.open("rb") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
