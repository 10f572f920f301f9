"""Which results are due by a day, and whether the published file has them."""

from datetime import date

from carteira.calendar import Rebalance, Schedule
from carteira.home import Home
from carteira.warehouse.published import open_published, records


def rebalance_days(schedule: Schedule, day: date) -> dict[Rebalance, date]:
    """The evening on which each stage is emitted, for the period in force on `day` and the next.

    A preview comes on its cut-off, and the final portfolio on the eve of its start: both before B3's.
    """
    period = schedule.period_of(day)
    return {
        stage: schedule.days.shift(stage.start_date, -1) if stage.stage == "final" else stage.cutoff_date
        for stage in (*schedule.stages(period), *schedule.stages(schedule.shift(period, 1)))
    }


def missing_results(home: Home, schedule: Schedule, day: date) -> list[str]:
    """What readers should have by the night of trading day `day` and do not, in words."""
    newest = [stage for stage, emitted_on in rebalance_days(schedule, day).items() if emitted_on <= day][-1]
    with open_published(home) as db:
        missing = [
            f"no {table} for {day}"
            for table in ("quotes", "metrics")
            if not records(db, f"SELECT 1 FROM {table} WHERE date = ? LIMIT 1", day)
        ]
        emitted = records(
            db,
            "SELECT index_code, complete FROM latest_revisions WHERE period = ? AND stage = ? ORDER BY 1",
            *(newest.period, newest.stage),
        )
    if not emitted:
        missing.append(f"no {newest.stage} composition for {newest.period}")
    elif incomplete := [row["index_code"] for row in emitted if not row["complete"]]:
        missing.append(f"an incomplete {newest.stage} composition for {newest.period}: {', '.join(incomplete)}")
    return missing
