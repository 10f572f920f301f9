"""What needs attention in the published file, and the command that mends it. Cheap enough for every page view."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from zoneinfo import ZoneInfo

from duckdb import DuckDBPyConnection

from carteira.reports.lookup import is_synthetic, last_day
from carteira.reports.set_aside import unsettled_rows
from carteira.warehouse.published import records

# An error is a fault that makes results late or wrong. A warning may be one; info is how things stand.
SEVERITIES = ("error", "warning", "info")
_SHOWN = 8
_LARGEST_FALL, _LARGEST_RISE = -0.3, 0.5
_JUMP_DAYS, _FLAG_DAYS, _ALERT_DAYS = 90, 365, 7
_UNDELIVERED = {
    "free_float": "CVM has not delivered some reference forms",
    "registry": "CVM has not delivered some registration forms",
    "bdrs": "B3 has not delivered some BDRs' events",
}


@dataclass(frozen=True)
class Finding:
    severity: str  # one of SEVERITIES
    title: str
    detail: str
    mend: str  # a command, or several lines of them


def findings(db: DuckDBPyConnection, today: date | None = None) -> list[Finding]:
    """The gravest first."""
    found = [*_intake(db), *_set_aside(db)]
    if last := last_day(db):
        found += _staleness(db, last, today or datetime.now(ZoneInfo("America/Sao_Paulo")).date())
        for check in (_gaps, _compositions, _flagged_events, _jumps, _drift):
            found += check(db, last)
    else:
        found.append(Finding("error", "No quotes are loaded", "Nothing can be computed without them.", "carteira run"))
    return gravest_first(found)


def gravest_first(found: list[Finding]) -> list[Finding]:
    return sorted(found, key=lambda finding: SEVERITIES.index(finding.severity))


def some_of(items: list) -> str:
    return ", ".join(map(str, items[:_SHOWN])) + f" and {len(items) - _SHOWN:,} more" * (len(items) > _SHOWN)


def _staleness(db: DuckDBPyConnection, last: date, today: date) -> Iterator[Finding]:
    sql = """SELECT (SELECT count(*) FROM trading_days WHERE date > $1 AND date < $2) AS late,
        (SELECT max(date) FROM metrics) AS computed,
        (SELECT count(*) FROM state WHERE key = 'covered_from') AS has_run"""
    (row,) = records(db, sql, last, today)
    if row["late"] and not is_synthetic(db):
        yield Finding("error", f"The quotes end on {last}", f"Trading days since: {row['late']}.", "carteira run")
    if not row["has_run"]:
        yield Finding("warning", "No index is computed yet", "Files were imported, but no run made.", "carteira run")
    elif (row["computed"] or date.min) < last:
        detail = f"The quotes end on {last}, and the metrics on {row['computed'] or 'no day'}."
        yield Finding("error", "Results are behind the quotes", detail, "carteira run")


def _intake(db: DuckDBPyConnection) -> Iterator[Finding]:
    sql = """SELECT feed, list(subject ORDER BY subject) AS subjects, arg_max(error, failed_at) AS error,
        min(since) AS since FROM fetch_failures GROUP BY feed ORDER BY feed"""
    for row in records(db, sql):
        detail = f"{some_of(row['subjects'])}; results from {row['since']} may lack them. Last error: {row['error']}"
        title = _UNDELIVERED.get(row["feed"], f"B3 has not delivered some {row['feed']}")
        yield Finding("error", title, detail, "carteira run  # if it goes on, `carteira check-sources` says why")
    for batch in records(db, "FROM batches WHERE status = 'quarantined' ORDER BY batch_id"):
        title = f"Batch {batch['batch_id']} ({batch['name']}) is in quarantine"
        mend = f'carteira accept {batch["batch_id"]} --reason "..."  # if it is right; else import a corrected file'
        yield Finding("error", title, batch["detail"] or "", mend)


def _set_aside(db: DuckDBPyConnection) -> Iterator[Finding]:
    if rows := unsettled_rows(db):
        detail = f"{some_of([row['what'] for row in rows])}. A composition that depends on one says so."
        mend = "carteira quarantine  # says why; then import a corrected row, if you have one"
        yield Finding("warning", "Rows were set aside from files that are otherwise loaded", detail, mend)


def _gaps(db: DuckDBPyConnection, last: date) -> Iterator[Finding]:
    """Days before the look-back of the indices, as between two imported files, harm nothing."""
    sql = """WITH held AS (SELECT date, count(*) AS n FROM raw_quotes GROUP BY date)
        SELECT date, n, date >= (SELECT value::DATE - 366 FROM state WHERE key = 'covered_from') AS used
        FROM trading_days LEFT JOIN held USING (date) WHERE date BETWEEN (SELECT min(date) FROM held) AND ?
        QUALIFY n IS NULL OR n < least(lag(n) OVER (ORDER BY date), lead(n) OVER (ORDER BY date)) / 2 ORDER BY date"""
    days = records(db, sql, last)
    for severity, title, chosen in (
        ("error", "Trading days without quotes", [d for d in days if not d["n"] and d["used"]]),
        ("warning", "Older trading days without quotes", [d for d in days if not d["n"] and not d["used"]]),
        ("warning", "Days with under half the usual quotes", [d for d in days if d["n"]]),
    ):
        if dates := [day["date"] for day in chosen]:
            mend = f"carteira run --refetch --from {dates[-1]} --to {dates[-1]}" if chosen[0]["n"] else "carteira run"
            if severity == "warning" and not chosen[0]["n"]:
                mend = "carteira import COTAHIST_FILE  # if beta or dividend yields need those days"
            yield Finding(severity, title, f"{some_of(dates[::-1])}.", mend)


def _compositions(db: DuckDBPyConnection, last: date) -> Iterator[Finding]:
    sql = """SELECT notes[1] AS gap, bool_or(current) AS current,
            list(concat_ws(' ', index_code, period, stage) ORDER BY period DESC, index_code) AS names
        FROM (SELECT *, start_date >= max(start_date) FILTER (start_date <= ?) OVER (PARTITION BY index_code)
                IS NOT FALSE AS current
            FROM (FROM latest_revisions SEMI JOIN indices USING (index_code)
                QUALIFY row_number() OVER (PARTITION BY index_code, period ORDER BY stage <> 'final', stage DESC) = 1))
        WHERE NOT complete GROUP BY gap ORDER BY gap"""
    for row in records(db, sql, last):
        severity = "error" if row["current"] else "warning"
        yield Finding(severity, f"Incomplete: {some_of(row['names'])}", f"{row['gap']}.", "carteira run")
    for index in records(db, "FROM indices WHERE needs IS NOT NULL ORDER BY position"):
        mend = "carteira import FILE  # or leave the index out of indices.enabled in settings.toml"
        yield Finding("warning", f"{index['index_code']} is not computed", f"It needs {index['needs']}.", mend)


def _flagged_events(db: DuckDBPyConnection, last: date) -> Iterator[Finding]:
    flags = records(db, "FROM flagged_events WHERE NOT applied ORDER BY last_cum_date DESC, ticker")
    recent = [flag for flag in flags if (last - flag["last_cum_date"]).days <= _FLAG_DAYS][: 2 * _SHOWN]
    for flag in recent:
        mend = _import_command(flag["import_line"]) if flag["import_line"] else "carteira import CORRECTED_EVENTS.csv"
        title = f"{flag['ticker']}: {flag['kind']} after {flag['last_cum_date']}"
        yield Finding("warning", title, f"{flag['evidence']}. Check it against the company's notice.", mend)
    if older := [f"{flag['ticker']} {flag['last_cum_date']}" for flag in flags[len(recent) :]]:
        mend = "carteira import FILE  # with the import_line of each, from the table flagged_events"
        yield Finding("info", "Older flagged events", f"{some_of(older)}.", mend)


def _jumps(db: DuckDBPyConnection, last: date) -> Iterator[Finding]:
    """Large recent moves of index members that no event accounts for, unless they are flagged already."""
    sql = """WITH jumps AS (
            SELECT ticker, m.date, adjusted_return, d.date AS eve FROM (
                FROM metrics WHERE date > $1 - $2::INTEGER AND adjusted_return NOT BETWEEN $3 AND $4
            ) m ASOF JOIN trading_days d ON d.date < m.date)
        FROM jumps j SEMI JOIN holding_spans h ON h.ticker = j.ticker AND date BETWEEN first_date AND last_date
        ANTI JOIN flagged_events f ON f.ticker = j.ticker AND last_cum_date = eve ORDER BY date DESC, ticker"""
    for jump in records(db, sql, last, _JUMP_DAYS, _LARGEST_FALL, _LARGEST_RISE):
        kind = "DESDOBRAMENTO" if jump["adjusted_return"] < 0 else "GRUPAMENTO"
        line = f"ticker,last_cum_date,kind,shares_after\n{jump['ticker']},{jump['eve']},{kind},SHARES_AFTER"
        title = f"{jump['ticker']} moved {jump['adjusted_return']:+.0%} on {jump['date']}"
        detail = "No event explains it, so it counts as a real move. Import one only if the company announced it."
        yield Finding("warning", title, detail, _import_command(line))


def _drift(db: DuckDBPyConnection, last: date) -> Iterator[Finding]:
    sql = "FROM alerts WHERE kind IN ('drift', 'calendar') AND date > ? - ?::INTEGER ORDER BY date DESC, key"
    for alert in records(db, sql, last, _ALERT_DAYS):
        mend = "carteira reconcile" if alert["kind"] == "drift" else "carteira calendar"
        yield Finding("warning", alert["subject"], alert["body"], mend)


def _import_command(lines: str) -> str:
    return f"printf '%s\\n' {shlex.join(lines.splitlines())} > event.csv && carteira import event.csv"
