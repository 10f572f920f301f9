"""Warns when the stored reconciliation shows drift from B3, or B3's portfolios depart from our calendar."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.context import Context
from carteira.language import phrase
from carteira.reconciliation import members, surprises
from carteira.reconciliation.surprises import Surprise
from carteira.reconciliation.tables import Difference, DifferenceKind, MemberSummary
from carteira.reconciliation.terms import Terms
from carteira.results.rows import column, read, scalar

log = logging.getLogger(__name__)

# Only these last trading days raise alerts: nobody needs to hear of a backfill's old differences.
_RECENT_DAYS = 5
_NAMES_SHOWN = 10


@dataclass(frozen=True)
class _Alert:
    kind: str
    occurrence: str  # tells it from the others of its kind
    day: date
    subject: str
    lines: list[str]


def raise_drift_alerts(context: Context, terms: Terms, last: date) -> None:
    """Each is raised once. `last` is the last day with quotes."""
    db = context.warehouse.db
    first = context.schedule.days.shift(last, 1 - _RECENT_DAYS)
    alerts = [
        *_member_alerts(context, last),
        *_level_alerts(db, first, terms.drift_bp),
        *_calendar_alerts(surprises.find(db, terms, first, last)),
    ]
    raised = set(column(db, "SELECT key FROM alerts"))
    for alert in alerts:
        key = f"{alert.kind} {alert.occurrence}"
        if key not in raised:
            log.warning("%s", alert.subject)
            context.warehouse.raise_alert(key, alert.kind, alert.day, alert.subject, "\n".join(alert.lines))


def _member_alerts(context: Context, last: date) -> Iterator[_Alert]:
    """For the period in force and the next."""
    db = context.warehouse.db
    stored = members.stored_results(db, since=context.schedule.period_of(last))
    counted = defaultdict(list)
    for difference in stored.differences:
        if difference.counted:
            counted[difference.index_period].append(difference)
    for summary in stored.summaries:
        differences = counted[summary.index_period]
        share = summary.active_share or _extra_weight(differences)
        if differences and 100 * share > context.settings.alerts.drift_active_share_pct:
            composition = f"{summary.index_code} {summary.period} {summary.stage}"
            largest = sorted(differences, key=_largest_first)[:_NAMES_SHOWN]
            lines = [f"{one.ticker} ({one.kind}): {one.cause}" for one in largest]
            yield _Alert(
                kind="drift",
                occurrence=f"{composition} {_last_real_change(db, summary)}",
                day=last,
                subject=phrase(
                    "{composition} differs from B3's by {share:.1%} of its weight", composition=composition, share=share
                ),
                lines=[
                    *lines,
                    phrase(
                        "See: carteira reconcile {index} --period {period!s}",
                        index=summary.index_code,
                        period=summary.period,
                    ),
                ],
            )


def _extra_weight(differences: list[Difference]) -> float:
    """Without B3's quantities, the weight of the names that it lacks is a floor for the active share."""
    return sum(one.ours or 0 for one in differences if one.kind is DifferenceKind.EXTRA)


def _largest_first(difference: Difference) -> tuple[float, str | None]:
    gap = (difference.ours or 0) - (difference.official or 0)
    return -abs(gap), difference.ticker


def _last_real_change(db: DuckDBPyConnection, summary: MemberSummary) -> int:
    """The revision that a drift alert is about: a minor one after it does not raise the alert again."""
    sql = """SELECT max(revision) FROM composition_revisions
        WHERE index_code = ? AND period = ? AND stage = ? AND minor IS NOT true"""
    return scalar(db, sql, summary.index_code, summary.period, summary.stage)


def _level_alerts(db: DuckDBPyConnection, first: date, drift_bp: float) -> Iterator[_Alert]:
    sql = "FROM reconciliation_differences WHERE kind = 'level' AND date >= ? ORDER BY index_code"
    recent = read(db, Difference, sql, first)
    for day in sorted({one.date for one in recent if one.date}):
        differences = [one for one in recent if one.date == day]
        codes = ", ".join(one.index_code for one in differences)
        lines = [f"{one.index_code}: {one.cause} ({one.detail})" for one in differences]
        yield _Alert(
            kind="drift",
            occurrence=f"{day} {codes}",
            day=day,
            subject=phrase(
                "The return of {day} differs from B3's by over {limit:g} bp: {indices}",
                day=day,
                limit=drift_bp,
                indices=codes,
            ),
            lines=[*lines, phrase("See: carteira reconcile INDEX")],
        )


def _calendar_alerts(found: list[Surprise]) -> Iterator[_Alert]:
    alike = defaultdict(list)
    for surprise in found:
        alike[surprise.day, surprise.expected].append(surprise)
    for (day, expected), group in sorted(alike.items()):
        codes = ", ".join(surprise.index_code for surprise in group)
        if expected:
            subject = phrase("B3's portfolio did not change by {day}, as our calendar expected: {indices}")
        else:
            subject = phrase("B3's portfolio changed on {day}, which is not what our calendar expected: {indices}")
        lines = [f"{surprise.index_code}: {surprise.detail}" for surprise in group]
        yield _Alert(
            kind="calendar",
            occurrence=f"{day} {expected} {codes}",
            day=day,
            subject=subject.format(day=day, indices=codes),
            lines=[
                *lines,
                phrase("If B3 moved the rebalance, set its date under [calendar.periods] in settings.toml."),
            ],
        )
