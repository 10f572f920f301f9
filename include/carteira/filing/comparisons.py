"""Compares each day's portfolios with the last ones seen, for signs that B3 turned to a new period."""

from dataclasses import dataclass
from datetime import date
from itertools import groupby

from carteira.filing.likeness import WITNESSES, changed_holdings, is_rebalanced
from carteira.filing.sightings import ImportedPortfolio, Sighting

Known = dict[str, Sighting | ImportedPortfolio]  # the last portfolio of each index


@dataclass(frozen=True)
class TurnEvidence:
    """What B3 showed from the start of the period before `period` to near the end of `period`, oldest first."""

    period: str
    expected: date  # its start by our calendar
    days: list[Sighting]
    openings: list[Sighting]
    lists: list[Sighting]
    imported: list[ImportedPortfolio]  # of the period before


@dataclass(frozen=True)
class Comparison:
    """One day's portfolios against the last ones seen."""

    day: date
    since: date  # the day that it is compared with
    rebalanced: bool
    # A rebalance that changes little shows only in the opening portfolio, which B3 renews at a turn.
    reopened: bool = False


def compare_days(first: date, evidence: TurnEvidence) -> list[Comparison]:
    """A comparison for each day from `first` on that shows whether B3 turned."""
    imported = {one.index_code: one for one in evidence.imported}
    last_seen: Known = {}
    comparisons = []
    for day, group in groupby(evidence.days, key=lambda one: one.day):
        today = {one.index_code: one for one in group}
        # A user's file may be filed by the very date that is in doubt, so it never shows an early turn.
        known: Known = {**imported, **last_seen} if day >= evidence.expected else last_seen
        if day >= first and known:
            comparison = _compare(day, known, today, evidence)
            if comparison:
                comparisons.append(comparison)
        last_seen.update(today)
    return comparisons


def _compare(day: date, known: Known, today: dict[str, Sighting], evidence: TurnEvidence) -> Comparison | None:
    """Only a witness can show that there was no turn. Other evidence can show that there was one."""
    compared = [code for code in today if code in known]
    witnesses = [code for code in WITNESSES if code in compared]
    if witnesses:
        before = known[witnesses[0]]
        rebalanced = is_rebalanced(before.holdings, today[witnesses[0]].holdings)
        reopened = any(_is_reopened(known[code], today[code], evidence) for code in witnesses)
        return Comparison(day, before.day, rebalanced, reopened)
    if compared:
        changed = [code for code in compared if is_rebalanced(known[code].holdings, today[code].holdings)]
        turned = 2 * len(changed) > len(compared)
    else:
        since_start = [one for one in evidence.lists if evidence.expected <= one.asked_on <= day]
        turned = any(one.named_period == evidence.period and agrees(one, today) for one in since_start)
    last_day = max(one.day for one in known.values())
    return Comparison(day, last_day, rebalanced=True) if turned else None


def _is_reopened(before: Sighting | ImportedPortfolio, today: Sighting, evidence: TurnEvidence) -> bool:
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
