"""Files the day's portfolio and the portfolio as its period began."""

from collections import defaultdict
from datetime import date
from itertools import groupby

from carteira.calendar import Schedule
from carteira.filing.likeness import REBALANCED_SHARE, changed_share
from carteira.filing.sightings import Call, PlacedSighting, Sighting, of_call
from carteira.formats.snapshots import SnapshotBasis

# For this many trading days after a turn, B3's indices and calls may not all have turned.
_UNSETTLED_DAYS = 5


def place_days(observed: Schedule, sightings: list[Sighting]) -> list[PlacedSighting]:
    """A day's portfolio is filed when it differs from the last one, and once in each new period."""
    openings = of_call(sightings, Call.PERIOD_START)
    last_filed: dict[str, PlacedSighting] = {}
    placements = []
    for day, of_that_day in groupby(of_call(sightings, Call.DAY), key=lambda sighting: sighting.day):
        period = observed.period_of(day)
        for sighting in of_that_day:
            before = last_filed.get(sighting.index_code)
            is_unchanged = before is not None and before.sighting.holdings == sighting.holdings
            is_in_same_period = before is not None and before.period == period
            if is_unchanged and (is_in_same_period or _may_lag(observed, sighting, openings)):
                continue
            placement = PlacedSighting(period, "final", day, SnapshotBasis.DAY, sighting)
            last_filed[sighting.index_code] = placement
            placements.append(placement)
    return placements


def _may_lag(observed: Schedule, unchanged: Sighting, openings: list[Sighting]) -> bool:
    """Whether an index that shows its old portfolio just after the turn may have yet to turn itself."""
    period = observed.period_of(unchanged.day)
    if unchanged.day >= _settled_from(observed, period):
        return False
    start = observed.start(period)
    own = [one for one in openings if one.index_code == unchanged.index_code and one.day <= unchanged.day]
    # If B3 has replaced its opening portfolio with this very one, the rebalance simply changed nothing.
    is_renewed = bool(own) and own[0].day < start <= own[-1].day and own[-1].holdings == unchanged.holdings
    return not is_renewed


def _settled_from(observed: Schedule, period: str) -> date:
    return observed.days.shift(observed.start(period), _UNSETTLED_DAYS)


def place_openings(observed: Schedule, sightings: list[Sighting], days: list[PlacedSighting]) -> list[PlacedSighting]:
    """The opening portfolio has no date. It belongs to the period whose first day's portfolio it is most like."""
    first_days: dict[str, dict[str, Sighting]] = defaultdict(dict)
    for placement in days:
        first_days[placement.sighting.index_code].setdefault(placement.period, placement.sighting)
    placements = []
    for opening in of_call(sightings, Call.PERIOD_START):
        period = _period_of_opening(observed, opening, first_days[opening.index_code])
        if period:
            start = observed.start(period)
            placements.append(PlacedSighting(period, "final", start, SnapshotBasis.PERIOD_START, opening))
    return placements


def _period_of_opening(observed: Schedule, opening: Sighting, first_days: dict[str, Sighting]) -> str | None:
    in_force = observed.period_of(opening.day)
    nearby = [observed.shift(in_force, periods) for periods in (0, -1, 1)]
    changes = {
        period: changed_share(opening.holdings, first_days[period].holdings)
        for period in nearby
        if period in first_days
    }
    likest = min(changes, key=lambda period: changes[period], default=None)
    if likest and changes[likest] <= REBALANCED_SHARE:
        return likest
    # Events may have changed the day's portfolio a great deal. There is doubt only at the turn, from its eve on.
    next_start = observed.stage(observed.shift(in_force, 1), "final").start_date
    eve = observed.days.shift(next_start, -1)
    return in_force if _settled_from(observed, in_force) <= opening.day < eve else None
