"""Scores each stage against B3's: its newest revision, and the last ones made without B3's answer."""

from duckdb import DuckDBPyConnection

from carteira.reconciliation import members
from carteira.warehouse.published import records

# B3 fixes members and quantities in its third preview, so the portfolio in force can stand in for that one alone.
_CHOSEN = """
SELECT r.*, s.stage AS official_stage, s.date AS official_date, s.basis, s.content
FROM (
    FROM composition_revisions JOIN revision_timing USING (index_code, period, stage, revision)
    QUALIFY revision = max(revision) OVER (PARTITION BY index_code, period, stage)
        OR timing IN ('live', 'replayed')
        AND revision = max(revision) OVER (PARTITION BY index_code, period, stage, timing)
) r JOIN snapshots s USING (index_code, period) SEMI JOIN indices USING (index_code)
WHERE s.stage = r.stage OR (r.stage = 'preview3' AND s.stage = 'final')
QUALIFY 1 = row_number() OVER (PARTITION BY index_code, period, r.stage, revision
    ORDER BY s.stage <> r.stage, NOT has_quantities, s.date, s.basis)"""
_KEY = ("index_code", "period", "stage", "revision")


def score(db: DuckDBPyConnection) -> list[dict]:
    """The rows of `revision_scores`. Stored ones are kept where their fingerprint still holds."""
    stored = {_identity(row): row for row in records(db, "FROM revision_scores")}
    pairs = members.pairs(db, _CHOSEN)
    kept = [stored[_identity(pair)] for pair in pairs if _identity(pair) in stored]
    pending = [pair for pair in pairs if _identity(pair) not in stored]
    return kept + [_row(comparison) for comparison in members.measure(db, pending)]


def _identity(row: dict) -> tuple:
    return tuple(row[name] for name in (*_KEY, "fingerprint"))


def _row(comparison: members.Comparison) -> dict:
    row = {name: comparison.revision[name] for name in (*_KEY, "official_stage", "official_date", "fingerprint")}
    counted = [difference for difference in comparison.differences.values() if difference["counted"]]
    for kind in ("missing", "extra"):
        row[kind] = sorted(difference["ticker"] for difference in counted if difference["kind"] == kind)
    row["members"] = comparison.figures["members"]
    row["active_share"] = comparison.figures.get("active_share")
    return row
