"""Data quality: what validation said, what it kept out, and the events that the feed seems to lack."""

from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.reports.decisions import Decided, decisions
from carteira.reports.quarantine import UnsettledRow, unsettled_rows
from carteira.results.rows import read
from carteira.warehouse.published import records
from carteira.web import mending
from carteira.web.charts import Chart, chart, series
from carteira.web.rendering import Row
from carteira.web.wording import Wording

ROWS_SHOWN = 300  # of one table; a backfill checks thousands of files in a day
_DAYS_CHARTED = 60

_DAYS = """
SELECT checked_at::DATE AS day, count(DISTINCT batch_id) AS batches, count(*) FILTER (success) AS passed,
    count(*) FILTER (NOT success AND severity = 'warning') AS warnings,
    count(*) FILTER (NOT success AND severity = 'error') AS errors
FROM validations GROUP BY day ORDER BY day DESC"""
_EXPECTATIONS = """
SELECT suite, expectation, severity, count(*) AS runs, count(*) FILTER (NOT success) AS failures
FROM validations WHERE checked_at::DATE = ? GROUP BY ALL ORDER BY failures DESC, suite, expectation"""
_FAILURES = """
SELECT v.*, coalesce(b.name, b.address) AS name FROM validations v LEFT JOIN batches b USING (batch_id)
WHERE NOT success AND checked_at::DATE = ? ORDER BY severity, batch_id DESC"""
_STOPPED_BATCHES = """
SELECT * REPLACE (coalesce(name, address) AS name) FROM batches
WHERE status IN ('quarantined', 'refused', 'accepted', 'rejected')
ORDER BY status <> 'quarantined', batch_id DESC"""
_FLAGS = "FROM flag_statuses ORDER BY status <> 'open', last_cum_date DESC, ticker"


@dataclass(frozen=True)
class ValidationDay:
    day: date
    batches: int
    passed: int
    warnings: int
    errors: int


@dataclass(frozen=True)
class QualityView:
    days: list[ValidationDay]  # the latest first
    chart: Chart | None
    day: date | None
    expectations: list[Row]  # checked on that day
    failures: list[Row]  # of that day
    stopped_batches: list[Row]
    set_aside: list[UnsettledRow]
    flags: list[Row]
    undelivered: list[Row]
    decisions: list[Decided]  # the latest first
    shown: int = ROWS_SHOWN


def load(db: DuckDBPyConnection, words: Wording, day: date | None = None) -> QualityView:
    """By default, of the last day on which something was validated."""
    days = read(db, ValidationDay, _DAYS)
    if day is None and days:
        day = days[0].day
    return QualityView(
        days=days,
        chart=_chart(words, days) if len(days) > 1 else None,
        day=day,
        expectations=records(db, _EXPECTATIONS, day),
        failures=records(db, _FAILURES, day),
        stopped_batches=records(db, _STOPPED_BATCHES),
        set_aside=unsettled_rows(db),
        flags=mending.with_forms(db, records(db, _FLAGS)),
        undelivered=records(db, "FROM fetch_failures ORDER BY since DESC, feed, subject"),
        decisions=decisions(db),
    )


def _chart(words: Wording, days: list[ValidationDay]) -> Chart | None:
    charted = {words.day(one.day): one for one in reversed(days[:_DAYS_CHARTED])}
    return chart(
        ",.0f",
        series(words.gettext("Passed"), [(day, one.passed) for day, one in charted.items()], "bars", "faint"),
        series(words.gettext("Warnings"), [(day, one.warnings) for day, one in charted.items()], "bars", "second"),
        series(words.gettext("Errors"), [(day, one.errors) for day, one in charted.items()], "bars", "bad"),
        dated=False,
        stacked=True,
    )
