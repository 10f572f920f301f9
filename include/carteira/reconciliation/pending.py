"""Finds the first period that must be reconciled again, from a checksum of all that each period's rows rest on.

A table that reconciliation reads must be in `_CHECKSUMS`, or behind `MARKET_CHECKSUMS`. `forecasts` need not be:
those that are scored can no longer change.
"""

from duckdb import DuckDBPyConnection

from carteira.reconciliation.circumstances import NOTICE
from carteira.reconciliation.terms import Terms
from carteira.release import engine_fingerprint

# Stands for what bears on every period. It sorts before them all.
EVERY_PERIOD = "0000-00"

# For each day, a checksum of all that is known of the market up to it. A flag or a change of ticker can come to
# light after the day on which it bears, so each counts from that day.
MARKET_CHECKSUMS = f"""
SELECT date, sum(sum(checksum)) OVER (ORDER BY date) AS checksum
FROM (
    SELECT date, checksum FROM input_checksums WHERE consumer = 'metrics' AND topic NOT LIKE 'levels%'
    UNION ALL SELECT last_cum_date, hash(ticker, kind, applied, evidence) FROM flagged_events
    UNION ALL SELECT first_date - {NOTICE.days}, hash(old_ticker, new_ticker, kind, ratio) FROM ticker_changes
) GROUP BY date"""

_CHECKSUMS = f"""
WITH snapshots AS (
    SELECT period, date, sum(hash(p)) AS checksum FROM official_portfolios p GROUP BY ALL
), by_day AS (
    SELECT date, sum(checksum) AS checksum FROM (
        SELECT date, hash(index_code, portfolio, date, total_return) AS checksum FROM level_steps
        UNION ALL SELECT date, hash(l) FROM raw_levels l
        UNION ALL SELECT date, hash(index_code, date, ticker, cause) FROM portfolio_events
        UNION ALL SELECT last_cum_date, hash(index_code, f) FROM flagged_events f
            JOIN holding_spans h ON h.ticker = f.ticker AND last_cum_date BETWEEN first_date AND last_date
    ) GROUP BY date
), parts AS (
    SELECT period, hash(r)::HUGEINT AS checksum FROM composition_revisions r
    UNION ALL SELECT period, hash(s.checksum, m.checksum)
        FROM snapshots s ASOF LEFT JOIN ({MARKET_CHECKSUMS}) m ON m.date <= s.date
    UNION ALL SELECT period, checksum
        FROM by_day ASOF LEFT JOIN (FROM rebalance_calendar WHERE stage = 'final') ON start_date <= date
    UNION ALL SELECT NULL, hash(c) FROM rebalance_calendar c
    UNION ALL SELECT NULL, hash(date) FROM trading_days
    UNION ALL SELECT NULL, hash(index_code) FROM indices
    -- An accepted batch counts from when it came, which may be before an old revision.
    UNION ALL SELECT NULL, hash(batch_id) FROM batches WHERE status = 'accepted'
    UNION ALL SELECT NULL, hash($1::VARCHAR)
)
SELECT coalesce(period, '{EVERY_PERIOD}'), hex(hash(sum(checksum))) FROM parts GROUP BY ALL ORDER BY ALL"""


def period_checksums(db: DuckDBPyConnection, terms: Terms) -> dict[str, str]:
    return dict(db.execute(_CHECKSUMS, [engine_fingerprint() + terms.as_text()]).fetchall())


def first_changed_period(before: dict[str, str], now: dict[str, str]) -> str | None:
    changed = [period for period in before.keys() | now.keys() if before.get(period) != now.get(period)]
    return min(changed, default=None)
