"""Finds the periods in which B3 did not turn to the new portfolio (virada) on our calendar's day."""

from dataclasses import dataclass
from datetime import date
from itertools import groupby

from carteira.calendar import ObservedSchedule, Schedule
from carteira.pipeline.filing.likeness import WITNESSES, is_rebalanced
from carteira.pipeline.filing.sightings import Call, Imported, Sighting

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


@dataclass(frozen=True)
class _Step:
    """One day's portfolios against the last ones seen."""

    day: date
    since: date
    rebalanced: bool


def observed(schedule: Schedule, departures: list[Departure]) -> ObservedSchedule:
    return ObservedSchedule(schedule, {departure.period: departure.start_date for departure in departures})


def find_departures(schedule: Schedule, sightings: list[Sighting], imported: list[Imported]) -> list[Departure]:
    """Oldest first. Without evidence against it, the calendar stands."""
    days = [one for one in sightings if one.call is Call.DAY and not _is_outdated(schedule, one)]
    if not days:
        return []
    lists = [one for one in sightings if one.call is Call.MEMBERSHIPS]
    first = schedule.period_of(days[0].day)
    last = schedule.shift(schedule.period_of(days[-1].day), 1)
    departures: list[Departure] = []
    for period in schedule.periods(first, last):
        before = schedule.shift(period, -1)
        begins = min(observed(schedule, departures).start(before), schedule.start(period))
        ends = schedule.days.shift(schedule.start(schedule.shift(period, 1)), -REACH_DAYS)
        seen = [one for one in days if begins <= one.day < ends]
        outgoing = [one for one in imported if one.period == before and one.day < schedule.start(period)]
        if departure := _departure(schedule, period, seen, outgoing, lists):
            departures.append(departure)
    return departures


def _is_outdated(schedule: Schedule, sighting: Sighting) -> bool:
    """A page that still bore a date of the last period says nothing of the day of the turn."""
    return schedule.period_of(sighting.day) < schedule.period_of(sighting.asked_on)


def _departure(
    schedule: Schedule, period: str, seen: list[Sighting], outgoing: list[Imported], lists: list[Sighting]
) -> Departure | None:
    expected = schedule.start(period)
    own_lists = [one for one in lists if one.named_period == period and one.asked_on >= expected]
    steps = _steps(seen, outgoing, own_lists, schedule.days.shift(expected, -REACH_DAYS), expected)
    later = [step for step in steps if step.day >= expected]
    if later and later[0].rebalanced and later[0].since < expected:
        return None

    for step in steps:
        is_near = step.day <= schedule.days.shift(step.since, _NEAR_DAYS)
        if step.day < expected and step.rebalanced and is_near:
            return _between(schedule, period, step)

    since_start = [one for one in seen if one.day >= expected]
    compared_with_old = bool(later) and later[0].since < expected
    showed_the_old = compared_with_old or _listed_as_old(period, expected, since_start, lists)
    turn = next((step for step in later if step.rebalanced), None)
    if turn is None:
        if not showed_the_old:
            return None
        last_old = later[-1].day if later else since_start[0].day
        return Departure(period, expected, last_old, None, None)
    # A data folder that began after our start learns only from the turn that it had been shown the old portfolio.
    if showed_the_old or turn.day <= schedule.days.shift(expected, REACH_DAYS):
        return _between(schedule, period, turn)
    return None


def _steps(
    seen: list[Sighting], outgoing: list[Imported], own_lists: list[Sighting], first: date, expected: date
) -> list[_Step]:
    """A step for each day from `first` that shows whether B3 turned."""
    imported = {one.index_code: one for one in outgoing}
    last_seen: dict[str, Sighting] = {}
    steps = []
    for day, group in groupby(seen, key=lambda one: one.day):
        today = {one.index_code: one for one in group}
        # A user's file may be filed by the very date that is in doubt, so it never shows an early turn.
        known: dict[str, Sighting | Imported] = {**imported, **last_seen} if day >= expected else {**last_seen}
        if day >= first and known and (step := _step(day, known, today, own_lists)):
            steps.append(step)
        last_seen |= today
    return steps


def _step(
    day: date, known: dict[str, Sighting | Imported], today: dict[str, Sighting], own_lists: list[Sighting]
) -> _Step | None:
    """Only a witness can show that there was no turn. Other evidence can show that there was one."""
    for code in WITNESSES:
        if code in today and code in known:
            return _Step(day, known[code].day, is_rebalanced(known[code].holdings, today[code].holdings))
    compared = [code for code in today if code in known]
    if compared:
        rebalanced = [code for code in compared if is_rebalanced(known[code].holdings, today[code].holdings)]
        turned = 2 * len(rebalanced) > len(compared)
    else:
        turned = any(one.asked_on <= day and _agrees(one, today) for one in own_lists)
    last_day = max(one.day for one in known.values())
    return _Step(day, last_day, rebalanced=True) if turned else None


def _agrees(listed: Sighting, portfolios: dict[str, Sighting]) -> bool:
    portfolio = portfolios.get(listed.index_code)
    return portfolio is not None and portfolio.holdings.keys() == listed.holdings.keys()


def _listed_as_old(period: str, expected: date, since_start: list[Sighting], lists: list[Sighting]) -> bool:
    """Whether B3's list of members still named the old period after our start, and agreed with the first portfolios."""
    first_seen = {one.index_code: one for one in reversed(since_start)}
    agreements = [
        _agrees(one, first_seen)
        for one in lists
        if one.index_code in WITNESSES and one.index_code in first_seen
        if str(one.named_period) < period and expected <= one.asked_on <= since_start[0].day
    ]
    return bool(agreements) and all(agreements)


def _between(schedule: Schedule, period: str, turn: _Step) -> Departure:
    """If days went unseen, a first or second Monday among them is the likeliest start; else the first is taken."""
    mondays = (schedule.monday_start(period, monday) for monday in (2, 1))
    start = next((day for day in mondays if turn.since < day <= turn.day), schedule.days.shift(turn.since, 1))
    return Departure(period, schedule.start(period), turn.since, turn.day, min(start, turn.day))
