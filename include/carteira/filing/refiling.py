"""Keeps `raw_portfolios` and `calendar_departures` in step with B3's replies."""

from dataclasses import dataclass
from datetime import date

from carteira.archive import Archive
from carteira.calendar import Schedule
from carteira.context import Context
from carteira.filing import imports, writing
from carteira.filing.in_force import place_days, place_openings
from carteira.filing.member_lists import place_lists
from carteira.filing.previews import Season, find_seasons
from carteira.filing.replies import store_new_replies
from carteira.filing.sightings import PlacedSighting, read_imported, read_sightings
from carteira.filing.turns import Departure, find_departures, observed
from carteira.release import engine_fingerprint
from carteira.warehouse.store import Warehouse

# The key of `state` that says from which inputs the portfolios were last filed, and with what result.
_FILED_FROM = "portfolios_filed_from"


@dataclass(frozen=True)
class Filing:
    observed: Schedule  # the calendar, with the starts that B3 was seen to keep
    departures: list[Departure]
    seasons: dict[str, Season]
    placements: list[PlacedSighting]


def refile(context: Context, archive: Archive | None = None) -> Filing | None:
    """Returns None, having done nothing, if no reply, import, calendar or engine is new.

    A caller that has the archive open saves a reading of its manifest by passing it.
    """
    warehouse = context.warehouse
    with warehouse.transaction():
        lost_through = store_new_replies(context, archive)
        inputs = _describe_inputs(context, lost_through)
        if warehouse.get(_FILED_FROM) == f"{inputs} {_checksum(warehouse, 'feed')}":
            return None
        filing = read_filing(context)
        writing.write_departures(context, filing.departures)
        imports.refile_if_needed(context, filing.observed, filing.departures)
        if filing.placements:
            writing.write_placements(context, filing.placements, after=lost_through)
        warehouse.set(_FILED_FROM, f"{inputs} {_checksum(warehouse, 'feed')}")
    return filing


def read_filing(context: Context) -> Filing:
    """Where each stored reply belongs. Nothing is written."""
    sightings = read_sightings(context.warehouse)
    imported = read_imported(context.warehouse, sightings[0].day) if sightings else []
    departures = find_departures(context.schedule, sightings, imported)
    schedule = observed(context.schedule, departures)

    days = place_days(schedule, sightings)
    in_force = days + place_openings(schedule, sightings, days)
    seasons = find_seasons(schedule, sightings, in_force, imported)
    placements = list(in_force)
    for season in seasons.values():
        placements += season.placements
    placements += place_lists(schedule, sightings, days, seasons)
    return Filing(schedule, departures, seasons, placements)


def _describe_inputs(context: Context, lost_through: date) -> str:
    warehouse = context.warehouse
    parts = [
        engine_fingerprint(),
        context.settings.calendar.model_dump_json(),
        warehouse.value("SELECT count(*) FROM portfolio_replies"),  # rows are only ever added
        lost_through,
        imports.imported_batches(warehouse),
        _checksum(warehouse, "user"),
    ]
    return " ".join(map(str, parts))


def _checksum(warehouse: Warehouse, origin: str) -> int | None:
    return warehouse.value("SELECT sum(hash(portfolio)) FROM raw_portfolios portfolio WHERE origin = ?", origin)
