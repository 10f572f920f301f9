"""How far each new revision of a composition is from the one before it."""

from dataclasses import dataclass
from datetime import datetime

from duckdb import DuckDBPyConnection

from carteira.results.rows import read
from carteira.warehouse.published import RETRACTED

_REVISED = f"""
WITH revisions AS (
    SELECT index_code, period, stage, revision, emitted_at, cause, difference,
        digest = '{RETRACTED}' AS is_retracted,
        lag(digest, 1, '{RETRACTED}') OVER (PARTITION BY index_code, period, stage ORDER BY revision)
            = '{RETRACTED}' AS is_new
    FROM composition_revisions QUALIFY emitted_at >= ?
), weights AS (
    SELECT r.index_code, r.period, r.stage, r.revision, ticker,
        max(weight) FILTER (c.revision < r.revision) AS old, max(weight) FILTER (c.revision = r.revision) AS new
    FROM revisions r JOIN candidate_revisions c USING (index_code, period, stage)
    WHERE c.revision IN (r.revision - 1, r.revision) AND included AND weight IS NOT NULL
        AND NOT is_new AND NOT is_retracted
    GROUP BY ALL
), moves AS (
    SELECT index_code, period, stage, revision,
        list(ticker ORDER BY ticker) FILTER (old IS NULL) AS entries,
        list(ticker ORDER BY ticker) FILTER (new IS NULL) AS exits,
        sum(move) / 2 AS active_share,
        first(ticker ORDER BY move DESC, ticker) AS most_moved,
        first(old ORDER BY move DESC, ticker) AS old_weight,
        first(new ORDER BY move DESC, ticker) AS new_weight
    FROM (SELECT *, abs(coalesce(new, 0) - coalesce(old, 0)) AS move FROM weights) GROUP BY ALL
)
SELECT index_code, period, stage, revision, is_new, is_retracted, cause, difference, most_moved,
    coalesce(entries, []) AS entries, coalesce(exits, []) AS exits, coalesce(active_share, 0) AS active_share,
    coalesce(old_weight, 0) AS old_weight, coalesce(new_weight, 0) AS new_weight
FROM revisions LEFT JOIN moves USING (index_code, period, stage, revision)
ORDER BY round(coalesce(active_share, 0), 9) DESC, period DESC, index_code, stage"""


@dataclass(frozen=True)
class Revised:
    index_code: str
    period: str
    stage: str
    revision: int
    is_new: bool  # there was none before it
    is_retracted: bool  # it can no longer be computed
    cause: str
    difference: str
    entries: list[str]
    exits: list[str]
    active_share: float
    most_moved: str | None  # the ticker whose weight changed most, from `old_weight` to `new_weight`
    old_weight: float
    new_weight: float

    @property
    def follows_from_settings(self) -> bool:
        inputs, _, _files = self.cause.partition("(")
        return "settings" in inputs

    @property
    def name(self) -> str:
        return f"{self.index_code} {self.period} {self.stage}"


def revised_since(db: DuckDBPyConnection, moment: datetime) -> list[Revised]:
    """Those that moved most come first."""
    return read(db, Revised, _REVISED, moment)
