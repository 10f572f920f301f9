"""Data quality: what validation said, what it held back, and the events that the feed seems to lack."""

from datetime import date
from typing import Any

import duckdb

from carteira.reports.set_aside import unsettled_rows
from carteira.warehouse.published import records
from carteira.web.charts import chart, series

SHOWN = 300  # rows of one table; a backfill checks thousands of files in a day


def load(db: duckdb.DuckDBPyConnection, day: date | None = None) -> dict[str, Any]:
    days = records(
        db,
        """SELECT checked_at::DATE AS day, count(DISTINCT batch_id) AS batches, count(*) FILTER (success) AS passed,
            count(*) FILTER (NOT success AND severity = 'warning') AS warnings,
            count(*) FILTER (NOT success AND severity = 'error') AS errors
        FROM validations GROUP BY day ORDER BY day DESC""",
    )
    day = day or (days[0]["day"] if days else None)
    expectations = records(
        db,
        """SELECT suite, expectation, severity, count(*) AS runs, count(*) FILTER (NOT success) AS failures
        FROM validations WHERE checked_at::DATE = ? GROUP BY ALL ORDER BY failures DESC, suite, expectation""",
        day,
    )
    failures = records(
        db,
        """SELECT v.*, coalesce(b.name, b.address) AS name FROM validations v LEFT JOIN batches b USING (batch_id)
        WHERE NOT success AND checked_at::DATE = ? ORDER BY severity, batch_id DESC""",
        day,
    )
    held = records(
        db,
        """SELECT * REPLACE (coalesce(name, address) AS name) FROM batches
        WHERE status IN ('quarantined', 'refused', 'accepted') ORDER BY status <> 'quarantined', batch_id DESC""",
    )
    bars = [
        series(name, ((row["day"], row[name.lower()]) for row in reversed(days[:60])), "bars", colour)
        for name, colour in (("Passed", "faint"), ("Warnings", "second"), ("Errors", "bad"))
    ]
    return {
        "days": days,
        "day": day,
        "chart": chart(",.0f", *bars, dated=False, stacked=True) if len(days) > 1 else None,
        "expectations": expectations,
        "failures": failures,
        "held": held,
        "set_aside": unsettled_rows(db),
        "flags": records(db, "FROM flagged_events ORDER BY applied, last_cum_date DESC, ticker"),
        "undelivered": records(db, "FROM fetch_failures ORDER BY since DESC, feed, subject"),
        "shown": SHOWN,
    }
