"""Compares daily total returns with those of B3's levels."""

from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.language import counted_phrase, phrase
from carteira.reconciliation.circumstances import Diagnosis
from carteira.reconciliation.tables import Cause, Difference, DifferenceKind, IndexPeriod, LevelSummary, MemberSummary
from carteira.results.rows import read, scalar

_FIRST_DAY = "SELECT min(start_date) FROM rebalance_calendar WHERE period >= ?"
# Each day from $1 on, in basis points: `gap` for our composition, `b3_gap` for B3's portfolio through our calculator.
_GAPS = """
CREATE OR REPLACE TEMP TABLE level_gaps AS
WITH days AS (
    SELECT date, lag(date) OVER (ORDER BY date) AS eve FROM trading_days QUALIFY date >= $1
), closes AS MATERIALIZED (
    SELECT index_code, date, level FROM official_levels WHERE date >= (SELECT min(eve) FROM days)
), official AS (
    SELECT today.index_code, days.date, eve, today.level / before.level - 1 AS official
    FROM days JOIN closes today USING (date)
    JOIN closes before ON before.index_code = today.index_code AND before.date = eve
), steps AS (
    SELECT index_code, date,
        max(total_return - 1) FILTER (portfolio = 'computed') AS ours,
        max(total_return - 1) FILTER (portfolio = 'b3') AS b3
    FROM level_steps SEMI JOIN indices USING (index_code) WHERE date >= $1 GROUP BY ALL
)
SELECT index_code, period, date, eve, ours, official, 1e4 * (ours - official) AS gap, 1e4 * (b3 - official) AS b3_gap
FROM steps JOIN official USING (index_code, date)
ASOF JOIN (FROM rebalance_calendar WHERE stage = 'final') ON start_date <= date"""

_SUMMARIES = """
SELECT index_code, period,
    count(gap) AS level_days,
    median(abs(gap)) AS level_median_bp,
    max(abs(gap)) AS level_max_bp,
    arg_max(date, abs(gap)) AS level_worst_date,
    round(stddev_samp(gap) * sqrt(252) / 1e4, 10) AS tracking_error,
    median(abs(b3_gap)) AS b3_median_bp,
    max(abs(b3_gap)) AS b3_max_bp
FROM level_gaps GROUP BY ALL"""

_WIDE_GAPS = """
WITH flags AS (
    SELECT index_code, last_cum_date AS eve, string_agg(DISTINCT f.ticker, ', ' ORDER BY f.ticker) AS flagged
    FROM flagged_events f JOIN holding_spans USING (ticker)
    WHERE NOT applied AND last_cum_date BETWEEN first_date AND last_date GROUP BY ALL
), events AS (
    SELECT index_code, date,
        string_agg(DISTINCT cause || ' of ' || ticker, ', ' ORDER BY cause || ' of ' || ticker) AS events
    FROM portfolio_events WHERE date >= $1 AND cause NOT IN ('rebalance', 'cash', 'reinvestment') GROUP BY ALL
), estimates AS (
    SELECT index_code, period,
        array_to_string([i.name FOR i IN inputs IF i.basis IN ('estimated', 'b3_members')], ', ') AS estimated
    FROM latest_revisions WHERE stage = 'final' AND period >= $2
)
FROM level_gaps LEFT JOIN flags USING (index_code, eve) LEFT JOIN events USING (index_code, date)
LEFT JOIN estimates USING (index_code, period)
WHERE abs(gap) > $3"""


@dataclass(frozen=True)
class LevelResults:
    summaries: list[LevelSummary]
    differences: list[Difference]


@dataclass(frozen=True)
class _WideGap(IndexPeriod):
    """A day on which our return is far from B3's, with what may account for it."""

    date: date
    ours: float
    official: float
    gap: float
    b3_gap: float | None
    flagged: str | None  # members with a flagged event
    events: str | None  # what changed the portfolio
    estimated: str | None  # the composition's estimated inputs


def reconcile(db: DuckDBPyConnection, drift_bp: float, since: str, members: list[MemberSummary]) -> LevelResults:
    """For the periods from `since` on: their figures, and the days that differ by more than `drift_bp`."""
    first_day = scalar(db, _FIRST_DAY, since) or date.max
    db.execute(_GAPS, [first_day])
    summaries = read(db, LevelSummary, _SUMMARIES)
    days = read(db, _WideGap, _WIDE_GAPS, first_day, since, drift_bp)
    db.execute("DROP TABLE level_gaps")

    names_by_period = {summary.index_period: summary for summary in members}
    differences = []
    for day in days:
        diagnosis = _diagnose(day, drift_bp, names_by_period.get(day.index_period))
        differences.append(_difference(day, diagnosis))
    return LevelResults(summaries, differences)


def _difference(day: _WideGap, diagnosis: Diagnosis) -> Difference:
    return Difference(
        index_code=day.index_code,
        period=day.period,
        kind=DifferenceKind.LEVEL,
        date=day.date,
        ours=day.ours,
        official=day.official,
        cause=diagnosis.cause,
        detail=phrase("{gap:+.1f} bp; {detail}", gap=day.gap, detail=diagnosis.detail),
    )


def _diagnose(day: _WideGap, drift_bp: float, names: MemberSummary | None) -> Diagnosis:
    if day.b3_gap is not None and abs(day.b3_gap) <= drift_bp:
        detail = phrase(
            "B3's own portfolio is within {gap:.1f} bp, so our members or weights differ", gap=abs(day.b3_gap)
        )
        return Diagnosis(Cause.COMPOSITION, detail)
    if day.flagged:
        return Diagnosis(Cause.FLAGGED_EVENT, phrase("an event of {tickers} seems to be missing", tickers=day.flagged))
    if day.events:
        return Diagnosis(
            Cause.CORPORATE_EVENT, phrase("B3 may have treated this otherwise: {events}", events=day.events)
        )
    if names and names.set_aside:
        detail = counted_phrase(
            "{count} of the period's names lack quotes, or joined or left in it", count=names.set_aside
        )
        return Diagnosis(Cause.NAMES_SET_ASIDE, detail)
    if day.b3_gap is not None:
        return Diagnosis(Cause.UNEXPLAINED, phrase("B3's own portfolio is {gap:+.1f} bp off too", gap=day.b3_gap))
    if names and (names.missing or names.extra):
        return Diagnosis(
            Cause.COMPOSITION, counted_phrase("{count} names differ from B3's", count=names.missing + names.extra)
        )
    if day.estimated:
        detail = phrase("B3's weights are not held, and ours rest on estimates of: {inputs}", inputs=day.estimated)
        return Diagnosis(Cause.ESTIMATED_INPUTS, detail)
    detail = phrase("B3's weights for this period are not held, so the cause cannot be narrowed down")
    return Diagnosis(Cause.UNEXPLAINED, detail)
