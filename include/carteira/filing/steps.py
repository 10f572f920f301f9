"""Compares each day's portfolios with the last ones seen, for signs that B3 turned to a new period."""

from dataclasses import dataclass
from datetime import date
from itertools import groupby

from carteira.filing.likeness import WITNESSES, changed_holdings, is_rebalanced
from carteira.filing.sightings import Imported, Sighting

Known = dict[str, Sighting | Imported]  # the last portfolio of each index


@dataclass(frozen=True)
class Evidence:
    """What B3 showed from the start of the period before `period` to near the end of `period`, oldest first."""

    period: str
    expected: date  # its start by our calendar
    days: list[Sighting]
    openings: list[Sighting]
    lists: list[Sighting]
    imported: list[Imported]  # of the period before


@dataclass(frozen=True)
class Step:
    day: date
    since: date  # the day that it is compared with
    rebalanced: bool
    # A rebalance that changes little shows only in the opening portfolio, which B3 renews at a turn.
    reopened: bool = False


def steps_from(first: date, evidence: Evidence) -> list[Step]:
    """A step for each day that shows whether B3 turned."""
    imported = {one.index_code: one for one in evidence.imported}
    last_seen: Known = {}
    steps = []
    for day, group in groupby(evidence.days, key=lambda one: one.day):
        today = {one.index_code: one for one in group}
        # A user's file may be filed by the very date that is in doubt, so it never shows an early turn.
        known: Known = {**imported, **last_seen} if day >= evidence.expected else last_seen
        if day >= first and known and (step := _step(day, known, today, evidence)):
            steps.append(step)
        last_seen = {**last_seen, **today}
    return steps


def _step(day: date, known: Known, today: dict[str, Sighting], evidence: Evidence) -> Step | None:
    """Only a witness can show that there was no turn. Other evidence can show that there was one."""
    compared = [code for code in today if code in known]
    if witnesses := [code for code in WITNESSES if code in compared]:
        before = known[witnesses[0]]
        rebalanced = is_rebalanced(before.holdings, today[witnesses[0]].holdings)
        reopened = any(_is_reopened(known[code], today[code], evidence) for code in witnesses)
        return Step(day, before.day, rebalanced, reopened)
    if compared:
        changed = [code for code in compared if is_rebalanced(known[code].holdings, today[code].holdings)]
        turned = 2 * len(changed) > len(compared)
    else:
        own_lists = [one for one in evidence.lists if one.named_period == evidence.period]
        turned = any(evidence.expected <= one.asked_on <= day and agrees(one, today) for one in own_lists)
    last_day = max(one.day for one in known.values())
    return Step(day, last_day, rebalanced=True) if turned else None


def _is_reopened(before: Sighting | Imported, today: Sighting, evidence: Evidence) -> bool:
    own = [one for one in evidence.openings if one.index_code == today.index_code]
    opening = next((one for one in own if one.day >= today.day), None)
    if opening is None:
        return False
    # Within a period, events only take the day's portfolio further from the opening one.
    if changed_holdings(opening.holdings, today.holdings) < changed_holdings(opening.holdings, before.holdings):
        return True
    # A reply is stored only if it differs from the last, so this one has other weights or another reducer.
    is_renewed = opening.day == today.day and own[0].day < evidence.expected
    return is_renewed and opening.holdings == today.holdings


def agrees(listed: Sighting, portfolios: dict[str, Sighting]) -> bool:
    """Whether a list of members is that of its index's portfolio."""
    portfolio = portfolios.get(listed.index_code)
    return portfolio is not None and portfolio.holdings.keys() == listed.holdings.keys()
