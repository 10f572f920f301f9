"""Compares daily total returns with those of B3's levels."""

from duckdb import DuckDBPyConnection

from carteira.warehouse.published import records

# Differences in basis points: `gap` for our composition, `b3_gap` for B3's portfolio through our calculator.
_GAPS = """
WITH days AS (SELECT date, lag(date) OVER (ORDER BY date) AS eve FROM trading_days),
official AS (
    SELECT today.index_code, date, today.level / before.level - 1 AS official
    FROM official_levels today JOIN days USING (date)
    JOIN (SELECT index_code, date AS eve, level FROM official_levels) before USING (index_code, eve)
), steps AS (
    SELECT index_code, date, max(total_return - 1) FILTER (portfolio = 'computed') AS ours,
        max(total_return - 1) FILTER (portfolio = 'b3') AS b3
    FROM level_steps SEMI JOIN indices USING (index_code) GROUP BY ALL
), gaps AS (
    SELECT index_code, period, date, ours, official, 1e4 * (ours - official) AS gap, 1e4 * (b3 - official) AS b3_gap
    FROM steps JOIN official USING (index_code, date)
    ASOF JOIN (FROM rebalance_calendar WHERE stage = 'final') ON start_date <= date
)"""
_SUMMARIES = """
SELECT index_code, period, count(gap) AS level_days, median(abs(gap)) AS level_median_bp,
    max(abs(gap)) AS level_max_bp, arg_max(date, abs(gap)) AS level_worst_date,
    round(stddev_samp(gap) * sqrt(252) / 1e4, 10) AS tracking_error,
    median(abs(b3_gap)) AS b3_median_bp, max(abs(b3_gap)) AS b3_max_bp
FROM gaps GROUP BY ALL"""
_DAYS = """,
wide AS (FROM gaps WHERE abs(gap) > $1),
signs AS (
    SELECT index_code, date, string_agg(DISTINCT f.ticker, ', ' ORDER BY f.ticker) AS flagged
    FROM flagged_events f JOIN days ON eve = last_cum_date JOIN holding_spans h USING (ticker)
    WHERE NOT applied AND eve BETWEEN first_date AND last_date GROUP BY ALL
), events AS (
    SELECT index_code, date,
        string_agg(DISTINCT cause || ' of ' || ticker, ', ' ORDER BY cause || ' of ' || ticker) AS events
    FROM portfolio_events WHERE cause NOT IN ('rebalance', 'cash', 'reinvestment') GROUP BY ALL
), estimates AS (
    SELECT index_code, period,
        array_to_string([i.name FOR i IN inputs IF i.basis IN ('estimated', 'b3_members')], ', ') AS estimated
    FROM latest_revisions WHERE stage = 'final'
)
FROM wide LEFT JOIN signs USING (index_code, date) LEFT JOIN events USING (index_code, date)
LEFT JOIN estimates USING (index_code, period)"""


def summaries(db: DuckDBPyConnection) -> list[dict]:
    return records(db, _GAPS + _SUMMARIES)


def differences(db: DuckDBPyConnection, limit_bp: float, compared: dict[tuple[str, str], dict]) -> list[dict]:
    """The days that differ by more than `limit_bp`. `compared` holds each period's row of `reconciliation`."""
    rows = []
    for day in records(db, _GAPS + _DAYS, limit_bp):
        cause, detail = _cause(day, limit_bp, compared[day["index_code"], day["period"]])
        kept = {name: day[name] for name in ("index_code", "period", "date", "ours", "official")}
        detail = f"{day['gap']:+.1f} bp; {detail}"
        rows.append(kept | {"kind": "level", "counted": True, "cause": cause, "detail": detail})
    return rows


def _cause(day: dict, limit_bp: float, period: dict) -> tuple[str, str]:
    b3_gap = day["b3_gap"]
    if b3_gap is not None and abs(b3_gap) <= limit_bp:
        return "composition", f"B3's own portfolio is within {abs(b3_gap):.1f} bp, so our members or weights differ"
    if day["flagged"]:
        return "flagged event", f"an event of {day['flagged']} seems to be missing"
    if day["events"]:
        return "corporate event", f"B3 may have treated this otherwise: {day['events']}"
    if period.get("set_aside"):
        return "names set aside", f"{period['set_aside']} of the period's names lack quotes, or joined or left in it"
    if b3_gap is not None:
        return "unexplained", f"B3's own portfolio is {b3_gap:+.1f} bp off too"
    if period.get("missing") or period.get("extra"):
        return "composition", f"{period['missing'] + period['extra']} names differ from B3's"
    if day["estimated"]:
        return "estimated inputs", f"B3's weights are not held, and ours rest on estimates of: {day['estimated']}"
    return "unexplained", "B3's weights for this period are not held, so the cause cannot be narrowed down"
