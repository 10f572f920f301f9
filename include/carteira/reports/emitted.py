"""The CSV and JSON file of each revision of each composition."""

import csv
import io
import json
import logging
import os
from collections import defaultdict
from datetime import UTC, datetime
from operator import itemgetter
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from carteira.results.folder import is_synthetic
from carteira.warehouse.published import records

log = logging.getLogger(__name__)

# The files have these tables' columns as they are, so rows stay dictionaries.
Row = dict[str, Any]

_STEM = "index_code || '/' || period || '/' || stage || '.r' || revision"
_MEMBERS = f"""
SELECT {_STEM} AS stem, ticker, weight, quantity, close, rank, clause, reason, start_ticker
FROM candidate_revisions WHERE included AND period = ? ORDER BY weight DESC, ticker"""
# The CSV file repeats the revision's columns before and after each member's.
_LEADING_COLUMNS = ("index_code", "period", "stage", "revision", "cutoff_date")
_MEMBER_COLUMNS = ("ticker", "weight", "quantity", "start_ticker")
_TRAILING_COLUMNS = ("complete", "synthetic")


def emit_missing_files(db: DuckDBPyConnection, folder: Path) -> int:
    """Write the files that are not there yet, as INDEX/PERIOD/STAGE.rN.csv and .json. None is ever rewritten."""
    missing: dict[str, set[str]] = defaultdict(set)
    for period, stem in db.sql(f"SELECT period, {_STEM} FROM composition_revisions").fetchall():
        if not (_is_written(f"{folder}/{stem}.csv") and _is_written(f"{folder}/{stem}.json")):
            missing[period].add(stem)
    for period, stems in sorted(missing.items()):
        _emit_period(db, folder, period, stems)
    return sum(len(stems) for stems in missing.values())


def move_files_of_lost_revisions(db: DuckDBPyConnection, folder: Path) -> None:
    """A warehouse that starts again from the archive numbers its revisions from 1, so old files would pass for them."""
    if db.sql("SELECT 1 FROM composition_revisions LIMIT 1").fetchall():
        return
    index_folders = {file.parents[1] for file in folder.glob("*/*/*.r*.csv")}
    if not index_folders:
        return
    kept = folder / f"before-{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
    kept.mkdir(exist_ok=True)
    for index_folder in index_folders:
        index_folder.rename(kept / index_folder.name)
    log.warning("The record of revisions was lost, so they start again from 1. The earlier files are in %s", kept)


def files_of_revisions(db: DuckDBPyConnection, folder: Path) -> list[Path]:
    """Where the files of every stored revision belong."""
    stems = db.sql(f"SELECT {_STEM} FROM composition_revisions ORDER BY ALL").fetchall()
    return [folder / f"{stem}.{suffix}" for (stem,) in stems for suffix in ("csv", "json")]


def csv_file(folder: Path, index_code: str, period: str, stage: str, revision: int) -> Path:
    """Where `emit_missing_files` puts that revision."""
    return folder / index_code / period / f"{stage}.r{revision}.csv"


def _is_written(file: str) -> bool:
    try:
        # Every run asks this of thousands of files, and making a Path of each would double the time.
        return os.stat(file).st_size > 0  # noqa: PTH116
    except FileNotFoundError:
        return False


def _emit_period(db: DuckDBPyConnection, folder: Path, period: str, stems: set[str]) -> None:
    synthetic = is_synthetic(db)
    members = defaultdict(list)
    for member in records(db, _MEMBERS, period):
        members[member.pop("stem")].append(member)
    for revision in records(db, f"SELECT *, {_STEM} AS stem FROM composition_revisions WHERE period = ?", period):
        stem = revision.pop("stem")
        if stem in stems:
            revision["synthetic"] = synthetic
            _write(folder / f"{stem}.csv", _as_csv(revision, members[stem]))
            _write(folder / f"{stem}.json", _as_json(revision, members[stem]))


def _as_csv(revision: Row, members: list[Row]) -> str:
    leading = tuple(str(revision[name]) for name in _LEADING_COLUMNS)
    trailing = tuple(str(revision[name]) for name in _TRAILING_COLUMNS)
    member_cells = itemgetter(*_MEMBER_COLUMNS)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_LEADING_COLUMNS + _MEMBER_COLUMNS + _TRAILING_COLUMNS)
    writer.writerows(leading + member_cells(member) + trailing for member in members)
    return text.getvalue()


def _as_json(revision: Row, members: list[Row]) -> str:
    return json.dumps(revision | {"members": members}, ensure_ascii=False, default=str)


def _write(file: Path, text: str) -> None:
    """Renamed into place, but not synced: a backfill writes thousands, and one left empty by a power cut is redone."""
    file.parent.mkdir(parents=True, exist_ok=True)
    scratch = file.with_name(".part")
    scratch.write_text(text, encoding="utf-8")
    scratch.replace(file)
