"""The morning's view: is the data sound, what comes next, and how each index stands against B3's."""

from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from carteira.calendar import today
from carteira.reports import departures, health, track_record
from carteira.reports.findings import Finding
from carteira.reports.lookup import RunningIndex, listed_indices
from carteira.reports.track_record import StageTotal
from carteira.results.folder import last_day
from carteira.warehouse.published import records
from carteira.web.rendering import Row

# Without incumbents no earlier portfolio is known, and so no entry or exit is.
_MOVES = """CASE WHEN bool_or(incumbent) THEN count(*) FILTER (included AND NOT incumbent) END AS entries,
    CASE WHEN bool_or(incumbent) THEN count(*) FILTER (incumbent AND NOT included) END AS exits"""
_LATEST_COMPOSITIONS = f"""
WITH newest AS (
    SELECT index_code, period, stage, revision, complete, 'b3_members' IN [input.basis FOR input IN inputs] AS from_b3
    FROM latest_revisions
    QUALIFY row_number() OVER (
        PARTITION BY index_code ORDER BY period DESC, stage = 'final' DESC, stage DESC, revision DESC) = 1
)
SELECT newest.*, count(*) FILTER (included) AS members, {_MOVES}
FROM newest JOIN candidate_revisions USING (index_code, period, stage, revision) GROUP BY ALL"""
_LATEST_FORECASTS = f"""
SELECT index_code, period, as_of, {_MOVES} FROM forecasts
WHERE as_of = (SELECT max(as_of) FROM forecasts) GROUP BY ALL"""
_LATEST_LEVELS = """
SELECT index_code, date, carried.level, carried_from, anchor_date, total_return - 1 AS change
FROM index_levels JOIN level_steps USING (index_code, portfolio, date)
JOIN carried_levels carried USING (index_code, portfolio, date)
WHERE portfolio = 'computed' AND variant = 'total_return' AND date = (SELECT max(date) FROM raw_quotes)"""
_LATEST_COMPARISONS = """
FROM reconciliation QUALIFY row_number() OVER (PARTITION BY index_code ORDER BY members IS NULL, period DESC) = 1"""
_NEXT_PERIOD = """
SELECT *, (SELECT count(*) FROM trading_days WHERE date > $1 AND date <= publish_date) AS days_left
FROM rebalance_calendar
WHERE period = (SELECT min(period) FROM rebalance_calendar WHERE start_date > $1) ORDER BY publish_date"""
_NEXT_PREVIEW = "FROM rebalance_calendar WHERE stage <> 'final' AND publish_date > ? ORDER BY publish_date LIMIT 1"
_BATCH_COUNTS = """
SELECT count(*) FILTER (status = 'quarantined') AS quarantined,
    count(*) FILTER (status IN ('loaded', 'accepted')) AS loaded,
    (SELECT count(*) FROM fetch_failures) AS undelivered
FROM batches"""


@dataclass(frozen=True)
class IndexStatus(RunningIndex):
    """An index with the latest of each of its results."""

    composition: Row | None
    forecast: Row | None
    level: Row | None
    compared: Row | None


@dataclass(frozen=True)
class IndicesView:
    indices: list[IndexStatus]


@dataclass(frozen=True)
class Overview(IndicesView):
    days_behind: int
    validation: Row
    findings: list[Finding]
    calendar: list[Row]  # the stages of the next period
    preview: Row | None  # the next one
    departures: list[str]
    totals: list[StageTotal]  # those with a live call


def indices(db: DuckDBPyConnection) -> IndicesView:
    compositions = _by_index(db, _LATEST_COMPOSITIONS)
    forecasts = _by_index(db, _LATEST_FORECASTS)
    levels = _by_index(db, _LATEST_LEVELS)
    comparisons = _by_index(db, _LATEST_COMPARISONS)
    statuses = [
        IndexStatus(
            **vars(index),
            composition=compositions.get(index.index_code),
            forecast=forecasts.get(index.index_code),
            level=levels.get(index.index_code),
            compared=comparisons.get(index.index_code),
        )
        for index in listed_indices(db)
    ]
    return IndicesView(statuses)


def _by_index(db: DuckDBPyConnection, sql: str) -> dict[str, Row]:
    return {row["index_code"]: row for row in records(db, sql)}


def load(db: DuckDBPyConnection) -> Overview:
    last = last_day(db) or today()
    (batch_counts,) = records(db, _BATCH_COUNTS)
    previews = records(db, _NEXT_PREVIEW, last)
    return Overview(
        indices=indices(db).indices,
        days_behind=health.days_behind(db, last, today()),
        validation=batch_counts,
        findings=health.findings(db),
        calendar=records(db, _NEXT_PERIOD, last),
        preview=previews[0] if previews else None,
        departures=departures.notices(db),
        totals=[total for total in track_record.totals(db) if total.live_periods],
    )
