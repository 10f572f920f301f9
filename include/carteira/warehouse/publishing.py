"""Replaces the published file with a copy of the private one, in one step."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from carteira.files import replacing

# DuckDB changes a file in blocks of this size.
_BLOCK_BYTES = 256 * 1024


class Publisher:
    """A day changes few of the file's blocks, so most of the copying can be done ahead, on the second core."""

    def __init__(self, private: Path, published: Path) -> None:
        self._private = private
        self._published = published
        self._draft = private.with_name("draft.duckdb")
        self._thread: ThreadPoolExecutor | None = None

    def copy_ahead(self) -> None:
        """The file may change meanwhile, and the copy may fail: `publish` corrects every block that differs."""
        self._wait()
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._thread.submit(self._write_draft)

    def publish(self) -> None:
        """Call it after a checkpoint."""
        self._wait()
        with replacing(self._published) as scratch:
            if self._draft.exists():
                shutil.move(self._draft, scratch)
                _make_equal(scratch, self._private)
            else:
                shutil.copyfile(self._private, scratch)

    def close(self) -> None:
        self._wait()
        self._draft.unlink(missing_ok=True)

    def _write_draft(self) -> None:
        shutil.copyfile(self._private, self._draft)
        try:
            with self._draft.open("rb") as draft:
                os.fsync(draft.fileno())
        except OSError:
            self._draft.unlink()  # what is read back may not be what is on the disk

    def _wait(self) -> None:
        if self._thread:
            self._thread.shutdown()


def _make_equal(draft: Path, original: Path) -> None:
    with original.open("rb") as wanted, draft.open("r+b") as copy:
        while block := wanted.read(_BLOCK_BYTES):
            start = copy.tell()
            if copy.read(len(block)) != block:
                copy.seek(start)
                copy.write(block)
        copy.truncate(wanted.tell())
