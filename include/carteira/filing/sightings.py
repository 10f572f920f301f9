"""What B3 showed of each index, and when. Nothing here depends on the calendar."""

import logging
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from carteira.archive import Archive, Entry
from carteira.context import Context
from carteira.errors import CarteiraError
from carteira.filing.likeness import Holdings
from carteira.formats import portfolios
from carteira.loading.parsing import describe
from carteira.warehouse.store import Warehouse

log = logging.getLogger(__name__)

# Release 0.1.0 refused a preview that equalled the portfolio in force. It still shows what B3 served then.
_UNREAD = """
SELECT batch_id, coalesce(last_date, received_at::DATE) AS day FROM batches
WHERE origin = 'feed' AND format IN ('portfolio', 'memberships') AND status IN ('loaded', 'accepted', 'refused')
    AND batch_id NOT IN (SELECT batch_id FROM portfolio_replies)
ORDER BY batch_id"""
# Most days repeat the day before, so each distinct content is read once.
_SIGHTINGS = """
WITH replies AS (
    SELECT batch_id, call, index_code, asked_on, date, named_period, sum(hash(ticker, quantity)) AS content
    FROM portfolio_replies GROUP BY ALL
), firsts AS (
    SELECT index_code, content, min(batch_id) AS batch_id
    FROM replies GROUP BY ALL
), contents AS (
    SELECT batch_id, index_code, list(ticker) AS tickers, list(coalesce(quantity, 0)) AS quantities
    FROM portfolio_replies SEMI JOIN firsts USING (batch_id, index_code) GROUP BY ALL
)
FROM replies LEFT JOIN contents USING (batch_id, index_code) ORDER BY batch_id, index_code"""
_IMPORTED = """
SELECT index_code, period, date, list(ticker) AS tickers, list(quantity) AS quantities FROM raw_portfolios
WHERE origin = 'user' AND stage = 'final' AND quantity > 0 AND date >= ?::DATE - 366
GROUP BY index_code, period, date, basis ORDER BY date, index_code, basis"""


class Call(StrEnum):
    DAY = "day"
    PERIOD_START = "period_start"
    PREVIEW = "preview"
    MEMBERSHIPS = "memberships"


@dataclass(frozen=True)
class Sighting:
    """One index in one reply. A reply that repeats the last one is not stored, so this is when it was first seen."""

    batch_id: int
    call: Call
    index_code: str
    asked_on: date
    day: date  # B3's own date, where the call has one
    named_period: str | None
    holdings: Holdings


@dataclass(frozen=True)
class Imported:
    """A portfolio in force from a user's file, which gives a new data folder something to compare with."""

    index_code: str
    period: str
    day: date
    holdings: Holdings


@dataclass(frozen=True)
class Place:
    """Where a sighting belongs in `raw_portfolios`."""

    sighting: Sighting
    period: str
    stage: str
    day: date
    basis: str


def store_new_replies(context: Context) -> date:
    """Copy validated replies from the archive. Returns the last day of any that it has lost, else the earliest date."""
    warehouse = context.warehouse
    unread = warehouse.records(_UNREAD)
    lost_through = date.min
    if not unread:
        return lost_through
    archive = Archive(context.home.archive)
    rows: list[dict] = []
    for batch in unread:
        try:
            entry = archive.entries[batch["batch_id"]]
            rows += _rows(entry, archive.read(entry))
        except (KeyError, CarteiraError):
            lost_through = max(lost_through, batch["day"])
    warehouse.insert("portfolio_replies", warehouse.shaped_for("portfolio_replies", rows))
    if lost_through > date.min:
        log.warning(
            "The archive lacks some of B3's portfolios, so those up to %s stay as they were filed", lost_through
        )
    return lost_through


def _rows(entry: Entry, pages: list[bytes]) -> list[dict]:
    name = describe(entry.kind, entry.subject)
    if entry.kind == Call.MEMBERSHIPS:
        listed = portfolios.read_memberships(pages, name)
        rows = listed.rows
        facts = {"date": listed.day, "named_period": listed.period}
        asked_on = date.fromisoformat(entry.arguments.get("as_of") or listed.day.isoformat())
    else:
        reply = portfolios.read_reply(pages, name, dated=entry.kind == Call.DAY)
        rows = reply.rows
        asked_on = date.fromisoformat(entry.arguments["as_of"])
        facts = {"date": reply.day or asked_on, "index_code": entry.subject, "reducer": reply.reducer}
    return [row | facts | {"batch_id": entry.batch_id, "call": entry.kind, "asked_on": asked_on} for row in rows]


def read_sightings(warehouse: Warehouse) -> list[Sighting]:
    """Oldest first."""
    contents: dict[tuple[str, int], Holdings] = {}
    sightings = []
    for row in warehouse.records(_SIGHTINGS):
        key = (row["index_code"], row["content"])
        if key not in contents:
            contents[key] = _holdings(row)
        sightings.append(
            Sighting(
                batch_id=row["batch_id"],
                call=Call(row["call"]),
                index_code=row["index_code"],
                asked_on=row["asked_on"],
                day=row["date"],
                named_period=row["named_period"],
                holdings=contents[key],
            )
        )
    return sorted(sightings, key=lambda sighting: sighting.day)


def read_imported(warehouse: Warehouse, first_sighting: date) -> list[Imported]:
    """Oldest first."""
    rows = warehouse.records(_IMPORTED, first_sighting)
    return [Imported(row["index_code"], row["period"], row["date"], _holdings(row)) for row in rows]


def _holdings(row: dict) -> Holdings:
    return dict(zip(row["tickers"], row["quantities"], strict=True))
