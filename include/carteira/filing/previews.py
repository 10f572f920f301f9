"""Files previews (prévias). Between seasons B3 still serves the last one, undated, so only content shows a new one."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby

from carteira.calendar import STAGES, Schedule
from carteira.feeds.b3.preview import season_opens
from carteira.filing.likeness import WITNESSES, Holdings, changed_holdings, has_other_members, is_rebalanced
from carteira.filing.sightings import Call, ImportedPortfolio, PlacedSighting, Sighting, of_call
from carteira.formats.snapshots import SnapshotBasis, latest_preview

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
    placements: list[PlacedSighting] = field(default_factory=list)

    def edition_on(self, day: date) -> Edition | None:
        """The latest that had been seen by `day`."""
        seen = [edition for edition in self.editions if edition.first_seen <= day]
        return seen[-1] if seen else None

    def holdings_on(self, index_code: str, day: date) -> Holdings | None:
        """The index's latest preview that had been seen by `day`."""
        for placement in reversed(self.placements):
            preview = placement.sighting
            if preview.index_code == index_code and preview.day <= day:
                return preview.holdings
        return None


def find_seasons(
    observed: Schedule, sightings: list[Sighting], in_force: list[PlacedSighting], imported: list[ImportedPortfolio]
) -> dict[str, Season]:
    """By period. `in_force` has the placements of the day's and the opening portfolios."""
    previews = of_call(sightings, Call.PREVIEW)
    seasons = {}
    for outgoing, group in groupby(previews, key=lambda preview: observed.period_of(preview.day)):
        period = observed.shift(outgoing, 1)
        opens = season_opens(observed, period)
        before_outgoing = observed.shift(outgoing, -1)
        old = _OldContent()
        old.add_in_force(in_force, imported, outgoing, before_outgoing)
        looked_back_to = observed.start(before_outgoing)
        old.add_previews([preview for preview in previews if looked_back_to <= preview.day < opens])
        in_season = [preview for preview in group if preview.day >= opens]
        seasons[period] = _season(observed, period, in_season, old)
    return seasons


class _OldContent:
    """What a stale preview may be: the portfolios in force, and the previews seen before the season."""

    def __init__(self) -> None:
        self._holdings: dict[str, list[Holdings]] = defaultdict(list)
        self._has_opening: set[str] = set()

    def add_in_force(
        self, fetched: list[PlacedSighting], imported: list[ImportedPortfolio], outgoing: str, before_outgoing: str
    ) -> None:
        for placement in fetched:
            if placement.period in (outgoing, before_outgoing):
                self._holdings[placement.sighting.index_code].append(placement.sighting.holdings)
            if placement.period == outgoing and placement.basis is SnapshotBasis.PERIOD_START:
                self._has_opening.add(placement.sighting.index_code)
        for portfolio in imported:
            if portfolio.period in (outgoing, before_outgoing):
                self._holdings[portfolio.index_code].append(portfolio.holdings)

    def add_previews(self, previews: list[Sighting]) -> None:
        for preview in previews:
            self._holdings[preview.index_code].append(preview.holdings)

    def is_unlike(self, preview: Sighting) -> bool:
        known = self._holdings[preview.index_code]
        return bool(known) and all(self._differs(old, preview) for old in known)

    def _differs(self, old: Holdings, preview: Sighting) -> bool:
        # Without the opening portfolio, a stale preview's members may differ only by those that left since.
        members_tell = preview.index_code in self._has_opening
        if members_tell and has_other_members(old, preview.holdings):
            return True
        return is_rebalanced(old, preview.holdings)


def _season(schedule: Schedule, period: str, previews: list[Sighting], old: _OldContent) -> Season:
    season = Season(period)
    indices: set[str] = set()
    for day, group in groupby(previews, key=lambda preview: preview.day):
        today = {preview.index_code: preview for preview in group}
        indices |= today.keys()
        unfiled = [preview for code, preview in today.items() if preview.holdings != season.holdings_on(code, day)]
        new = [preview for preview in unfiled if old.is_unlike(preview)]
        stage = _next_stage(schedule, season, day, new, indices)
        if stage:
            season.editions.append(Edition(period, stage, day))
        edition = season.edition_on(day)
        if edition:
            published = min(edition.first_seen, schedule.stage(period, edition.stage).publish_date)
            for preview in new:
                placement = PlacedSighting(period, edition.stage, published, SnapshotBasis.PREVIEW, preview)
                season.placements.append(placement)
    return season


def _next_stage(schedule: Schedule, season: Season, day: date, new: list[Sighting], indices: set[str]) -> str | None:
    """The stage that the `new` previews begin, or None if they are corrections or latecomers of the last one."""
    most_changed = 2 * len(new) > len(indices)
    if not most_changed and not any(one.index_code in WITNESSES for one in new):
        return None
    stages_seen = _PREVIEWS.index(season.editions[-1].stage) + 1 if season.editions else 0
    # In the evening B3's site may already show the next day's.
    due = latest_preview(schedule, schedule.days.shift(day, 1), season.period)
    if due and due.stage in _PREVIEWS[stages_seen:]:
        return due.stage
    if not stages_seen:
        return _PREVIEWS[0]
    if stages_seen == len(_PREVIEWS) or not most_changed:
        return None
    changed_much = any(_is_more_than_a_correction(season.holdings_on(one.index_code, day), one) for one in new)
    return _PREVIEWS[stages_seen] if changed_much else None


def _is_more_than_a_correction(before: Holdings | None, preview: Sighting) -> bool:
    if before is None:
        return False
    return is_rebalanced(before, preview.holdings) or changed_holdings(before, preview.holdings) > _CORRECTED_HOLDINGS
