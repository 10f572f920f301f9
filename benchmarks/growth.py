"""How much the data folder grows in a year at full size. One week of daily runs is measured, and extrapolated."""

import os
import sqlite3
import subprocess
import time
from collections import Counter
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from benchmarks.reference import SHARED, command, environment, move_replay, replay
from carteira.archive import Archive
from carteira.calendar import TradingCalendar
from carteira.feeds.b3.cotahist import COTAHIST
from carteira.home import Home
from carteira.orchestration.launcher import launch
from carteira.orchestration.names import BACKFILL_DAG
from carteira.settings import HousekeepingSettings
from carteira.warehouse.published import open_published

FIRST = date(2025, 5, 5)
A_YEAR_BEFORE = date(2025, 6, 25)
EVE = date(2026, 6, 25)
WEEK = TradingCalendar().between(date(2026, 6, 26), date(2026, 7, 2))
WEEKS_IN_A_YEAR = 52
# The replay has no options or odd lots. This file of B3's has them all.
REAL_DAILY_FILE = SHARED / "samples/cotahist/COTAHIST_D08112024.ZIP"
# Of all the scheduled DAGs together, rounded up.
TASKS_A_DAY = 30
_SECONDS_A_DAY = 86_400


@dataclass(frozen=True)
class Sizes:
    """In bytes, but for `rows`."""

    rows: Counter[str]  # by table
    archived_quotes: int
    archive: int
    emitted: int


def main(folder: Path) -> None:
    home = Home(folder.resolve() / "growth")
    with replay("--full-size") as url:
        start = _run(home, url, A_YEAR_BEFORE)
        eve = _run(home, url, EVE)
        for day in WEEK[:-1]:
            _run(home, url, day)
        airflow = _run_under_airflow(home, url, WEEK[-1])
    end = _sizes(home)

    quotes = (end.archived_quotes - eve.archived_quotes) * WEEKS_IN_A_YEAR
    warehouse = _warehouse_growth(home, start, eve, end)
    yearly = {
        "archive, quotes at the size of B3's files": quotes * _real_to_replayed(home),
        "archive, the rest": (end.archive - eve.archive) * WEEKS_IN_A_YEAR - quotes,
        "private warehouse": warehouse,
        "published file": warehouse,
        "emitted files": eve.emitted - start.emitted,
    }
    _show("Growth in a year", yearly | {"total": sum(yearly.values())})
    _show("Airflow's files, at the default retention", airflow)


def _run(home: Home, url: str, day: date) -> Sizes:
    move_replay(url, day)
    subprocess.run(command("run", "--from", FIRST, "--to", day), env=environment(home.root, url), check=True)
    return _sizes(home)


def _sizes(home: Home) -> Sizes:
    with open_published(home) as db:
        tables = db.sql("SELECT table_name FROM duckdb_tables()").fetchall()
        rows = Counter({table: len(db.table(table)) for (table,) in tables})
    archive = Archive(home.archive)
    quotes = {archive.path(entry.sha256) for entry in archive.entries.values() if entry.kind == COTAHIST.kind}
    return Sizes(rows, _on_disk(quotes), _on_disk(home.archive.rglob("*")), _on_disk(home.compositions.rglob("*")))


def _on_disk(paths: Iterable[Path]) -> int:
    """A small file takes a whole block."""
    return sum(path.lstat().st_blocks * 512 for path in paths)


def _real_to_replayed(home: Home) -> float:
    archive = Archive(home.archive)
    daily = [entry for entry in archive.entries.values() if entry.subject.startswith("COTAHIST_D")]
    return REAL_DAILY_FILE.stat().st_size / archive.path(daily[-1].sha256).stat().st_size


def _warehouse_growth(home: Home, start: Sizes, eve: Sizes, end: Sizes) -> float:
    """The file grows in steps, so rows are counted, and each table's are given their present size.

    A year in bulk has all the rebalances, and the week has what only daily runs write, such as forecasts.
    """
    rows_a_year = eve.rows - start.rows
    for table, rows in (end.rows - eve.rows).items():
        rows_a_year[table] = max(rows_a_year[table], rows * WEEKS_IN_A_YEAR)
    blocks = _blocks_by_table(home, end.rows)
    # The file's free and shared space is spread over the blocks in use.
    block_bytes = home.published.stat().st_size / blocks.total()
    return sum(rows / end.rows[table] * blocks[table] * block_bytes for table, rows in rows_a_year.items())


def _blocks_by_table(home: Home, tables: Iterable[str]) -> Counter[str]:
    sql = """SELECT count(DISTINCT block)
        FROM pragma_storage_info(?), unnest([block_id] || additional_block_ids) AS used(block) WHERE block >= 0"""
    with open_published(home) as db:
        return Counter({table: db.execute(sql, [table]).fetchall()[0][0] for table in tables})


def _run_under_airflow(home: Home, url: str, day: date) -> dict[str, float]:
    move_replay(url, day)
    os.environ["CARTEIRA_B3_URL"] = url
    with launch(home) as api:
        logs = api.instance.logs
        api.unpause(BACKFILL_DAG)
        started = time.monotonic()
        components_before = _on_disk(logs.rglob("*"))
        database_before = _database_bytes(home)
        run_id = api.trigger(BACKFILL_DAG, last=day.isoformat())
        if not api.wait_for_run(BACKFILL_DAG):
            raise RuntimeError(f"the run failed; see {logs}")
        tasks = api.call("GET", f"dags/{BACKFILL_DAG}/dagRuns/{run_id}/taskInstances")["total_entries"]
        days = (time.monotonic() - started) / _SECONDS_A_DAY
        task_logs = _on_disk(logs.glob("dag_id=*/**/*"))
        components = _on_disk(logs.rglob("*")) - task_logs - components_before
        database = _database_bytes(home) - database_before
    kept = HousekeepingSettings()
    tasks_kept = TASKS_A_DAY * kept.history_days
    return {
        "task logs": task_logs / tasks * tasks_kept,
        "database": database_before + database / tasks * tasks_kept,
        "components' logs, if always as busy and not compressed": components / days * kept.log_days,
    }


def _database_bytes(home: Home) -> int:
    """Of what is stored, since a few rows rarely take a new page."""
    with closing(sqlite3.connect(home.airflow / "airflow.db")) as db:
        return db.execute("SELECT sum(pgsize - unused) FROM dbstat").fetchone()[0]


def _show(title: str, sizes: dict[str, float]) -> None:
    print(title)
    for name, size in sizes.items():
        print(f"  {name}: {size / 1e6:,.0f} MB")
