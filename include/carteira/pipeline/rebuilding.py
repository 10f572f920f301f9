"""Recreates the private warehouse from the archive. The old one stays in place until the new one is whole."""

import logging
import shutil
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import duckdb
import pyarrow as pa

from carteira.archive import Archive
from carteira.calendar import Schedule
from carteira.context import Context
from carteira.errors import CarteiraError
from carteira.filing import refile
from carteira.home import Home
from carteira.loading.batch import Status
from carteira.loading.loader import Loader
from carteira.schema import current_version
from carteira.settings import load_settings
from carteira.warehouse.frames import fingerprint_of
from carteira.warehouse.migrations import check_version, migrate
from carteira.warehouse.published import OFFLINE
from carteira.warehouse.store import Warehouse

log = logging.getLogger(__name__)

# What was emitted, and how B3 answered, cannot be worked out from the archive.
_CARRIED_TABLES = (
    "composition_revisions",
    "candidate_revisions",
    "forecasts",
    "alerts",
    "alert_deliveries",
    "fetch_log",
    "fetch_failures",
)
_CARRIED_STATE = "INSERT INTO state FROM old.state WHERE key IN ('covered_from', 'intake_unfinished')"
# Years of forecasts stream through. Without a limit, DuckDB would keep every block that it has read or written.
# Each thread holds a group of rows, so their number is limited too.
_LIMITS = "SET memory_limit = '512MB'; SET threads = 2"
_NO_LIMITS = "RESET memory_limit; RESET threads"


@dataclass(frozen=True)
class _Salvage:
    """A copy of the old warehouse, in today's format, whose carried tables were all read without a fault."""

    copy: Path
    statuses: dict[int, str]  # by batch_id
    fetch_failures: pa.Table


def rebuild_private(home: Home) -> None:
    """The caller holds the writer's lock."""
    settings = load_settings(home)
    scratch = Home(home.private / "rebuild")
    shutil.rmtree(scratch.root, ignore_errors=True)
    try:
        with closing(Warehouse(scratch)) as warehouse:
            copies = scratch.root / "old"
            salvaged = {file: _salvage(file, copies / file.name) for file in (home.warehouse, home.published)}
            context = Context(home, settings, Schedule(settings.calendar), warehouse)
            _fill(context, salvaged[home.warehouse] or salvaged[home.published])
            warehouse.execute("CHECKPOINT")
        for file, salvage in salvaged.items():
            if file.exists() and salvage is None:
                kept = shutil.copyfile(file, home.private / f"unreadable-{file.name}")
                log.warning("Kept the unreadable file as %s", kept)
        _write_log(home.warehouse).unlink(missing_ok=True)
        warehouse.file.replace(home.warehouse)
    finally:
        shutil.rmtree(scratch.root, ignore_errors=True)


def _fill(context: Context, old: _Salvage | None) -> None:
    warehouse = context.warehouse
    loader = Loader(context)
    _refuse_if_incomplete(loader.archive, old)
    if old:
        _carry_over(warehouse, old.copy)
        shutil.rmtree(old.copy.parent)  # the replay needs the room
    loader.load_pending()
    refile(context, loader.archive)
    if old:
        # Replaying old quarantines and acceptances must not alter what is undelivered today.
        warehouse.replace("fetch_failures", old.fetch_failures)
        _warn_of_batches_no_longer_loaded(warehouse, old)


def _carry_over(warehouse: Warehouse, old_file: Path) -> None:
    path = str(old_file).replace("'", "''")
    warehouse.execute(f"ATTACH '{path}' AS old (READ_ONLY)")
    warehouse.execute(_LIMITS)
    for table in _CARRIED_TABLES:
        warehouse.execute(f"INSERT INTO {table} BY NAME FROM old.{table}")
    warehouse.execute(_CARRIED_STATE)
    warehouse.execute("DETACH old")
    warehouse.execute(_NO_LIMITS)


def _refuse_if_incomplete(archive: Archive, old: _Salvage | None) -> None:
    if not archive.entries:
        raise CarteiraError(f"{archive.manifest} is missing or empty, so there is nothing to rebuild from")
    lost = old.statuses.keys() - archive.entries.keys() if old else set()
    if lost:
        raise CarteiraError(
            f"{archive.manifest} lacks {len(lost):,} of the warehouse's batches; restore it from a backup. "
            "Nothing was changed."
        )


def _warn_of_batches_no_longer_loaded(warehouse: Warehouse, old: _Salvage) -> None:
    left_out = warehouse.records("SELECT batch_id, detail FROM batches WHERE status IN ('quarantined', 'refused')")
    for row in left_out:
        if old.statuses.get(row["batch_id"]) in (Status.LOADED, Status.ACCEPTED):
            log.warning("Batch %s was loaded before, and is not now: %s", row["batch_id"], row["detail"])


def _salvage(file: Path, copy: Path) -> _Salvage | None:
    """None if `file` is absent or unreadable. Opening may write, so a copy is read."""
    if not file.exists():
        return None
    copy.parent.mkdir(exist_ok=True)
    shutil.copyfile(file, copy)
    if _write_log(file).exists():
        shutil.copyfile(_write_log(file), _write_log(copy))
    try:
        with duckdb.connect(copy, config=OFFLINE) as db:
            if check_version(db, file) < current_version():
                migrate(db, file)
            db.execute(_LIMITS)
            for table in _CARRIED_TABLES:
                fingerprint_of(db, table)  # reads every block, and so finds a damaged one
            statuses = dict(db.sql("SELECT batch_id, status FROM batches").fetchall())
            return _Salvage(copy, statuses, db.table("fetch_failures").to_arrow_table())
    except duckdb.Error as error:
        is_the_machines_fault = isinstance(error, duckdb.OutOfMemoryException) or "No space left" in str(error)
        if is_the_machines_fault:
            raise
        log.warning("%s is unreadable, so nothing is carried over from it: %s", file, error)
        return None


def _write_log(file: Path) -> Path:
    return file.with_name(f"{file.name}.wal")
