"""Files previews (prévias). Between seasons B3 still serves the last one, undated, so only content shows a new one."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby

from carteira.calendar import STAGES, Schedule
from carteira.feeds.b3.preview import season_opens
from carteira.filing.likeness import WITNESSES, Holdings, changed_holdings, has_other_members, is_rebalanced
from carteira.filing.sightings import Call, Imported, Place, Sighting
from carteira.formats.portfolios import latest_preview

_PREVIEWS = STAGES[:-1]
# B3 may correct this many quantities of a preview without it being the next one.
_CORRECTED_HOLDINGS = 2


@dataclass(frozen=True)
class Edition:
    """One of a period's three previews, which B3 publishes for all indices together."""

    period: str
    stage: str
    first_seen: date


@dataclass
class Season:
    """The previews of one period."""

    period: str
    editions: list[Edition] = field(default_factory=list)
    places: list[Place] = field(default_factory=list)

    def edition_on(self, day: date) -> Edition | None:
        return next((edition for edition in reversed(self.editions) if edition.first_seen <= day), None)

    def holdings_on(self, index_code: str, day: date) -> Holdings | None:
        filed = (place.sighting for place in reversed(self.places))
        return next((one.holdings for one in filed if one.index_code == index_code and one.day <= day), None)


def find_seasons(
    observed: Schedule, sightings: list[Sighting], in_force: list[Place], imported: list[Imported]
) -> dict[str, Season]:
    """By period. `in_force` has the places of the day's and the opening portfolios."""
    previews = [one for one in sightings if one.call is Call.PREVIEW]
    seasons = {}
    for outgoing, group in groupby(previews, key=lambda one: observed.period_of(one.day)):
        period = observed.shift(outgoing, 1)
        opens = season_opens(observed, period)
        recent = observed.periods(observed.shift(outgoing, -1), outgoing)
        old = _OldContent()
        for place in in_force:
            if place.period in recent:
                is_opening = place.basis == "period_start" and place.period == outgoing
                old.add(place.sighting.index_code, place.sighting.holdings, is_opening)
        for file in imported:
            if file.period in recent:
                old.add(file.index_code, file.holdings, is_opening=False)
        for one in previews:
            if observed.start(recent[0]) <= one.day < opens:
                old.add(one.index_code, one.holdings, is_opening=False)
        seasons[period] = _season(observed, period, [one for one in group if one.day >= opens], old)
    return seasons


class _OldContent:
    """What a stale preview may be: the portfolios in force, and the previews seen before the season."""

    def __init__(self) -> None:
        self._holdings: dict[str, list[Holdings]] = defaultdict(list)
        self._has_opening: set[str] = set()

    def add(self, index_code: str, holdings: Holdings, is_opening: bool) -> None:
        self._holdings[index_code].append(holdings)
        if is_opening:
            self._has_opening.add(index_code)

    def is_unlike(self, preview: Sighting) -> bool:
        known = self._holdings[preview.index_code]
        # Without the opening portfolio, a stale preview's members may differ only by those that left since.
        members_tell = preview.index_code in self._has_opening
        return bool(known) and all(
            is_rebalanced(old, preview.holdings) or (members_tell and has_other_members(old, preview.holdings))
            for old in known
        )


def _season(schedule: Schedule, period: str, previews: list[Sighting], old: _OldContent) -> Season:
    season = Season(period)
    indices: set[str] = set()
    for day, group in groupby(previews, key=lambda one: one.day):
        today = {one.index_code: one for one in group}
        indices |= today.keys()
        new = [
            one for code, one in today.items() if old.is_unlike(one) and one.holdings != season.holdings_on(code, day)
        ]
        if stage := _next_stage(schedule, season, day, new, indices):
            season.editions.append(Edition(period, stage, day))
        if edition := season.edition_on(day):
            published = min(edition.first_seen, schedule.stage(period, edition.stage).publish_date)
            season.places += [Place(one, period, edition.stage, published, "preview") for one in new]
    return season


def _next_stage(schedule: Schedule, season: Season, day: date, new: list[Sighting], indices: set[str]) -> str | None:
    """The stage that the `new` previews begin, or None if they are corrections or latecomers of the last one."""
    most_changed = 2 * len(new) > len(indices)
    if not most_changed and not any(one.index_code in WITNESSES for one in new):
        return None
    seen = _PREVIEWS.index(season.editions[-1].stage) + 1 if season.editions else 0
    # In the evening B3's site may already show the next day's.
    due = latest_preview(schedule, schedule.days.shift(day, 1), season.period)
    if due and due.stage in _PREVIEWS[seen:]:
        return due.stage
    if not seen:
        return _PREVIEWS[0]
    changed_much = any(_is_more_than_a_correction(season.holdings_on(one.index_code, day), one) for one in new)
    return _PREVIEWS[seen] if seen < len(_PREVIEWS) and most_changed and changed_much else None


def _is_more_than_a_correction(before: Holdings | None, preview: Sighting) -> bool:
    if before is None:
        return False
    return is_rebalanced(before, preview.holdings) or changed_holdings(before, preview.holdings) > _CORRECTED_HOLDINGS
