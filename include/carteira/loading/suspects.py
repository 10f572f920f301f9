"""Imports that were loaded, and that B3's rows contradict: they came first, or under a release that did not compare."""

from dataclasses import dataclass, replace

import pandas as pd
from duckdb import DuckDBPyConnection

from carteira.archive import Archive, ArchiveError
from carteira.calendar import Schedule
from carteira.errors import InputError
from carteira.loading import parsing
from carteira.loading.comparing import tables
from carteira.loading.comparing.findings import describe
from carteira.loading.comparing.stored import Stored
from carteira.loading.table_merge import same_values

# A batch that a user accepted has been looked at already.
_LOADED = "SELECT batch_id, format FROM batches WHERE origin = 'user' AND status = 'loaded' ORDER BY batch_id"


@dataclass(frozen=True)
class Suspect:
    batch_id: int
    name: str
    cause: str


def suspect_imports(db: DuckDBPyConnection, archive: Archive, schedule: Schedule) -> list[Suspect]:
    """Compares the rows of each import that are still in force with B3's rows of today. It writes nothing."""
    stored = Stored(db, archive, schedule, with_imports=False)
    suspects = []
    for batch_id, format_name in db.execute(_LOADED).fetchall():
        if batch_id not in archive.entries or not tables.is_users_table(format_name):
            continue
        entry = archive.entries[batch_id]
        try:
            parsed = parsing.parse_archived(archive, entry, schedule)
        except (ArchiveError, InputError):
            continue  # the check of the archive reports it
        frames = {dataset: _in_force(stored, dataset, rows) for dataset, rows in parsed.frames.items()}
        findings = tables.compare(stored, replace(parsed, frames=frames))
        serious = [finding for finding in findings if finding.holds_batch]
        if serious:
            suspects.append(Suspect(batch_id, parsing.name_of(entry), describe(serious)))
    return suspects


def _in_force(stored: Stored, dataset: str, rows: pd.DataFrame) -> pd.DataFrame:
    is_same_row = same_values(rows.columns.drop("line"), "given", "stored")
    sql = f"SELECT position FROM given SEMI JOIN raw_{dataset} stored ON {is_same_row} ORDER BY position"
    return rows.iloc[stored.query(sql, rows.assign(position=range(len(rows))))["position"].to_numpy()]
