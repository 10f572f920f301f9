"""The line of settings.toml that makes our calendar agree with what B3 did."""

from datetime import date

from carteira.calendar import Schedule
from carteira.filing.previews import Edition
from carteira.filing.turns import Departure


def for_turn(schedule: Schedule, departure: Departure) -> str | None:
    """While B3 has not turned, the second Monday is the guess, until that has passed too."""
    period = departure.period
    second_monday = schedule.monday_start(period, 2)
    start = departure.start_date
    if start is None and departure.last_old >= second_monday:
        return None
    if start in (None, second_monday):
        return for_second_monday(schedule, period)
    return for_start(period, start)


def for_preview(schedule: Schedule, edition: Edition) -> str | None:
    """None if the preview came after every start that we can think of."""
    period = edition.period
    if edition.stage == "preview3" and edition.first_seen == third_preview_if_second_monday(schedule, period):
        return for_second_monday(schedule, period)
    if edition.first_seen < schedule.start(period):
        return for_publication(period, edition.stage, edition.first_seen)
    if edition.first_seen < schedule.monday_start(period, 2):
        return for_second_monday(schedule, period)
    return None


def third_preview_if_second_monday(schedule: Schedule, period: str) -> date:
    moved = schedule.settings.model_copy(update={"second_monday_from": period, "periods": {}})
    return Schedule(moved).stage(period, "preview3").publish_date


def for_second_monday(schedule: Schedule, period: str) -> str:
    chosen = schedule.settings.periods.get(period)
    if chosen and chosen.start:  # a period's own date overrides the rule
        return for_start(period, schedule.monday_start(period, 2))
    return f'calendar.second_monday_from = "{period}"'


def for_start(period: str, day: date | None) -> str:
    return f'calendar.periods."{period}".start = {day or "YYYY-MM-DD"}'


def for_publication(period: str, stage: str, day: date | None) -> str:
    return f'calendar.periods."{period}".{stage}.publish = {day or "YYYY-MM-DD"}'
