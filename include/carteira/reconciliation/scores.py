"""Scores each stage against B3's: its newest revision, and the last ones made without B3's answer."""

from duckdb import DuckDBPyConnection

from carteira.reconciliation import pairings
from carteira.reconciliation.comparison import Comparison, circumstances_of, compare
from carteira.reconciliation.tables import DifferenceKind, RevisionScore
from carteira.reconciliation.terms import Terms
from carteira.results.rows import read


def score(db: DuckDBPyConnection, terms: Terms, since: str) -> list[RevisionScore]:
    """For the periods from `since` on, whose timing must be stored. A score is kept while its fingerprint is."""
    stored = read(db, RevisionScore, "FROM revision_scores WHERE period >= ?", since)
    by_fingerprint = {one.fingerprint: one for one in stored}
    scores = []
    pending = []
    for pairing in pairings.for_track_record(db, terms, since):
        if pairing.fingerprint in by_fingerprint:
            scores.append(by_fingerprint[pairing.fingerprint])
        else:
            pending.append(pairing)
    if pending:
        comparisons = compare(db, pending, circumstances_of(db, pending))
        scores += [_score(comparison) for comparison in comparisons]
    return scores


def _score(comparison: Comparison) -> RevisionScore:
    pairing = comparison.pairing
    return RevisionScore(
        index_code=pairing.index_code,
        period=pairing.period,
        stage=pairing.stage,
        revision=pairing.revision,
        official_stage=pairing.official_stage,
        official_date=pairing.official_date,
        members=comparison.members,
        missing=comparison.tickers(DifferenceKind.MISSING),
        extra=comparison.tickers(DifferenceKind.EXTRA),
        active_share=comparison.active_share,
        fingerprint=pairing.fingerprint,
    )
