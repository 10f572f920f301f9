"""Tells operators when a preview or a turn does not come on our calendar's day, and what to paste."""

import logging
from datetime import date

from carteira.calendar import Rebalance
from carteira.context import Context
from carteira.filing import setting_lines
from carteira.filing.previews import Edition, Season
from carteira.filing.refiling import Filing
from carteira.filing.turns import Departure
from carteira.formats.snapshots import latest_preview
from carteira.language import phrase

log = logging.getLogger(__name__)

_HOW_TO_PASTE = phrase(
    "Paste it at the top of settings.toml, in place of any line for the same key. If the file has a [calendar] "
    "heading, put it there instead, without `calendar.`. The next run files and computes everything again; `carteira "
    "run --offline` does it now."
)
_NAMES = {"preview1": phrase("first"), "preview2": phrase("second"), "preview3": phrase("third")}


def alert_turn(context: Context, filing: Filing, b3_day: date) -> None:
    """`b3_day` is the date on B3's portfolio of the day. Departures of earlier periods raise nothing."""
    for departure in filing.departures:
        if departure.period < context.schedule.period_of(b3_day):
            continue
        line = setting_lines.for_turn(context.schedule, departure)
        if departure.start_date:
            _turned(context, departure, str(line))
        else:
            _has_not_turned(context, departure, line)


def _has_not_turned(context: Context, departure: Departure, line: str | None) -> None:
    period = departure.period
    subject = phrase(
        "B3 has not started the portfolios of {period}, due on {expected}", period=period, expected=departure.expected
    )
    facts = phrase(
        "On {day} it still shows the old ones. Our levels stay on those until B3 turns.", day=departure.last_old
    )
    if line:
        second_monday = context.schedule.monday_start(period, 2)
        advice = phrase(
            "If B3's notice says that they start on the second Monday, {day}, this is the line:", day=second_monday
        )
    else:
        advice = phrase("Put the date of B3's notice in this line:")
    key = f"{period} start missing {departure.expected} {bool(line)}"
    body = [facts, advice, line or setting_lines.for_start(period, None), _HOW_TO_PASTE]
    _raise(context, key, departure.last_old, subject, body)


def _turned(context: Context, departure: Departure, line: str) -> None:
    period = departure.period
    subject = phrase(
        "B3 started the portfolios of {period} on {day}, not on {expected}",
        period=period,
        day=departure.start_date,
        expected=departure.expected,
    )
    facts = phrase(
        "It showed the old ones on {last_old} and the new ones on {first_new}. Our cut-offs for this period may be on "
        "the wrong days until this line is set:",
        last_old=departure.last_old,
        first_new=departure.first_new,
    )
    key = f"{period} start {departure.start_date}"
    _raise(context, key, departure.first_new, subject, [facts, line, _HOW_TO_PASTE])


def alert_previews(context: Context, filing: Filing, looked_on: date, b3_day: date) -> None:
    """`looked_on` is the day on which B3 has just answered for Ibovespa's preview."""
    period = filing.observed.shift(filing.observed.period_of(looked_on), 1)
    season = filing.seasons.get(period, Season(period))
    latest = season.edition_on(looked_on)
    due = latest_preview(context.schedule, looked_on, period)
    if due and (latest is None or latest.stage < due.stage):
        _preview_is_missing(context, due, looked_on)
    elif latest:
        planned = context.schedule.stage(period, latest.stage)
        # In the evening B3's site may already be on the next day.
        is_early = max(latest.first_seen, b3_day) < planned.publish_date
        # A preview that we first saw late may have been there all along, unless we looked and found it missing.
        is_late = latest.first_seen > planned.publish_date and _was_raised(context, _missing_key(planned))
        if is_early or is_late:
            _preview_came(context, planned, latest)


def _preview_is_missing(context: Context, due: Rebalance, looked_on: date) -> None:
    schedule = context.schedule
    subject = phrase(
        "B3's {ordinal} preview of {period}, due on {expected}, has not come",
        ordinal=_NAMES[due.stage],
        period=due.period,
        expected=due.publish_date,
    )
    facts = phrase(
        "On {day} B3 still serves an earlier one, which is not taken for it. If it comes on another day, a second "
        "alert gives the exact line.",
        day=looked_on,
    )
    moved = setting_lines.third_preview_if_second_monday(schedule, due.period)
    if due.stage == "preview3" and moved > due.publish_date:
        second_monday = schedule.monday_start(due.period, 2)
        advice = phrase(
            "If B3's notice says that the portfolios start on the second Monday, {day}, this is the line:",
            day=second_monday,
        )
        line = setting_lines.for_second_monday(schedule, due.period)
    else:
        advice = phrase("If B3's notice gives another date, put it in this line:")
        line = setting_lines.for_publication(due.period, due.stage, None)
    _raise(context, _missing_key(due), looked_on, subject, [facts, advice, line, _HOW_TO_PASTE])


def _preview_came(context: Context, planned: Rebalance, edition: Edition) -> None:
    name = phrase("B3's {ordinal} preview of {period}", ordinal=_NAMES[edition.stage], period=edition.period)
    subject = phrase(
        "{preview} came on {day}, not on {expected}",
        preview=name,
        day=edition.first_seen,
        expected=planned.publish_date,
    )
    line = setting_lines.for_preview(context.schedule, edition)
    if line:
        advice = phrase("That is the day on which we first saw it. If B3's notice agrees, this is the line:")
    else:
        advice = phrase("So the start has moved too. Put the date of B3's notice in this line:")
    body = [advice, line or setting_lines.for_start(edition.period, None), _HOW_TO_PASTE]
    key = f"{edition.period} {edition.stage} {edition.first_seen} {planned.publish_date}"
    _raise(context, key, edition.first_seen, subject, body)


def _missing_key(due: Rebalance) -> str:
    return f"{due.period} {due.stage} missing {due.publish_date}"


def _was_raised(context: Context, key: str) -> bool:
    return context.warehouse.value("SELECT count(*) > 0 FROM alerts WHERE key = ?", f"calendar {key}")


def _raise(context: Context, key: str, day: date | None, subject: str, lines: list[str]) -> None:
    if not _was_raised(context, key):
        body = "\n".join(lines)
        log.warning("%s\n%s", subject, body)
        context.warehouse.raise_alert(f"calendar {key}", "calendar", day, subject, body)
