"""A backup is a ZIP file with the data folder's own paths, and a list of its contents with their checksums."""

import hashlib
import re
from datetime import date, datetime
from typing import IO, Annotated

from pydantic import AfterValidator, Field

from carteira.config import Model

CONTENTS = "carteira-backup.json"
FORMAT = 1
_CHUNK_BYTES = 2**20
_PATHS = re.compile(
    r"carteira\.duckdb|settings\.toml|private/alerts-sent\.json|(archive|compositions|indices)(/[^/\\\0]+)+"
)


def _checked_path(path: str) -> str:
    if not _PATHS.fullmatch(path) or {".", ".."} & set(path.split("/")):
        raise ValueError(f"{path!r} has no place in a data folder")
    return path


class Member(Model):
    path: Annotated[str, AfterValidator(_checked_path)]  # from the data folder
    size: int = Field(ge=0)
    sha256: str


class Contents(Model):
    format: int  # of the backup
    release: str
    warehouse_format: int
    made_at: datetime
    last_day: date | None  # with quotes
    members: list[Member]

    @property
    def size(self) -> int:
        """In bytes, once restored."""
        return sum(member.size for member in self.members)


def copy_member(path: str, source: IO[bytes], target: IO[bytes] | None) -> Member:
    """Read `source` to its end, writing it to `target` if there is one, and describe what was read."""
    digest = hashlib.sha256()
    size = 0
    while chunk := source.read(_CHUNK_BYTES):
        digest.update(chunk)
        size += len(chunk)
        if target:
            target.write(chunk)
    return Member(path=path, size=size, sha256=digest.hexdigest())
