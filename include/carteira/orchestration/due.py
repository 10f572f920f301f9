"""Which results are due by a day, and whether the published file has them."""

from datetime import date

import duckdb

from carteira.calendar import Rebalance, Schedule
from carteira.home import Home
from carteira.warehouse.published import open_published, records


def rebalance_days(schedule: Schedule, day: date) -> dict[Rebalance, date]:
    """The evening on which each stage is emitted, for the period in force on `day` and the next.

    A preview comes on its cut-off, and the final portfolio on the eve of its start: both before B3's.
    """
    period = schedule.period_of(day)
    evenings = {}
    for stage in (*schedule.stages(period), *schedule.stages(schedule.shift(period, 1))):
        is_final = stage.stage == "final"
        evenings[stage] = schedule.days.shift(stage.start_date, -1) if is_final else stage.cutoff_date
    return evenings


def newest_stage_due(schedule: Schedule, day: date) -> Rebalance:
    """By the night of `day`."""
    due = [stage for stage, evening in rebalance_days(schedule, day).items() if evening <= day]
    return due[-1]


def missing_results(home: Home, schedule: Schedule, day: date) -> list[str]:
    """What readers should have by the night of trading day `day` and do not, in words."""
    with open_published(home) as db:
        return _missing_days(db, day) + _missing_compositions(db, newest_stage_due(schedule, day))


def _missing_days(db: duckdb.DuckDBPyConnection, day: date) -> list[str]:
    missing = []
    for table in ("quotes", "metrics"):
        if not records(db, f"SELECT 1 FROM {table} WHERE date = ? LIMIT 1", day):
            missing.append(f"no {table} for {day}")
    return missing


def _missing_compositions(db: duckdb.DuckDBPyConnection, newest: Rebalance) -> list[str]:
    sql = "SELECT index_code, complete FROM latest_revisions WHERE period = ? AND stage = ? ORDER BY index_code"
    emitted = records(db, sql, newest.period, newest.stage)
    if not emitted:
        return [f"no {newest.stage} composition for {newest.period}"]
    incomplete = [row["index_code"] for row in emitted if not row["complete"]]
    if incomplete:
        return [f"an incomplete {newest.stage} composition for {newest.period}: {', '.join(incomplete)}"]
    return []
