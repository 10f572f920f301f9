"""What belongs in a backup, chosen without a lock while a run may be writing.

Three facts make that safe. The published file is only ever replaced whole, so a copy that is held open never changes.
The archive only grows, so if it is read afterwards it has every published batch. Emitted files are never rewritten.
"""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path
from typing import BinaryIO

import duckdb

from carteira.archive import Archive, Entry
from carteira.errors import CarteiraError
from carteira.feeds.b3.cotahist import COTAHIST
from carteira.home import Home
from carteira.language import some_of
from carteira.reports.emitted import files_of_revisions
from carteira.results.folder import last_day
from carteira.results.rows import column
from carteira.warehouse.migrations import check_version
from carteira.warehouse.published import attached


@dataclass(frozen=True)
class Publication:
    file: BinaryIO  # held open, so that it outlives its replacement
    warehouse_format: int
    last_day: date | None
    batch_ids: set[int]
    emitted: list[Path]


@dataclass(frozen=True)
class Snapshot:
    publication: Publication
    small_files: dict[Path, bytes]  # those that can change, as they were
    archived: list[Path]  # each is named by its checksum
    faults: list[str]


@contextmanager
def take_snapshot(home: Home) -> Iterator[Snapshot]:
    # Read first: an alert that is sent in between is then repeated after a restore, and never lost.
    small_files = _read_those_present([home.alerts_sent, home.settings, *sorted(home.definitions.rglob("*"))])
    with _publication(home) as publication:
        archive = Archive(home.archive)
        entries = _entries_to_keep(archive, publication)
        small_files[archive.manifest] = "".join(f"{json.dumps(asdict(entry))}\n" for entry in entries).encode()
        checksums = {checksum for entry in entries for checksum in entry.checksums}
        archived = [archive.path(checksum) for checksum in sorted(checksums)]
        lost = sorted(publication.batch_ids - archive.entries.keys())
        faults = [f"{archive.manifest} lacks batches {some_of(lost)}"] if lost else []
        yield Snapshot(publication, small_files, archived, faults)


def _read_those_present(files: list[Path]) -> dict[Path, bytes]:
    return {file: file.read_bytes() for file in files if file.is_file()}


@contextmanager
def _publication(home: Home) -> Iterator[Publication]:
    if not home.published.exists():
        raise CarteiraError(
            f"{home.published} does not exist, so there is nothing to back up. Wait for the first run to publish, "
            "or point CARTEIRA_HOME at your data folder. If the file was lost, `carteira rebuild` recreates it."
        )
    while True:
        with home.published.open("rb") as file:
            publication = _describe(home, file)
            # DuckDB opens the file by its name, which a run may have given to a newer one meanwhile.
            if os.path.samestat(os.fstat(file.fileno()), home.published.stat()):
                yield publication
                return


def _describe(home: Home, file: BinaryIO) -> Publication:
    """The file is read in its own format, so that a backup can precede an upgrade."""
    try:
        with attached(home.published) as db:
            return Publication(
                file=file,
                warehouse_format=check_version(db, home.published),
                last_day=last_day(db),
                batch_ids=set(column(db, "SELECT batch_id FROM batches")),
                # A file of a later revision would outlive a restore, and stand for another revision of that number.
                emitted=files_of_revisions(db, home.compositions),
            )
    except duckdb.Error as error:
        raise CarteiraError(f"{home.published} cannot be read: {error}\n`carteira rebuild` recreates it.") from error


def _entries_to_keep(archive: Archive, publication: Publication) -> list[Entry]:
    """All but the quotes that a run has fetched and not published, which B3 serves again.

    Their events may still be on the way, and without its split a price would read as a crash.
    """
    entries = list(archive.entries.values())
    decided_on = {entry.arguments.get("batch_id") for entry in entries}
    needed = publication.batch_ids | decided_on
    return [entry for entry in entries if entry.kind != COTAHIST.kind or entry.batch_id in needed]
