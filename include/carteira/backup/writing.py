"""Writes a backup. The file gets its name only when it is whole, and has been read back."""

import io
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile

from carteira.backup.contents import CONTENTS, FORMAT, Contents, Member, copy_member
from carteira.backup.reading import verify
from carteira.backup.snapshot import Snapshot, take_snapshot
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.release import VERSION

# Higher levels take several times as long, and gain little on DuckDB's compressed blocks.
_COMPRESSION_LEVEL = 1


@dataclass(frozen=True)
class Backup:
    file: Path
    contents: Contents
    faults: list[str]  # what the data folder had already lost. All the rest is in the file


def back_up(home: Home, target: Path) -> Backup:
    """`target` is a new file, or a folder in which to make one that is named after the time."""
    made_at = datetime.now(UTC).replace(microsecond=0)
    if target.is_dir():
        target = target / f"carteira-{made_at:%Y%m%dT%H%M%SZ}.zip"
    if target.exists():
        raise CarteiraError(f"{target} already exists, and a backup replaces no file; choose another name")
    if not target.parent.is_dir():
        raise CarteiraError(f"{target}: the folder {target.parent} does not exist")
    try:
        with take_snapshot(home) as snapshot, _creating(target) as scratch:
            with ZipFile(scratch, "w", ZIP_DEFLATED, compresslevel=_COMPRESSION_LEVEL) as zipped:
                packer = _Packer(home, zipped)
                packer.add_snapshot(snapshot)
                contents = _contents(snapshot, packer.members, made_at)
                zipped.writestr(CONTENTS, contents.model_dump_json())
            verify(scratch)
    except OSError as error:
        raise CarteiraError(f"{target} was not written: {error}") from error
    return Backup(target, contents, snapshot.faults + packer.faults)


def _contents(snapshot: Snapshot, members: list[Member], made_at: datetime) -> Contents:
    return Contents(
        format=FORMAT,
        release=VERSION,
        warehouse_format=snapshot.publication.warehouse_format,
        made_at=made_at,
        last_day=snapshot.publication.last_day,
        members=members,
    )


@contextmanager
def _creating(target: Path) -> Iterator[Path]:
    """Yield a scratch file that becomes `target`. Only its owner can read it, as the settings may hold secrets."""
    descriptor, name = tempfile.mkstemp(prefix=f".{target.name}.", suffix=".part", dir=target.parent)
    scratch = Path(name)
    try:
        yield scratch
        os.fsync(descriptor)
        scratch.replace(target)
    finally:
        os.close(descriptor)
        scratch.unlink(missing_ok=True)


class _Packer:
    def __init__(self, home: Home, zipped: ZipFile) -> None:
        self._home = home
        self._zipped = zipped
        self.members: list[Member] = []
        self.faults: list[str] = []

    def add_snapshot(self, snapshot: Snapshot) -> None:
        for file, content in snapshot.small_files.items():
            self._add(file, io.BytesIO(content))
        for file in snapshot.archived:
            self._add_archived(file)
        for file in snapshot.publication.emitted:
            if file.exists():  # else the next run writes it again
                self._add_file(file)
        self._add(self._home.published, snapshot.publication.file)

    def _add_archived(self, file: Path) -> None:
        if not file.exists():
            self.faults.append(f"{file} is missing")
        elif self._add_file(file).sha256 != file.name:
            self.faults.append(f"{file} does not match its checksum")

    def _add_file(self, file: Path) -> Member:
        with file.open("rb") as source:
            return self._add(file, source)

    def _add(self, file: Path, source: IO[bytes]) -> Member:
        path = file.relative_to(self._home.root).as_posix()
        with self._zipped.open(path, "w", force_zip64=True) as packed:
            member = copy_member(path, source, packed)
        self.members.append(member)
        return member
