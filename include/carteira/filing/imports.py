"""Files users' portfolios again when the calendar changes, as a rebuild would."""

import logging
from datetime import date

import pandas as pd

from carteira.archive import Archive
from carteira.calendar import Schedule
from carteira.context import Context
from carteira.errors import InputError
from carteira.feeds.datasets.portfolios import SNAPSHOT
from carteira.filing.turns import Departure
from carteira.filing.writing import replace_portfolios
from carteira.language import phrase
from carteira.loading import parsing
from carteira.loading.decisions import PLACE_IN_LOADING
from carteira.warehouse.store import Warehouse

log = logging.getLogger(__name__)

# The key of `state` that says under which calendar they were last filed.
_FILED_FOR = "imports_filed_for"
_FILES = f"""SELECT batch_id FROM batches WHERE origin = 'user' AND status IN ('loaded', 'accepted')
    AND regexp_matches(format, 'portfolio|memberships') ORDER BY {PLACE_IN_LOADING}"""


def imported_batches(warehouse: Warehouse) -> list[int]:
    """In the order of loading."""
    return [row["batch_id"] for row in warehouse.records(_FILES)]


def refile_if_needed(context: Context, observed: Schedule, departures: list[Departure]) -> None:
    warehouse = context.warehouse
    calendar = context.settings.calendar.model_dump_json()
    if departures:
        # Files are imported under the calendar of the settings, so each new one needs filing again too.
        starts = [(departure.period, str(departure.start_date)) for departure in departures]
        calendar += f" {starts} {imported_batches(warehouse)}"
    if warehouse.get(_FILED_FOR) == calendar:
        return
    rows = _reread(context, observed)
    if rows is not None:
        replace_portfolios(context, "user", rows, after=date.min)
    warehouse.set(_FILED_FOR, calendar)


def _reread(context: Context, schedule: Schedule) -> pd.DataFrame | None:
    """The users' rows of `raw_portfolios` under `schedule`. None if they must stay as they are."""
    warehouse = context.warehouse
    batch_ids = imported_batches(warehouse)
    if not batch_ids:
        return None
    archive = Archive(context.home.archive)
    frames = []
    for place, batch_id in enumerate(batch_ids):
        entry = archive.entries.get(batch_id)
        if entry is None or not archive.holds(entry):
            log.warning("The archive lacks batch %s, so imported portfolios stay as they were filed", batch_id)
            return None
        try:
            parsed = parsing.parse_archived(archive, entry, schedule)
        except InputError as error:
            subject = phrase("{name!s} does not fit the calendar, and is left out", name=entry.address)
            log.warning("%s: %s", subject, error)
            warehouse.raise_alert(f"calendar import {batch_id}", "calendar", None, subject, str(error))
        else:
            frames.append(parsed.frames["portfolios"].assign(place=place))
    if not frames:
        return pd.DataFrame()
    rows = pd.concat(frames, ignore_index=True)
    # A later file's snapshot replaces an earlier one's.
    newest = rows.place == rows.groupby(list(SNAPSHOT)).place.transform("max")
    return rows[newest].drop(columns=["place", "line"]).assign(origin="user")
