"""Scores the stored forecasts' probabilities of an entry or exit against B3's final portfolios."""

from dataclasses import dataclass, replace
from itertools import pairwise

from duckdb import DuckDBPyConnection

from carteira.reconciliation import pairings
from carteira.reconciliation.comparison import OFFICIAL_MEMBERS, circumstances_of, key_of, read_wanted
from carteira.reconciliation.tables import IndexPeriod, Timing
from carteira.reconciliation.terms import Terms
from carteira.release import engine_fingerprint

# Most candidates are nowhere near a change. They have the first band to themselves, or they would flatter the second.
_BAND_EDGES = (0, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 1)
_BANDS = ", ".join(str(band) for band in pairwise(_BAND_EDGES))

# Once our final portfolio exists, no forecast from before its cut-off can be added. So only the comparison can change.
_CHECKSUMS = """
SELECT period, hex(hash(sum(hash(fingerprint)), $1::VARCHAR)) FROM reconciliation
WHERE stage = 'final' GROUP BY period ORDER BY period"""

_SCORES = f"""
WITH evenings AS (
    SELECT fingerprint, index_code, period, as_of, ticker, incumbent, made_at,
        round(if(incumbent, 1 - probability, probability), 9) AS of_a_change
    FROM forecasts f JOIN wanted USING (index_code, period)
    WHERE as_of < f.cutoff_date AND probability IS NOT NULL
), with_incumbents AS (
    SELECT DISTINCT fingerprint, as_of FROM evenings WHERE incumbent
), deadlines AS (
    -- Midnight in São Paulo at the end of the next trading day, in UTC.
    SELECT date AS as_of, lead(date) OVER (ORDER BY date) + INTERVAL 27 HOURS AS live_until FROM trading_days
), calls AS (
    SELECT fingerprint, index_code, period, coalesce(security, e.ticker) AS security, incumbent,
        if(made_at < live_until, 'live', 'replayed') AS timing,
        band_from, band_to, count(*) AS calls, avg(of_a_change) AS probability
    FROM evenings e SEMI JOIN with_incumbents USING (fingerprint, as_of)
    JOIN deadlines USING (as_of)
    JOIN (VALUES {_BANDS}) bands(band_from, band_to)
        ON of_a_change >= band_from AND (of_a_change < band_to OR band_to = 1)
    LEFT JOIN listings l ON l.ticker = e.ticker AND as_of BETWEEN valid_from AND valid_to
    GROUP BY ALL
)
SELECT calls.*, security AS ticker, incumbent <> (official.security IS NOT NULL) AS changed
FROM calls LEFT JOIN (SELECT DISTINCT fingerprint, security FROM ({OFFICIAL_MEMBERS})) official
    USING (fingerprint, security)
ORDER BY ALL"""


@dataclass(frozen=True)
class ForecastScore(IndexPeriod):
    """A row of `forecast_scores`."""

    ticker: str
    timing: Timing
    incumbent: bool
    band_from: float
    band_to: float
    calls: int
    probability: float
    changed: bool


def period_checksums(db: DuckDBPyConnection) -> dict[str, str]:
    """A period is scored again when its checksum changes. Call it after `reconciliation` is brought up to date."""
    return dict(db.execute(_CHECKSUMS, [engine_fingerprint()]).fetchall())


def score(db: DuckDBPyConnection, terms: Terms, since: str) -> list[ForecastScore]:
    """For the periods from `since` on. Assets that reconciliation would set aside are left out."""
    paired = pairings.one_per_period(db, terms, since)
    finals = {pairing.index_period: pairing for pairing in paired if pairing.stage == "final"}
    by_security = read_wanted(db, ForecastScore, _SCORES, [key_of(pairing) for pairing in finals.values()])
    if not by_security:
        return []

    scored = {row.index_period for row in by_security}
    market = circumstances_of(db, [finals[index_period] for index_period in scored])
    scores = []
    for row in by_security:
        final = finals[row.index_period]
        security = row.ticker  # a security is named by its latest ticker
        if not market.out_of_reach(security, final.cutoff_date, final.official_date):
            scores.append(replace(row, ticker=market.listings.code_on(security, final.cutoff_date)))
    return scores
