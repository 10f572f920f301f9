"""The track record as people read it: by stage and period, and summed up for each index and stage."""

from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from carteira.reports.summaries import query_table
from carteira.reports.tables import Table
from carteira.results.rows import read

_STAGES = """
SELECT * EXCLUDE (position) REPLACE (
    array_to_string(live_missing, ' ') AS live_missing,
    array_to_string(live_extra, ' ') AS live_extra,
    array_to_string(live_used, '; ') AS live_used)
FROM track_record JOIN (SELECT index_code, position FROM indices) USING (index_code)
WHERE index_code = coalesce($1, index_code) AND period = coalesce($2, period)
ORDER BY position, period, stage = 'final', stage"""
_TOTALS = """
SELECT index_code, stage,
    count(live_revision) AS live_periods,
    (sum(members) FILTER (live_revision IS NOT NULL))::BIGINT AS live_members,
    sum(live_wrong)::BIGINT AS live_wrong,
    median(live_active_share) AS live_active_share,
    (sum(hindsight_wrong) FILTER (live_revision IS NOT NULL))::BIGINT AS hindsight_wrong_in_live_periods,
    count(replayed_revision) AS replayed_periods,
    sum(replayed_wrong)::BIGINT AS replayed_wrong,
    count(*) AS hindsight_periods,
    sum(members)::BIGINT AS hindsight_members,
    sum(hindsight_wrong)::BIGINT AS hindsight_wrong,
    median(hindsight_active_share) AS hindsight_active_share
FROM track_record JOIN indices USING (index_code)
WHERE index_code = coalesce($1, index_code)
GROUP BY index_code, position, stage ORDER BY position, stage = 'final', stage"""


@dataclass(frozen=True)
class StageTotal:
    """One stage of one index over all periods. Names are summed, and active shares are medians."""

    index_code: str
    stage: str
    live_periods: int
    live_members: int | None
    live_wrong: int | None
    live_active_share: float | None
    hindsight_wrong_in_live_periods: int | None
    replayed_periods: int
    replayed_wrong: int | None
    hindsight_periods: int
    hindsight_members: int
    hindsight_wrong: int
    hindsight_active_share: float | None


def stages(db: DuckDBPyConnection, index_code: str | None = None, period: str | None = None) -> Table:
    """The rows of `track_record`, with its lists as text."""
    return query_table(db, "track_record", _STAGES, index_code, period)


def totals(db: DuckDBPyConnection, index_code: str | None = None) -> list[StageTotal]:
    return read(db, StageTotal, _TOTALS, index_code)
