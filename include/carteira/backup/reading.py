"""Reads a backup, and refuses one that is damaged, foreign or too new."""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from pydantic import ValidationError

from carteira.backup.contents import CONTENTS, FORMAT, Contents, Member, copy_member
from carteira.config import describe_problems
from carteira.errors import InputError
from carteira.schema import current_version

# What zipfile raises, depending on which byte is wrong.
_DAMAGE = (BadZipFile, zlib.error, EOFError, ValueError, RuntimeError)
_ESSENTIAL = ("carteira.duckdb", "archive/manifest.jsonl")


class BackupReader:
    def __init__(self, file: Path, zipped: ZipFile) -> None:
        self._name = str(file)
        self._zipped = zipped
        self._check_directory()
        self.contents = self._read_contents()
        self._check_members()

    def copy(self, member: Member, target: IO[bytes] | None) -> None:
        """Raises unless the bytes are those that were backed up."""
        try:
            with self._zipped.open(member.path) as source:
                found = copy_member(member.path, source, target)
        except _DAMAGE as error:
            raise InputError(self._name, f"damaged ({error})", member.path) from error
        if found != member:
            raise InputError(self._name, "damaged: it does not match its checksum", member.path)

    def _check_directory(self) -> None:
        """For these faults zipfile raises OSError, which would pass for a fault of the disk."""
        for info in self._zipped.infolist():
            if info.header_offset < 0 or info.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
                raise InputError(self._name, "damaged, or not written by `carteira backup`", info.filename)

    def _read_contents(self) -> Contents:
        if CONTENTS not in self._zipped.namelist():
            raise InputError(self._name, f"not a backup made by `carteira backup`: it has no {CONTENTS}")
        try:
            written = json.loads(self._zipped.read(CONTENTS))
            if isinstance(written, dict):
                self._refuse_if_newer(written)
            return Contents.model_validate(written)
        except ValidationError as error:
            raise InputError(self._name, f"damaged: {describe_problems(error)}", CONTENTS) from error
        except _DAMAGE as error:
            raise InputError(self._name, f"damaged ({error})", CONTENTS) from error

    def _refuse_if_newer(self, written: dict[str, object]) -> None:
        """Asked before anything else, since a newer release may have changed the other keys."""
        for key, newest_known in (("format", FORMAT), ("warehouse_format", current_version())):
            number = written.get(key)
            if isinstance(number, int) and number > newest_known:
                cause = f"from a newer release: its {key} is {number}, and this one reads up to {newest_known}"
                raise InputError(self._name, f"{cause}. Upgrade carteira")

    def _check_members(self) -> None:
        listed = {member.path: member.size for member in self.contents.members}
        present = {info.filename: info.file_size for info in self._zipped.infolist()}
        for path in _ESSENTIAL:
            if path not in listed:
                raise InputError(self._name, f"damaged: it does not list {path}", CONTENTS)
        for path, size in listed.items():
            if path not in present:
                raise InputError(self._name, "damaged: the file is missing", path)
            if present[path] != size:
                raise InputError(self._name, f"damaged: it has {present[path]:,} bytes, not {size:,}", path)


@contextmanager
def open_backup(file: Path) -> Iterator[BackupReader]:
    try:
        zipped = ZipFile(file)
    except OSError as error:
        raise InputError(str(file), error.strerror or "cannot be read") from error
    except _DAMAGE as error:
        raise InputError(str(file), "not a backup made by `carteira backup`, or cut short or damaged") from error
    with zipped:
        yield BackupReader(file, zipped)


def verify(file: Path) -> Contents:
    """Read all of it, and write nothing."""
    with open_backup(file) as backup:
        for member in backup.contents.members:
            backup.copy(member, None)
        return backup.contents
