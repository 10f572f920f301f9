"""Raw bytes by checksum, and an append-only manifest of how each arrived. Writers take the warehouse lock."""

import hashlib
import json
import os
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import Any

from carteira.errors import CarteiraError
from carteira.files import replacing


class Decision(StrEnum):
    """The kinds of entry that hold no bytes, and that a rebuild has to repeat.

    Accepting a flagged event is none of them: it is the import of its lines, with `flag` and a signature.
    """

    ACCEPTANCE = "acceptance"  # arguments: batch_id and a signature
    COVERAGE = "coverage"  # argument: first, the day from which indices are wanted
    REJECTION = "rejection"  # arguments: batch_id or flag, and a signature
    WITHDRAWAL = "withdrawal"  # arguments: batch_id and a signature


# For SQL on the table `batches`, where a decision has its kind as its format.
IS_DECISION = f"format IN {tuple(decision.value for decision in Decision)}"
_KINDS_FROM_USERS = ("file", *Decision)


class ArchiveError(CarteiraError):
    pass


@dataclass(frozen=True)
class Entry:
    """One line of the manifest: a reply, an imported file, or a decision that a rebuild has to repeat."""

    kind: str  # names the parser
    subject: str  # the file, issuer or index; a later entry of the same kind and subject is a newer version
    address: str
    checksums: list[str]  # SHA-256, one per page
    arguments: dict[str, Any]  # what the parser needs besides the bytes
    batch_id: int = 0
    received_at: str = ""

    @property
    def origin(self) -> str:
        return "user" if self.kind in _KINDS_FROM_USERS else "feed"

    @property
    def sha256(self) -> str:
        """The checksum of the only page, or else of the pages' checksums."""
        if len(self.checksums) == 1:
            return self.checksums[0]
        return checksum("".join(self.checksums).encode())

    def repeats(self, other: "Entry") -> bool:
        """Whether it says what `other` said; the day of asking makes no difference."""
        undated = {"as_of": None}
        has_same_arguments = (self.arguments | undated) == (other.arguments | undated)
        return self.checksums == other.checksums and has_same_arguments


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class Archive:
    def __init__(self, folder: Path, last_batch_id: int = 0) -> None:
        """New entries are numbered above `last_batch_id` even if the manifest has lost its own."""
        self.folder = folder
        self.manifest = folder / "manifest.jsonl"
        self.entries: dict[int, Entry] = {}
        self._latest: dict[tuple[str, str], Entry] = {}
        self._last_batch_id = last_batch_id
        text = self.manifest.read_bytes() if self.manifest.exists() else b""
        # What follows the last line end is a write that was cut short; the next entry overwrites it.
        self._whole_bytes = text.rfind(b"\n") + 1
        for number, line in enumerate(text[: self._whole_bytes].splitlines(), 1):
            try:
                self._note(Entry(**json.loads(line)))
            except (TypeError, ValueError) as error:
                raise ArchiveError(f"{self.manifest}, line {number}: damaged; restore it from a backup") from error

    def latest(self, kind: str, subject: str) -> Entry | None:
        return self._latest.get((kind, subject))

    def add(self, entry: Entry, pages: list[bytes]) -> Entry:
        """Store the bytes, then the line that points to them. Returns the entry with its number and time."""
        self.keep(entry, pages)
        received_at = datetime.now(UTC).isoformat(timespec="seconds")
        entry = replace(entry, batch_id=self._last_batch_id + 1, received_at=received_at)
        line = json.dumps(asdict(entry)).encode() + b"\n"
        self.folder.mkdir(parents=True, exist_ok=True)
        with self.manifest.open("ab") as manifest:
            manifest.truncate(self._whole_bytes)
            manifest.write(line)
            manifest.flush()
            os.fsync(manifest.fileno())
        self._whole_bytes += len(line)
        self._note(entry)
        return entry

    def keep(self, entry: Entry, pages: list[bytes]) -> None:
        """Store the pages that are absent or damaged."""
        for digest, page in zip(entry.checksums, pages, strict=True):
            path = self.path(digest)
            if not path.exists() or path.read_bytes() != page:
                with replacing(path) as scratch:
                    scratch.write_bytes(page)

    def holds(self, entry: Entry) -> bool:
        return all(self.path(digest).exists() for digest in entry.checksums)

    def read(self, entry: Entry) -> list[bytes]:
        return [self._read_page(digest, entry) for digest in entry.checksums]

    def path(self, digest: str) -> Path:
        return self.folder / "objects" / digest[:2] / digest

    def _read_page(self, digest: str, entry: Entry) -> bytes:
        path = self.path(digest)
        subject = f"{path} (batch {entry.batch_id}, {entry.subject})"
        if not path.exists():
            raise ArchiveError(f"{subject} is missing; restore it from a backup")
        page = path.read_bytes()
        if checksum(page) != digest:
            raise ArchiveError(f"{subject} does not match its checksum; restore it from a backup")
        return page

    def _note(self, entry: Entry) -> None:
        self.entries[entry.batch_id] = entry
        self._latest[entry.kind, entry.subject] = entry
        self._last_batch_id = max(self._last_batch_id, entry.batch_id)
