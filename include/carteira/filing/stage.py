"""Writes `raw_portfolios` and `calendar_departures` from B3's replies."""

from dataclasses import asdict, dataclass
from datetime import date

import pyarrow as pa

from carteira.calendar import Schedule
from carteira.context import Context
from carteira.filing import imports, setting_lines
from carteira.filing.in_force import place_days, place_openings
from carteira.filing.member_lists import place_lists
from carteira.filing.previews import Season, find_seasons
from carteira.filing.sightings import Place, read_imported, read_sightings, store_new_replies
from carteira.filing.turns import Departure, find_departures, observed
from carteira.warehouse.store import Rows, Warehouse

# Of two replies for one place, the later is B3's correction.
_PLACED_ROWS = """
SELECT index_code, period, stage, places.date, basis, ticker, quantity, weight_pct, reducer, 'feed' AS origin
FROM (FROM places QUALIFY batch_id = max(batch_id) OVER (PARTITION BY index_code, period, stage, date, basis)) places
JOIN portfolio_replies USING (batch_id, index_code) WHERE places.date > ? ORDER BY places.date"""
_DIFFERING = """
WITH stored AS (FROM raw_portfolios WHERE origin = ? AND date > ?)
SELECT index_code, min(period) AS period
FROM ((FROM stored EXCEPT ALL FROM incoming) UNION ALL (FROM incoming EXCEPT ALL FROM stored))
GROUP BY ALL ORDER BY ALL"""


@dataclass(frozen=True)
class Filing:
    observed: Schedule  # the calendar, with the starts that B3 was seen to keep
    departures: list[Departure]
    seasons: dict[str, Season]


def refile(context: Context) -> Filing:
    """Safe to repeat: it writes only what differs."""
    warehouse = context.warehouse
    with warehouse.transaction():
        lost_through = store_new_replies(context)
        sightings = read_sightings(warehouse)
        imported = read_imported(warehouse, sightings[0].day) if sightings else []
        departures = find_departures(context.schedule, sightings, imported)
        schedule = observed(context.schedule, departures)
        _write_departures(context, departures)
        _refile_imports(context, schedule, departures)

        days = place_days(schedule, sightings)
        in_force = days + place_openings(schedule, sightings, days)
        seasons = find_seasons(schedule, sightings, in_force, imported)
        previews = [place for season in seasons.values() for place in season.places]
        if places := in_force + previews + place_lists(schedule, sightings, days, seasons):
            _replace(context, "feed", _rows(warehouse, places, lost_through), lost_through)
    return Filing(schedule, departures, seasons)


def _write_departures(context: Context, departures: list[Departure]) -> None:
    rows = [asdict(one) | {"setting": setting_lines.for_turn(context.schedule, one)} for one in departures]
    warehouse = context.warehouse
    warehouse.replace("calendar_departures", warehouse.shaped_for("calendar_departures", rows), "expected")


def _refile_imports(context: Context, schedule: Schedule, departures: list[Departure]) -> None:
    warehouse = context.warehouse
    calendar = context.settings.calendar.model_dump_json()
    if departures:
        # Files are imported under the calendar of the settings, so each new one needs filing again too.
        starts = [(one.period, str(one.start_date)) for one in departures]
        calendar += f" {starts} {imports.imported_batches(warehouse)}"
    if warehouse.get("imports_filed_for") != calendar:
        rows = imports.reread(context, schedule)
        if rows is not None:
            _replace(context, "user", rows, date.min)
        warehouse.set("imports_filed_for", calendar)


def _rows(warehouse: Warehouse, places: list[Place], after: date) -> pa.Table:
    rows = [
        {
            "batch_id": place.sighting.batch_id,
            "index_code": place.sighting.index_code,
            "period": place.period,
            "stage": place.stage,
            "date": place.day,
            "basis": place.basis,
        }
        for place in places
    ]
    warehouse.db.register("places", pa.Table.from_pylist(rows))
    placed = warehouse.db.sql(_PLACED_ROWS, params=[after]).to_arrow_table()
    warehouse.db.unregister("places")
    return placed


def _replace(context: Context, origin: str, rows: Rows, after: date) -> None:
    """Make `rows` that origin's portfolios after a day, and tell later stages which indices changed."""
    warehouse = context.warehouse
    with warehouse.staged("raw_portfolios", rows):
        changes = warehouse.records(_DIFFERING, origin, after)
        if changes:
            warehouse.execute("DELETE FROM raw_portfolios WHERE origin = ? AND date > ?", origin, after)
            warehouse.execute("INSERT INTO raw_portfolios FROM incoming")
    for change in changes:
        code = change["index_code"]
        cause = f"B3's portfolios of {code}" if origin == "feed" else f"imported portfolios of {code}, filed again"
        warehouse.record_change("raw_portfolios", context.schedule.start(change["period"]), cause, code)
