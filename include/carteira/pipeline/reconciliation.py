"""The stage that compares our results with B3's, and warns of drift and of surprises in the calendar."""

import logging
from collections import defaultdict
from datetime import date

from carteira.context import Context
from carteira.indices.definition import Catalogue, Definition, measures_of
from carteira.reconciliation import levels, members, scores, surprises, timing
from carteira.reports.lookup import last_day
from carteira.warehouse.store import Warehouse

log = logging.getLogger(__name__)

# A backfill's old differences are no news to anyone.
_RECENT_DAYS = 5
_NAMES_SHOWN = 10
Key = tuple[str, str]  # index code and period


def update_reconciliation(context: Context) -> None:
    warehouse, definitions = context.warehouse, Catalogue(context.home.definitions).definitions
    if (last := last_day(warehouse.db)) is None:
        return
    with warehouse.transaction():
        summaries, differences = _compare_members(warehouse, definitions)
        for row in levels.summaries(warehouse.db):
            summaries[_key(row)] = summaries.get(_key(row), {}) | row
        differences += levels.differences(warehouse.db, context.settings.alerts.drift_bp, summaries)
        _write(warehouse, "reconciliation", list(summaries.values()))
        _write(warehouse, "reconciliation_differences", differences)
        annual = {code for code, definition in definitions.items() if definition.calendar == "annual"}
        _write(warehouse, "revision_timing", timing.classify(warehouse.db, context.schedule, annual))
        _write(warehouse, "revision_scores", scores.score(warehouse.db))

        since = context.schedule.days.shift(last, 1 - _RECENT_DAYS)
        _alert_members(context, summaries, differences, last)
        _alert_levels(context, [row for row in differences if row["kind"] == "level" and row["date"] >= since])
        _alert_calendar(warehouse, surprises.find(warehouse.db, context.schedule, annual, since, last))


def _write(warehouse: Warehouse, table: str, rows: list[dict]) -> None:
    warehouse.replace(table, warehouse.shaped_for(table, rows), "period")


def _key(row: dict) -> Key:
    return row["index_code"], row["period"]


def _compare_members(warehouse: Warehouse, definitions: dict[str, Definition]) -> tuple[dict[Key, dict], list[dict]]:
    """Stored results are kept where their fingerprint still holds."""
    pairs = {_key(pair): pair for pair in members.pairs(warehouse.db)}
    stored = warehouse.records(
        "SELECT COLUMNS(lambda c: NOT regexp_matches(c, '^(level|b3|tracking)_')) FROM reconciliation"
    )
    summaries = {
        _key(row): row for row in stored if _key(row) in pairs and row["fingerprint"] == pairs[_key(row)]["fingerprint"]
    }
    differences = warehouse.records("FROM reconciliation_differences WHERE kind <> 'level'")
    differences = [row for row in differences if _key(row) in summaries]
    weighed_by = {
        code: {name for step in d.steps if step.step in ("weigh", "cap", "blend") for name in measures_of(step)}
        for code, d in definitions.items()
    }
    for one in members.compare(warehouse.db, [pair for key, pair in pairs.items() if key not in summaries], weighed_by):
        summaries[_key(one.revision)] = one.summary()
        differences += one.differences.values()
    return summaries, differences


def _alert_members(context: Context, summaries: dict[Key, dict], differences: list[dict], last: date) -> None:
    in_force = context.schedule.period_of(last)
    names = defaultdict(list)
    for row in differences:
        if row["period"] >= in_force and row["counted"] and row["kind"] != "level":
            names[_key(row)].append(row)
    for (code, period), rows in sorted(names.items()):
        summary = summaries[code, period]
        # Without B3's quantities, the weight of the names that it lacks is a floor for the active share.
        share = summary.get("active_share") or sum(row["ours"] for row in rows if row["kind"] == "extra")
        if 100 * share > context.settings.alerts.drift_active_share_pct:
            rows.sort(key=lambda row: (-abs((row["ours"] or 0) - (row["official"] or 0)), row["ticker"]))
            lines = [f"{row['ticker']} ({row['kind']}): {row['cause']}" for row in rows[:_NAMES_SHOWN]]
            subject = f"{code} {period} {summary['stage']} differs from B3's by {share:.1%} of its weight"
            key = f"drift {code} {period} {summary['stage']} {_last_real_change(context.warehouse, summary)}"
            _alert(context.warehouse, key, last, subject, [*lines, f"See: carteira reconcile {code} --period {period}"])


def _last_real_change(warehouse: Warehouse, summary: dict) -> int:
    """The revision that a drift alert is about: a minor one after it does not raise the alert again."""
    sql = """SELECT max(revision) FROM composition_revisions
        WHERE index_code = ? AND period = ? AND stage = ? AND minor IS NOT true"""
    return warehouse.value(sql, *_key(summary), summary["stage"])


def _alert_levels(context: Context, recent: list[dict]) -> None:
    for day in sorted({row["date"] for row in recent}):
        rows = sorted((row for row in recent if row["date"] == day), key=_key)
        codes = ", ".join(row["index_code"] for row in rows)
        subject = f"The return of {day} differs from B3's by over {context.settings.alerts.drift_bp:g} bp: {codes}"
        lines = [f"{row['index_code']}: {row['cause']} ({row['detail']})" for row in rows]
        _alert(context.warehouse, f"drift {day} {codes}", day, subject, [*lines, "See: carteira reconcile INDEX"])


def _alert_calendar(warehouse: Warehouse, found: list[surprises.Surprise]) -> None:
    for day, expected in sorted({(one.day, one.expected) for one in found}):
        same = [one for one in found if (one.day, one.expected) == (day, expected)]
        codes = ", ".join(one.index_code for one in same)
        what = f"did not change by {day}, as" if expected else f"changed on {day}, which is not what"
        subject = f"B3's portfolio {what} our calendar expected: {codes}"
        lines = [f"{one.index_code}: {one.detail}" for one in same]
        mend = "If B3 moved the rebalance, set its date under [calendar.periods] in settings.toml."
        _alert(warehouse, f"calendar {day} {expected} {codes}", day, subject, [*lines, mend])


def _alert(warehouse: Warehouse, key: str, day: date, subject: str, lines: list[str]) -> None:
    """The key's first word is the alert's kind."""
    if not warehouse.value("SELECT count(*) FROM alerts WHERE key = ?", key):
        log.warning("%s", subject)
        warehouse.raise_alert(key, key.split()[0], day, subject, "\n".join(lines))
