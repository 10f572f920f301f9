"""Chooses which of B3's snapshots each of our revisions is compared with."""

from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.reconciliation.pending import MARKET_CHECKSUMS
from carteira.reconciliation.tables import IndexPeriod
from carteira.reconciliation.terms import Terms
from carteira.results.criteria import StatedInput
from carteira.results.rows import read

# `chosen` picks among `snapshots`. $1 is the first period, and $2 the terms.
_PAIRINGS = """
WITH stored AS (
    SELECT index_code, period, stage, date, basis, count(quantity) > 0 AS has_quantities,
        sum(hash(ticker, quantity)) AS content
    FROM official_portfolios SEMI JOIN indices USING (index_code) WHERE period >= $1 GROUP BY ALL
), snapshots AS (
    -- The opening portfolio has no date. Where a dated one equals it, that date says who had left by then.
    FROM stored QUALIFY basis <> 'period_start'
        OR bool_and(basis = 'period_start') OVER (PARTITION BY index_code, period, stage, content)
), chosen AS ({chosen})
SELECT index_code, period, stage, revision, cutoff_date, complete, inputs, notes, official_stage, official_date, basis,
    md5(concat_ws(' ', index_code, period, stage, revision, digest, official_stage, official_date, content,
        market.checksum, $2::VARCHAR)) AS fingerprint
FROM chosen ASOF LEFT JOIN ({market}) market ON market.date <= official_date
ORDER BY index_code, period"""

_ONE_PER_PERIOD = """
SELECT r.*, s.stage AS official_stage, s.date AS official_date, s.basis, s.content
FROM snapshots s JOIN (FROM latest_revisions WHERE period >= $1) r USING (index_code, period)
WHERE s.stage IN ('final', r.stage)
QUALIFY 1 = row_number() OVER (PARTITION BY index_code, period
    ORDER BY s.stage <> 'final', r.stage <> 'final', r.stage DESC, NOT has_quantities, s.date, s.basis)"""

_EACH_STAGE = """
SELECT r.*, s.stage AS official_stage, s.date AS official_date, s.basis, s.content
FROM (
    FROM composition_revisions JOIN revision_timing USING (index_code, period, stage, revision)
    SEMI JOIN latest_revisions USING (index_code, period, stage) WHERE period >= $1 AND digest <> 'withdrawn'
    QUALIFY revision = max(revision) OVER (PARTITION BY index_code, period, stage)
        OR timing IN ('live', 'replayed')
        AND revision = max(revision) OVER (PARTITION BY index_code, period, stage, timing)
) r JOIN snapshots s USING (index_code, period)
WHERE s.stage = r.stage OR (r.stage = 'preview3' AND s.stage = 'final')
QUALIFY 1 = row_number() OVER (PARTITION BY index_code, period, r.stage, revision
    ORDER BY s.stage <> r.stage, NOT has_quantities, s.date, s.basis)"""


@dataclass(frozen=True)
class Pairing(IndexPeriod):
    """One of our revisions, and the snapshot of B3's that it is compared with."""

    stage: str
    revision: int
    cutoff_date: date
    complete: bool
    inputs: list[StatedInput]
    notes: list[str]
    official_stage: str
    official_date: date
    basis: str  # of the snapshot
    fingerprint: str  # of both sides, the terms, and the market up to the snapshot's day


def one_per_period(db: DuckDBPyConnection, terms: Terms, since: str) -> list[Pairing]:
    """B3's portfolio in force (the earliest, with quantities if any has them), else the last preview of both."""
    return _pairings(db, _ONE_PER_PERIOD, terms, since)


def for_track_record(db: DuckDBPyConnection, terms: Terms, since: str) -> list[Pairing]:
    """Each stage's newest revision, and its last live and last replayed one, with B3's snapshot of that stage.

    B3 fixes members and quantities in its third preview, so the portfolio in force can replace that one alone.
    """
    return _pairings(db, _EACH_STAGE, terms, since)


def _pairings(db: DuckDBPyConnection, chosen: str, terms: Terms, since: str) -> list[Pairing]:
    sql = _PAIRINGS.format(chosen=chosen, market=MARKET_CHECKSUMS)
    return read(db, Pairing, sql, since, terms.as_text())
