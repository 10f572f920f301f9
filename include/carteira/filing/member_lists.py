"""Files B3's list of each asset's indices (Ações por Índice), which names its period but not its stage."""

from itertools import groupby

from carteira.calendar import Schedule
from carteira.filing.likeness import WITNESSES
from carteira.filing.previews import Season
from carteira.filing.sightings import Call, PlacedSighting, Sighting, of_call
from carteira.formats.snapshots import SnapshotBasis, latest_preview, stage_of_list


def place_lists(
    observed: Schedule, sightings: list[Sighting], days: list[PlacedSighting], seasons: dict[str, Season]
) -> list[PlacedSighting]:
    """An index's list is filed when it differs from its last one of that period and stage."""
    lists = of_call(sightings, Call.MEMBERSHIPS)
    last: dict[tuple[str, str, str], Sighting] = {}
    placements = []
    for _, group in groupby(lists, key=lambda one: one.batch_id):
        reply = list(group)
        period = str(reply[0].named_period)
        stage = _stage(observed, reply, days, seasons.get(period, Season(period)))
        if stage is None:
            continue
        for sighting in reply:
            key = (sighting.index_code, period, stage)
            if key not in last or last[key].holdings != sighting.holdings:
                last[key] = sighting
                placements.append(PlacedSighting(period, stage, sighting.day, SnapshotBasis.MEMBERS, sighting))
    return placements


def _stage(observed: Schedule, reply: list[Sighting], days: list[PlacedSighting], season: Season) -> str | None:
    day = reply[0].day
    if day >= observed.start(season.period):
        return "final"
    witnesses = [one for one in reply if one.index_code in WITNESSES]
    if witnesses and all(_repeats_the_outgoing(one, days, season) for one in witnesses):
        return None
    # The previews that B3 was seen to publish say more than the calendar does.
    preview = season.edition_on(day) or latest_preview(observed, day, season.period)
    return stage_of_list(preview.stage if preview else "preview1")


def _repeats_the_outgoing(listed: Sighting, days: list[PlacedSighting], season: Season) -> bool:
    """Whether it has the new period's name but the old one's members, and no preview agrees with it."""
    members = listed.holdings.keys()
    preview = season.holdings_on(listed.index_code, listed.day)
    if preview and preview.keys() == members:
        return False
    for filed in reversed(days):
        if filed.period < season.period and filed.sighting.index_code == listed.index_code:
            return filed.sighting.holdings.keys() == members
    return False
