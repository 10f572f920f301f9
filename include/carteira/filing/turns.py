"""Finds the periods in which B3 did not turn to the new portfolio (virada) on our calendar's day."""

from dataclasses import dataclass
from datetime import date

from carteira.calendar import ObservedSchedule, Schedule
from carteira.filing.likeness import WITNESSES
from carteira.filing.sightings import Call, Imported, Sighting
from carteira.filing.steps import Evidence, Step, agrees, steps_from

# A large change further than this from our start, in trading days, is not taken for an early or unforeseen turn.
REACH_DAYS = 10
# Two sightings further apart, in trading days, may differ by all that happened in between.
_NEAR_DAYS = 5


@dataclass(frozen=True)
class Departure:
    period: str
    expected: date
    last_old: date
    first_new: date | None  # None while B3 still shows the old portfolio
    start_date: date | None


def observed(schedule: Schedule, departures: list[Departure]) -> ObservedSchedule:
    return ObservedSchedule(schedule, {departure.period: departure.start_date for departure in departures})


def find_departures(schedule: Schedule, sightings: list[Sighting], imported: list[Imported]) -> list[Departure]:
    """Oldest first. Without evidence against it, the calendar stands."""
    days = [one for one in sightings if one.call is Call.DAY and not _is_outdated(schedule, one)]
    if not days:
        return []
    lists = [one for one in sightings if one.call is Call.MEMBERSHIPS]
    openings = [one for one in sightings if one.call is Call.PERIOD_START]
    first = schedule.period_of(days[0].day)
    last = schedule.shift(schedule.period_of(days[-1].day), 1)
    departures: list[Departure] = []
    for period in schedule.periods(first, last):
        before = schedule.shift(period, -1)
        begins = min(observed(schedule, departures).start(before), schedule.start(period))
        ends = schedule.days.shift(schedule.start(schedule.shift(period, 1)), -REACH_DAYS)
        evidence = Evidence(
            period=period,
            expected=schedule.start(period),
            days=[one for one in days if begins <= one.day < ends],
            openings=[one for one in openings if begins <= one.day < ends],
            lists=[one for one in lists if begins <= one.asked_on < ends],
            imported=[one for one in imported if one.period == before and one.day < schedule.start(period)],
        )
        if departure := _departure(schedule, evidence):
            departures.append(departure)
    return departures


def _is_outdated(schedule: Schedule, sighting: Sighting) -> bool:
    """A page that still bore a date of the last period says nothing of the day of the turn."""
    return schedule.period_of(sighting.day) < schedule.period_of(sighting.asked_on)


def _departure(schedule: Schedule, evidence: Evidence) -> Departure | None:
    expected = evidence.expected
    steps = steps_from(schedule.days.shift(expected, -REACH_DAYS), evidence)
    later = [step for step in steps if step.day >= expected]
    turn = next((step for step in later if step.rebalanced), None)
    turn = turn or next((step for step in later if step.reopened), None)
    if turn and turn.since < expected and turn.rebalanced:
        return None

    for step in steps:
        is_near = step.day <= schedule.days.shift(step.since, _NEAR_DAYS)
        if step.day < expected and step.rebalanced and is_near:
            return _between(schedule, evidence.period, step)
    if turn and turn.since < expected:
        return None

    compared_with_old = bool(later) and later[0].since < expected
    showed_the_old = compared_with_old or _listed_as_old(evidence)
    if turn is None:
        return _still_awaited(schedule, evidence, later) if showed_the_old else None
    # A data folder that began after our start learns only from the turn that it had been shown the old portfolio.
    if showed_the_old or turn.day <= schedule.days.shift(expected, REACH_DAYS):
        return _between(schedule, evidence.period, turn)
    return None


def _still_awaited(schedule: Schedule, evidence: Evidence, later: list[Step]) -> Departure | None:
    first_day = next(one.day for one in evidence.days if one.day >= evidence.expected)
    last_old = later[-1].day if later else first_day
    # The way out, should a turn ever pass unseen: in the end the date that the user has set is believed.
    chosen = schedule.settings.periods.get(evidence.period)
    if chosen and chosen.start and last_old > schedule.days.shift(chosen.start, REACH_DAYS):
        return None
    return Departure(evidence.period, evidence.expected, last_old, None, None)


def _listed_as_old(evidence: Evidence) -> bool:
    """Whether B3's list of members still named the old period after our start, and agreed with the first portfolios."""
    since_start = [one for one in evidence.days if one.day >= evidence.expected]
    first_seen = {one.index_code: one for one in reversed(since_start)}
    agreements = [
        agrees(one, first_seen)
        for one in evidence.lists
        if one.index_code in WITNESSES and one.index_code in first_seen
        if str(one.named_period) < evidence.period and evidence.expected <= one.asked_on <= since_start[0].day
    ]
    return bool(agreements) and all(agreements)


def _between(schedule: Schedule, period: str, turn: Step) -> Departure:
    """If days went unseen, a first or second Monday among them is the likeliest start; else the first is taken."""
    mondays = (schedule.monday_start(period, monday) for monday in (2, 1))
    start = next((day for day in mondays if turn.since < day <= turn.day), schedule.days.shift(turn.since, 1))
    return Departure(period, schedule.start(period), turn.since, turn.day, min(start, turn.day))
