"""The morning's view: is the data sound, what comes next, and how each index stands against B3's."""

from datetime import date, datetime
from typing import Any

import duckdb

from carteira.calendar.trading_days import SAO_PAULO
from carteira.reports import departures, health, track_record
from carteira.reports.lookup import last_day
from carteira.warehouse.published import records

# Without incumbents no earlier portfolio is known, and so no entry or exit is.
_MOVES = """CASE WHEN bool_or(incumbent) THEN count(*) FILTER (included AND NOT incumbent) END AS entries,
    CASE WHEN bool_or(incumbent) THEN count(*) FILTER (incumbent AND NOT included) END AS exits"""
_PARTS = {
    "composition": f"""WITH newest AS (
            SELECT index_code, period, stage, revision, complete,
                'b3_members' IN [input.basis FOR input IN inputs] AS from_b3
            FROM composition_revisions
            QUALIFY row_number() OVER (
                PARTITION BY index_code ORDER BY period DESC, stage = 'final' DESC, stage DESC, revision DESC) = 1
        )
        SELECT newest.*, count(*) FILTER (included) AS members, {_MOVES}
        FROM newest JOIN candidate_revisions USING (index_code, period, stage, revision) GROUP BY ALL""",
    "forecast": f"""SELECT index_code, period, as_of, {_MOVES} FROM forecasts
        WHERE as_of = (SELECT max(as_of) FROM forecasts) GROUP BY ALL""",
    "level": """SELECT index_code, date, carried.level, carried_from, anchor_date, total_return - 1 AS change
        FROM index_levels JOIN level_steps USING (index_code, portfolio, date)
        JOIN carried_levels carried USING (index_code, portfolio, date)
        WHERE portfolio = 'computed' AND variant = 'total_return' AND date = (SELECT max(date) FROM raw_quotes)""",
    "compared": """FROM reconciliation
        QUALIFY row_number() OVER (PARTITION BY index_code ORDER BY members IS NULL, period DESC) = 1""",
}


def indices(db: duckdb.DuckDBPyConnection) -> dict[str, Any]:
    parts = {name: {row["index_code"]: row for row in records(db, sql)} for name, sql in _PARTS.items()}
    listed = records(db, "FROM indices ORDER BY position")
    return {"indices": [row | {name: part.get(row["index_code"]) for name, part in parts.items()} for row in listed]}


def load(db: duckdb.DuckDBPyConnection) -> dict[str, Any]:
    today = datetime.now(SAO_PAULO).date()
    last = last_day(db) or today
    calendar = records(
        db,
        """SELECT *, (SELECT count(*) FROM trading_days WHERE date > $1 AND date <= publish_date) AS days_left
        FROM rebalance_calendar
        WHERE period = (SELECT min(period) FROM rebalance_calendar WHERE start_date > $1) ORDER BY publish_date""",
        last,
    )
    previews = records(
        db, "FROM rebalance_calendar WHERE stage <> 'final' AND publish_date > ? ORDER BY publish_date LIMIT 1", last
    )
    [validation] = records(
        db,
        """SELECT count(*) FILTER (status = 'quarantined') AS quarantined,
            count(*) FILTER (status IN ('loaded', 'accepted')) AS loaded,
            (SELECT count(*) FROM fetch_failures) AS undelivered FROM batches""",
    )
    return indices(db) | {
        "days_behind": _days_between(db, last, today),
        "validation": validation,
        "findings": health.findings(db),
        "calendar": calendar,
        "departures": departures.notices(db),
        "totals": [row for row in track_record.totals(db) if row["live_periods"]],
        "preview": previews[0] if previews else None,
    }


def _days_between(db: duckdb.DuckDBPyConnection, last: date, today: date) -> int:
    """Today is left out, as its quotes come in the evening."""
    return records(db, "SELECT count(*) AS days FROM trading_days WHERE date > ? AND date < ?", last, today)[0]["days"]
