"""Finds days on which B3's portfolios did not do what our calendar expected."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from statistics import median

from duckdb import DuckDBPyConnection

from carteira.calendar import Schedule
from carteira.reconciliation.evidence import Evidence

# Two snapshots further apart say little about the day of a change.
_LONGEST_GAP_DAYS = 5
_SMALLEST_CHANGE = 1e-3


@dataclass(frozen=True)
class Surprise:
    index_code: str
    day: date
    expected: bool  # whether our calendar had a rebalance there, which then did not come
    detail: str


def find(
    db: DuckDBPyConnection, schedule: Schedule, annual: set[str], since: date, last_quotes: date
) -> list[Surprise]:
    """Compare each of B3's daily portfolios from `since` on with the one before it.

    The `annual` indices have a calendar of their own and may be reweighed with the others, so no turn surprises.
    """
    snapshots: dict[str, dict[date, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    periods: dict[tuple[str, date], str] = {}
    sql = """SELECT index_code, period, date, ticker, quantity FROM official_portfolios
        WHERE basis = 'day' AND quantity > 0 AND date BETWEEN $1 - 14 AND $2 ORDER BY ALL"""
    for code, period, day, ticker, quantity in db.execute(sql, [since, last_quotes]).fetchall():
        snapshots[code][day][ticker] = quantity
        periods[code, day] = period
    steps = [
        (code, before, day)
        for code, days in snapshots.items()
        for before, day in pairwise(days)
        if since <= day <= schedule.days.shift(before, _LONGEST_GAP_DAYS)
    ]
    if not steps:
        return []
    evidence, found = Evidence(db, (day for _, *days in steps for day in days)), []
    for code, before, day in steps:
        old, new = (
            {evidence.listings.of(t, d).security: q for t, q in snapshots[code][d].items()} for d in (before, day)
        )
        names, moved = _changes(evidence, old, new, before, day)
        start = schedule.start(schedule.period_of(day))
        if code in annual and (before < start or before.year < day.year):
            continue
        # By the periods under which they are filed, which already allow for a turn that B3 moved.
        turned = periods[code, before] != periods[code, day]
        if turned and not names and not moved:
            found.append(Surprise(code, day, True, f"a new portfolio was due on {start}, but it is that of {before}"))
        elif not turned and (names or moved > max(len(new) / 3, 2)):
            detail = "; ".join([*names, f"{moved} of {len(new)} quantities changed since {before}"])
            found.append(Surprise(code, day, False, detail))
    return found


def _changes(
    evidence: Evidence, old: dict[str, float], new: dict[str, float], before: date, day: date
) -> tuple[list[str], int]:
    """The entries and exits that no corporate event explains, and how many quantities moved against the others."""
    names = [
        f"{evidence.listings.code_on(security, day)} {'joined' if security in new else 'left'}"
        for security in sorted(old.keys() ^ new.keys())
        if not (evidence.out_of_reach(security, before, day) or evidence.succession(security, before, day))
    ]
    ratios = [new[s] / old[s] / evidence.history.factor(s, before, day) for s in old.keys() & new.keys()]
    scale = median(ratios or [1])
    return names, sum(abs(ratio / scale - 1) > _SMALLEST_CHANGE for ratio in ratios)
