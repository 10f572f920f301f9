"""Finds the periods in which B3 did not turn to the new portfolio (virada) on our calendar's day."""

from dataclasses import dataclass
from datetime import date

from carteira.calendar import ObservedSchedule, Schedule
from carteira.filing.comparisons import Comparison, TurnEvidence, agrees, compare_days
from carteira.filing.likeness import WITNESSES
from carteira.filing.sightings import Call, ImportedPortfolio, Sighting, of_call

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


def find_departures(
    schedule: Schedule, sightings: list[Sighting], imported: list[ImportedPortfolio]
) -> list[Departure]:
    """Oldest first. Without evidence against it, the calendar stands."""
    days = [one for one in of_call(sightings, Call.DAY) if not _is_outdated(schedule, one)]
    if not days:
        return []
    lists = of_call(sightings, Call.MEMBERSHIPS)
    openings = of_call(sightings, Call.PERIOD_START)
    first = schedule.period_of(days[0].day)
    last = schedule.shift(schedule.period_of(days[-1].day), 1)
    departures: list[Departure] = []
    for period in schedule.periods(first, last):
        before = schedule.shift(period, -1)
        expected = schedule.start(period)
        begins = min(observed(schedule, departures).start(before), expected)
        next_start = schedule.start(schedule.shift(period, 1))
        ends = schedule.days.shift(next_start, -REACH_DAYS)
        evidence = TurnEvidence(
            period=period,
            expected=expected,
            days=[one for one in days if begins <= one.day < ends],
            openings=[one for one in openings if begins <= one.day < ends],
            lists=[one for one in lists if begins <= one.asked_on < ends],
            imported=[one for one in imported if one.period == before and one.day < expected],
        )
        departure = _departure(schedule, evidence)
        if departure:
            departures.append(departure)
    return departures


def _is_outdated(schedule: Schedule, sighting: Sighting) -> bool:
    """A page that still bore a date of the last period says nothing of the day of the turn."""
    if sighting.day >= sighting.asked_on:
        return False
    return schedule.period_of(sighting.day) < schedule.period_of(sighting.asked_on)


def _departure(schedule: Schedule, evidence: TurnEvidence) -> Departure | None:
    expected = evidence.expected
    comparisons = compare_days(schedule.days.shift(expected, -REACH_DAYS), evidence)
    earlier = [one for one in comparisons if one.day < expected]
    later = [one for one in comparisons if one.day >= expected]
    turn = _first_sign_of_a_turn(later)
    is_on_time = turn is not None and turn.since < expected
    if turn and is_on_time and turn.rebalanced:
        return None

    early_turn = _early_turn(schedule, earlier)
    if early_turn:
        return _between(schedule, evidence.period, early_turn)
    if is_on_time:
        return None

    compared_with_old = bool(later) and later[0].since < expected
    showed_the_old = compared_with_old or _listed_as_old(evidence)
    if turn is None:
        return _still_awaited(schedule, evidence, later) if showed_the_old else None
    # A data folder that began after our start learns only from the turn that it had been shown the old portfolio.
    if showed_the_old or turn.day <= schedule.days.shift(expected, REACH_DAYS):
        return _between(schedule, evidence.period, turn)
    return None


def _first_sign_of_a_turn(comparisons: list[Comparison]) -> Comparison | None:
    """A rebalance, or failing that a renewed opening portfolio."""
    signs = [one for one in comparisons if one.rebalanced] or [one for one in comparisons if one.reopened]
    return signs[0] if signs else None


def _early_turn(schedule: Schedule, before_the_start: list[Comparison]) -> Comparison | None:
    for comparison in before_the_start:
        if comparison.rebalanced and comparison.day <= schedule.days.shift(comparison.since, _NEAR_DAYS):
            return comparison
    return None


def _still_awaited(schedule: Schedule, evidence: TurnEvidence, later: list[Comparison]) -> Departure | None:
    first_day = next(one.day for one in evidence.days if one.day >= evidence.expected)
    last_old = later[-1].day if later else first_day
    # The way out, should a turn ever pass unseen: in the end the date that the user has set is believed.
    chosen = schedule.settings.periods.get(evidence.period)
    if chosen and chosen.start and last_old > schedule.days.shift(chosen.start, REACH_DAYS):
        return None
    return Departure(evidence.period, evidence.expected, last_old, None, None)


def _listed_as_old(evidence: TurnEvidence) -> bool:
    """Whether B3's list of members still named the old period after our start, and agreed with the first portfolios."""
    since_start = [one for one in evidence.days if one.day >= evidence.expected]
    first_seen = {one.index_code: one for one in reversed(since_start)}
    agreements = []
    for listed in evidence.lists:
        if listed.index_code not in WITNESSES or listed.index_code not in first_seen:
            continue
        names_the_old = str(listed.named_period) < evidence.period
        if names_the_old and evidence.expected <= listed.asked_on <= since_start[0].day:
            agreements.append(agrees(listed, first_seen))
    return bool(agreements) and all(agreements)


def _between(schedule: Schedule, period: str, turn: Comparison) -> Departure:
    """If days went unseen, a first or second Monday among them is the likeliest start; else the first is taken."""
    mondays = [schedule.monday_start(period, monday) for monday in (2, 1)]
    possible = [monday for monday in mondays if turn.since < monday <= turn.day]
    start = possible[0] if possible else schedule.days.shift(turn.since, 1)
    return Departure(period, schedule.start(period), turn.since, turn.day, min(start, turn.day))
