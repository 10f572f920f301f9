"""Recreates the private warehouse from the archive. The old one stays in place until the new one is whole."""

import logging
import shutil
from contextlib import closing
from pathlib import Path

import duckdb
import pyarrow as pa

from carteira.calendar import Schedule
from carteira.context import Context
from carteira.errors import CarteiraError
from carteira.filing import refile
from carteira.home import Home
from carteira.loading.loader import Loader
from carteira.settings import load_settings
from carteira.warehouse.migrations import check_version, current_version, migrate
from carteira.warehouse.published import OFFLINE
from carteira.warehouse.store import Warehouse

log = logging.getLogger(__name__)

# What was emitted, and how B3 answered, cannot be worked out from the archive.
_WHOLE_TABLES = (
    "composition_revisions",
    "candidate_revisions",
    "forecasts",
    "alerts",
    "alert_deliveries",
    "fetch_log",
    "fetch_failures",
)
CARRIED = {table: f"FROM {table}" for table in _WHOLE_TABLES} | {
    "state": "FROM state WHERE key IN ('covered_from', 'intake_unfinished')",
    "batches": "SELECT batch_id, status FROM batches",
}


def rebuild_private(home: Home) -> None:
    """The caller holds the writer's lock."""
    settings, scratch = load_settings(home), Home(home.private / "rebuild")
    shutil.rmtree(scratch.root, ignore_errors=True)
    try:
        with closing(Warehouse(scratch)) as warehouse:
            private = home.private / warehouse.file.name
            salvaged = {file: _salvage(file, scratch.root / "old.duckdb") for file in (private, home.published)}
            context = Context(home, settings, Schedule(settings.calendar), warehouse)
            _fill(context, salvaged[private] or salvaged[home.published])
            warehouse.execute("CHECKPOINT")
        for file, carried in salvaged.items():
            if file.exists() and not carried:
                log.warning(
                    "Kept the unreadable file as %s", shutil.copyfile(file, home.private / f"unreadable-{file.name}")
                )
        _write_log(private).unlink(missing_ok=True)
        warehouse.file.replace(private)
    finally:
        shutil.rmtree(scratch.root, ignore_errors=True)


def _fill(context: Context, old: dict[str, pa.Table]) -> None:
    warehouse, loader = context.warehouse, Loader(context)
    statuses = {row["batch_id"]: row["status"] for row in old["batches"].to_pylist()} if old else {}
    if not loader.archive.entries:
        raise CarteiraError(f"{loader.archive.manifest} is missing or empty, so there is nothing to rebuild from")
    if lost := statuses.keys() - loader.archive.entries.keys():
        raise CarteiraError(
            f"{loader.archive.manifest} lacks {len(lost):,} of the warehouse's batches; restore it from a backup. "
            "Nothing was changed."
        )
    for table, rows in old.items():
        if table != "batches":
            warehouse.insert(table, rows)
    loader.load_pending()
    refile(context)
    if old:  # replaying old quarantines and acceptances must not alter what is owed today
        warehouse.replace("fetch_failures", old["fetch_failures"], "since")
    left_out = warehouse.records("SELECT batch_id, detail FROM batches WHERE status IN ('quarantined', 'refused')")
    for row in left_out:
        if statuses.get(row["batch_id"]) == "loaded":
            log.warning("Batch %s was loaded before, and is not now: %s", row["batch_id"], row["detail"])


def _salvage(file: Path, copy: Path) -> dict[str, pa.Table]:
    """What is carried over from `file`, or nothing if it is unreadable. Opening may write, so a copy is read."""
    if not file.exists():
        return {}
    shutil.copyfile(file, copy)
    if _write_log(file).exists():
        shutil.copyfile(_write_log(file), _write_log(copy))
    try:
        with duckdb.connect(copy, config=OFFLINE) as db:
            if check_version(db, file) < current_version():
                migrate(db, file)
            return {table: db.sql(query).to_arrow_table() for table, query in CARRIED.items()}
    except duckdb.Error as error:
        if "No space left" in str(error):
            raise
        log.warning("%s is unreadable, so nothing is carried over from it: %s", file, error)
        return {}
    finally:
        copy.unlink()
        _write_log(copy).unlink(missing_ok=True)


def _write_log(file: Path) -> Path:
    return file.with_name(f"{file.name}.wal")
