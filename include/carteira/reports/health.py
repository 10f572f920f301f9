"""What needs attention in the published file. Cheap enough for every page view."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from duckdb import DuckDBPyConnection

from carteira.language import phrase, some_of
from carteira.reports import forms
from carteira.reports.findings import Finding, Severity, commented, gravest_first
from carteira.reports.flags import open_flags, recent_flags
from carteira.reports.imports import drifts_from_imports, import_behind, withdraw_command
from carteira.reports.lookup import listed_indices
from carteira.reports.quarantine import quarantined_batches, unsettled_rows
from carteira.results.folder import covered_from, is_synthetic, last_day
from carteira.results.rows import read, scalar

# A member's daily return outside these is a jump.
_LARGEST_FALL = -0.3
_LARGEST_RISE = 0.5
# For how long each is reported.
_JUMP_AGE = timedelta(days=90)
_ALERT_AGE = timedelta(days=7)
_NO_DAY = phrase("no day")
_UNDELIVERED = {
    "free_float": phrase("CVM has not delivered some reference forms"),
    "registry": phrase("CVM has not delivered some registration forms"),
    "bdrs": phrase("B3 has not delivered some BDRs' events"),
}


def findings(db: DuckDBPyConnection, today: date | None = None) -> list[Finding]:
    """The gravest first."""
    found = [*_undelivered(db), *_kept_out(db)]
    last = last_day(db)
    if last is None:
        detail = phrase("Nothing can be computed without them.")
        found.append(Finding(Severity.ERROR, phrase("No quotes are loaded"), detail, "carteira run", forms.RUN))
    else:
        found += _staleness(db, last, today or datetime.now(ZoneInfo("America/Sao_Paulo")).date())
        found += _gaps(db, last)
        found += _incomplete_compositions(db, last)
        found += _indices_without_inputs(db)
        found += _flagged_events(db, last)
        found += _jumps(db, last)
        found += drifts_from_imports(db)
        found += _drift(db, last)
    return gravest_first(found)


def days_behind(db: DuckDBPyConnection, last: date, today: date) -> int:
    """Trading days since the last quotes. Today is left out, as its quotes come in the evening."""
    return scalar(db, "SELECT count(*) FROM trading_days WHERE date > ? AND date < ?", last, today)


def _staleness(db: DuckDBPyConnection, last: date, today: date) -> Iterator[Finding]:
    late = days_behind(db, last, today)
    if late and not is_synthetic(db):
        yield Finding(
            Severity.ERROR,
            phrase("The quotes end on {day}", day=last),
            phrase("Trading days since: {days}.", days=late),
            "carteira run",
            forms.RUN,
        )
    computed = scalar(db, "SELECT max(date) FROM metrics")
    if covered_from(db) is None:
        detail = phrase("Files were imported, but no run made.")
        yield Finding(Severity.WARNING, phrase("No index is computed yet"), detail, "carteira run", forms.RUN)
    elif computed is None or computed < last:
        detail = phrase("The quotes end on {last}, and the metrics on {day}.", last=last, day=computed or _NO_DAY)
        yield Finding(Severity.ERROR, phrase("Results are behind the quotes"), detail, "carteira run", forms.RUN)


@dataclass(frozen=True)
class _FailingFeed:
    feed: str
    subjects: list[str]
    error: str
    since: date | None


def _undelivered(db: DuckDBPyConnection) -> Iterator[Finding]:
    sql = """SELECT feed, list(subject ORDER BY subject) AS subjects, arg_max(error, failed_at) AS error,
        min(since) AS since FROM fetch_failures GROUP BY feed ORDER BY feed"""
    for row in read(db, _FailingFeed, sql):
        title = _UNDELIVERED.get(row.feed, phrase("B3 has not delivered some {feed}", feed=row.feed))
        detail = phrase(
            "{items}; results from {day} may lack them. Last error: {error}",
            items=some_of(row.subjects),
            day=row.since,
            error=row.error,
        )
        mend = commented("carteira run", phrase("if it goes on, `carteira check-sources` says why"))
        yield Finding(Severity.ERROR, title, detail, mend, forms.RUN)


def _kept_out(db: DuckDBPyConnection) -> Iterator[Finding]:
    for batch in quarantined_batches(db):
        title = phrase("Batch {batch_id} ({batch}) is in quarantine", batch_id=batch.batch_id, batch=batch.name)
        to_accept = commented(
            f'carteira accept {batch.batch_id} --reason "..."', phrase("if it is right; else import a corrected file")
        )
        to_reject = commented(f'carteira reject {batch.batch_id} --reason "..."', phrase("to keep it out"))
        yield Finding(
            Severity.ERROR, title, batch.detail or "", f"{to_accept}\n{to_reject}", forms.for_batch(batch.batch_id)
        )
    set_aside = [row.what for row in unsettled_rows(db)]
    if set_aside:
        detail = phrase("{rows}. A composition that depends on one says so.", rows=some_of(set_aside))
        mend = commented("carteira quarantine", phrase("says why; then import a corrected row, if you have one"))
        title = phrase("Rows were set aside from files that are otherwise loaded")
        yield Finding(Severity.WARNING, title, detail, mend, forms.IMPORT)


@dataclass(frozen=True)
class _ThinDay:
    day: date
    quotes: int | None
    in_look_back: bool | None


def _gaps(db: DuckDBPyConnection, last: date) -> Iterator[Finding]:
    """Days before the look-back of the indices, as between two imported files, harm nothing."""
    sql = """WITH stored AS (SELECT date, count(*) AS quotes FROM raw_quotes GROUP BY date)
        SELECT date AS day, quotes, date >= $2::DATE - 366 AS in_look_back
        FROM trading_days LEFT JOIN stored USING (date) WHERE date BETWEEN (SELECT min(date) FROM stored) AND $1
        QUALIFY quotes IS NULL
            OR quotes < least(lag(quotes) OVER (ORDER BY date), lead(quotes) OVER (ORDER BY date)) / 2
        ORDER BY date DESC"""
    days = read(db, _ThinDay, sql, last, covered_from(db))
    missing = [one.day for one in days if not one.quotes and one.in_look_back]
    older = [one.day for one in days if not one.quotes and not one.in_look_back]
    partial = [one.day for one in days if one.quotes]
    if missing:
        yield Finding(
            Severity.ERROR, phrase("Trading days without quotes"), f"{some_of(missing)}.", "carteira run", forms.RUN
        )
    if older:
        mend = commented("carteira import COTAHIST_FILE", phrase("if beta or dividend yields need those days"))
        yield Finding(
            Severity.WARNING, phrase("Older trading days without quotes"), f"{some_of(older)}.", mend, forms.IMPORT
        )
    if partial:
        mend = f"carteira run --refetch --from {partial[0]} --to {partial[0]}"
        yield Finding(
            Severity.WARNING,
            phrase("Days with under half the usual quotes"),
            f"{some_of(partial)}.",
            mend,
            forms.REFETCH,
        )


@dataclass(frozen=True)
class _MissingInput:
    gap: str | None
    current: bool  # whether one of the compositions is in force, or still to start
    compositions: list[str]


def _incomplete_compositions(db: DuckDBPyConnection, last: date) -> Iterator[Finding]:
    sql = """WITH last_stages AS (
            FROM latest_revisions SEMI JOIN indices USING (index_code)
            QUALIFY row_number() OVER (PARTITION BY index_code, period ORDER BY stage <> 'final', stage DESC) = 1
        ), dated AS (
            SELECT *, max(start_date) FILTER (start_date <= ?) OVER (PARTITION BY index_code) AS in_force_from
            FROM last_stages
        )
        SELECT notes[1] AS gap, bool_or(in_force_from IS NULL OR start_date >= in_force_from) AS current,
            list(concat_ws(' ', index_code, period, stage) ORDER BY period DESC, index_code) AS compositions
        FROM dated WHERE NOT complete GROUP BY gap ORDER BY gap"""
    for row in read(db, _MissingInput, sql, last):
        severity = Severity.ERROR if row.current else Severity.WARNING
        yield Finding(
            severity,
            phrase("Incomplete: {compositions}", compositions=some_of(row.compositions)),
            f"{row.gap}.",
            "carteira run",
            forms.RUN,
        )


def _indices_without_inputs(db: DuckDBPyConnection) -> Iterator[Finding]:
    mend = commented("carteira import FILE", phrase("or leave the index out of indices.enabled in settings.toml"))
    for index in listed_indices(db):
        if index.needs is not None:
            title = phrase("{wanted} is not computed", wanted=index.index_code)
            yield Finding(Severity.WARNING, title, phrase("It needs {needs}.", needs=index.needs), mend, forms.IMPORT)


def _flagged_events(db: DuckDBPyConnection, last: date) -> Iterator[Finding]:
    flags = open_flags(db)
    recent = recent_flags(flags, last)
    for flag in recent:
        detail = phrase("{evidence}. Check it against the company's notice.", evidence=flag.evidence)
        to_accept = _import_command(flag.import_line) if flag.import_line else "carteira import CORRECTED_EVENTS.csv"
        to_reject = commented(f'carteira reject {flag.id} --reason "..."', phrase("if nothing is missing"))
        yield Finding(Severity.WARNING, flag.id.title, detail, f"{to_accept}\n{to_reject}", forms.for_flag(flag.id))
    older = [f"{flag.ticker} {flag.last_cum_date}" for flag in flags[len(recent) :]]
    if older:
        mend = commented("carteira import FILE", phrase("with the import_line of each, from the table flagged_events"))
        yield Finding(Severity.INFO, phrase("Older flagged events"), f"{some_of(older)}.", mend, forms.OLDER_FLAGS)


@dataclass(frozen=True)
class _Jump:
    ticker: str
    day: date
    eve: date
    adjusted_return: float


def _jumps(db: DuckDBPyConnection, last: date) -> Iterator[Finding]:
    """Large recent moves of index members that no event accounts for, unless they are flagged already."""
    sql = """WITH jumps AS (
            SELECT ticker, m.date AS day, adjusted_return, d.date AS eve
            FROM (FROM metrics WHERE date > ? AND adjusted_return NOT BETWEEN ? AND ?) m
            ASOF JOIN trading_days d ON d.date < m.date
        )
        FROM jumps j SEMI JOIN holding_spans h ON h.ticker = j.ticker AND day BETWEEN first_date AND last_date
        ANTI JOIN flagged_events f ON f.ticker = j.ticker AND last_cum_date = eve ORDER BY day DESC, ticker"""
    for jump in read(db, _Jump, sql, last - _JUMP_AGE, _LARGEST_FALL, _LARGEST_RISE):
        kind = "DESDOBRAMENTO" if jump.adjusted_return < 0 else "GRUPAMENTO"
        lines = f"ticker,last_cum_date,kind,shares_after\n{jump.ticker},{jump.eve},{kind},SHARES_AFTER"
        title = phrase(
            "{ticker} moved {move:+.0%} on {day}", ticker=jump.ticker, move=jump.adjusted_return, day=jump.day
        )
        detail = phrase(
            "No event explains it, so it counts as a real move. Import one only if the company announced it."
        )
        yield Finding(Severity.WARNING, title, detail, _import_command(lines), forms.IMPORT)


@dataclass(frozen=True)
class _Alert:
    kind: str
    subject: str
    body: str
    raised_at: datetime


def _drift(db: DuckDBPyConnection, last: date) -> Iterator[Finding]:
    # An alert about a composition names its revision. A later one raises its own, if it still differs from B3's.
    sql = """WITH replaced AS (
            SELECT concat_ws(' ', 'drift', index_code, period, stage, revision) AS key
            FROM composition_revisions WHERE minor IS NOT true
            QUALIFY revision < max(revision) OVER (PARTITION BY index_code, period, stage)
        )
        FROM alerts ANTI JOIN replaced USING (key) WHERE kind IN ('drift', 'calendar') AND date > ?
        QUALIFY raised_at = max(raised_at) OVER (PARTITION BY subject) ORDER BY date DESC, key"""
    of_compositions = tuple(f"{index.index_code} " for index in listed_indices(db))
    for alert in read(db, _Alert, sql, last - _ALERT_AGE):
        imported = import_behind(db, alert.raised_at)
        if imported and imported.status == "withdrawn":
            continue
        # A composition may have differed before the import; `drifts_from_imports` tells whether it got worse.
        if imported and not alert.subject.startswith(of_compositions):
            origin = phrase("It came with import {batch_id}, {name!s}.", batch_id=imported.batch_id, name=imported.file)
            detail = f"{alert.body}\n{origin}"
            yield Finding(
                Severity.WARNING, alert.subject, detail, withdraw_command(imported.batch_id), forms.WITHDRAWAL
            )
        else:
            mend = "carteira reconcile" if alert.kind == "drift" else "carteira calendar"
            yield Finding(Severity.WARNING, alert.subject, alert.body, mend)


def _import_command(lines: str) -> str:
    return f"printf '%s\\n' {shlex.join(lines.splitlines())} > event.csv && carteira import event.csv"
