"""Reconciles each period's members and weights: the figures, and each difference with its likely cause."""

from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from carteira.language import phrase
from carteira.reconciliation import pairings
from carteira.reconciliation.causes import Case, Verdict
from carteira.reconciliation.circumstances import Circumstances, Diagnosis
from carteira.reconciliation.comparison import Comparison, Mismatch, circumstances_of, compare, key_of, read_wanted
from carteira.reconciliation.pairings import Pairing
from carteira.reconciliation.tables import Cause, Difference, DifferenceKind, MemberSummary
from carteira.reconciliation.terms import Terms
from carteira.results.criteria import nearest_criterion
from carteira.results.rows import read

_NO_CANDIDATE = Diagnosis(Cause.UNEXPLAINED, phrase("it is no candidate: the index does not take its kind of asset"))
_VERDICTS = """
SELECT fingerprint, ticker, included, reason, checks
FROM candidate_revisions JOIN wanted USING (index_code, period, stage, revision, ticker)"""


@dataclass(frozen=True)
class MemberResults:
    summaries: list[MemberSummary]
    differences: list[Difference]


def stored_results(db: DuckDBPyConnection, since: str) -> MemberResults:
    summaries = "FROM reconciliation WHERE period >= ? AND fingerprint IS NOT NULL ORDER BY index_code, period"
    differences = "FROM reconciliation_differences WHERE period >= ? AND kind <> 'level'"
    return MemberResults(read(db, MemberSummary, summaries, since), read(db, Difference, differences, since))


def reconcile(db: DuckDBPyConnection, terms: Terms, since: str) -> MemberResults:
    """For the periods from `since` on. Stored results are kept where their fingerprint is still the same."""
    paired = {pairing.fingerprint: pairing for pairing in pairings.one_per_period(db, terms, since)}
    stored = stored_results(db, since)
    summaries = [summary for summary in stored.summaries if summary.fingerprint in paired]
    kept = {summary.index_period for summary in summaries}
    differences = [difference for difference in stored.differences if difference.index_period in kept]

    pending = [pairing for pairing in paired.values() if pairing.index_period not in kept]
    if pending:
        fresh = _reconcile_anew(db, terms, pending)
        summaries += fresh.summaries
        differences += fresh.differences
    return MemberResults(summaries, differences)


def _reconcile_anew(db: DuckDBPyConnection, terms: Terms, pending: list[Pairing]) -> MemberResults:
    market = circumstances_of(db, pending)
    comparisons = compare(db, pending, market)
    verdicts = _read_verdicts(db, comparisons)
    results = MemberResults(summaries=[], differences=[])
    for comparison in comparisons:
        pairing = comparison.pairing
        differences = []
        for mismatch in comparison.mismatches:
            verdict = verdicts.get((pairing.fingerprint, mismatch.ticker))
            differences.append(_explain(mismatch, verdict, pairing, market, terms))
        results.summaries.append(_summarise(comparison, differences))
        results.differences.extend(differences)
    return results


def _read_verdicts(db: DuckDBPyConnection, comparisons: list[Comparison]) -> dict[tuple[str, str], Verdict]:
    """By the pairing's fingerprint and the ticker, for the mismatches that count."""
    wanted = []
    for comparison in comparisons:
        key = key_of(comparison.pairing)
        wanted += [key | {"ticker": one.ticker} for one in comparison.mismatches if not one.out_of_reach]
    verdicts = read_wanted(db, Verdict, _VERDICTS, wanted)
    return {(verdict.fingerprint, verdict.ticker): verdict for verdict in verdicts}


def _explain(
    mismatch: Mismatch, verdict: Verdict | None, pairing: Pairing, market: Circumstances, terms: Terms
) -> Difference:
    margin = None
    if mismatch.out_of_reach:
        diagnosis = mismatch.out_of_reach
    elif verdict is None:
        diagnosis = _NO_CANDIDATE
    elif mismatch.kind is DifferenceKind.WEIGHT:
        weighed_by = terms.weighed_by.get(pairing.index_code, [])
        diagnosis = Case(market, pairing, mismatch.security, verdict).diagnose_weight(weighed_by)
    else:
        diagnosis = Case(market, pairing, mismatch.security, verdict).diagnose_name()
        nearest = nearest_criterion(verdict.checks)
        margin = nearest.margin if nearest else None
    return Difference(
        index_code=pairing.index_code,
        period=pairing.period,
        kind=mismatch.kind,
        ticker=mismatch.ticker,
        counted=not mismatch.out_of_reach,
        ours=mismatch.ours,
        official=mismatch.official,
        margin=margin,
        cause=diagnosis.cause,
        detail=diagnosis.detail,
    )


def _summarise(comparison: Comparison, differences: list[Difference]) -> MemberSummary:
    pairing = comparison.pairing
    return MemberSummary(
        index_code=pairing.index_code,
        period=pairing.period,
        stage=pairing.stage,
        revision=pairing.revision,
        official_date=pairing.official_date,
        members=comparison.members,
        missing=len(comparison.tickers(DifferenceKind.MISSING)),
        extra=len(comparison.tickers(DifferenceKind.EXTRA)),
        set_aside=sum(not difference.counted for difference in differences),
        unexplained=sum(difference.cause is Cause.UNEXPLAINED for difference in differences),
        active_share=comparison.active_share,
        median_weight_error=comparison.median_weight_error,
        fingerprint=pairing.fingerprint,
    )
