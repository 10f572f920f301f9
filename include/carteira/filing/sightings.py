"""What B3 showed of each index, and when. Nothing here depends on the calendar."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import Any

from carteira.filing.likeness import Holdings
from carteira.formats.snapshots import Placement
from carteira.warehouse.store import Warehouse

_REPLIES = """
CREATE OR REPLACE TEMP TABLE replies AS
SELECT batch_id, index_code, any_value(call) AS call, any_value(asked_on) AS asked_on, any_value(date) AS date,
    any_value(named_period) AS named_period, sum(hash(index_code, ticker, quantity)) AS content
FROM portfolio_replies GROUP BY batch_id, index_code"""
# Most days repeat the day before, so each distinct content is read once.
_CONTENTS = """
SELECT content, list(ticker) AS tickers, list(coalesce(quantity, 0)) AS quantities
FROM portfolio_replies
JOIN (SELECT index_code, content, min(batch_id) AS batch_id FROM replies GROUP BY ALL) USING (batch_id, index_code)
GROUP BY content"""
_SIGHTINGS = """
SELECT batch_id, call, index_code, asked_on, date, named_period, content
FROM replies ORDER BY date, batch_id, index_code"""
_IMPORTED = """
SELECT index_code, period, date, list(ticker) AS tickers, list(quantity) AS quantities FROM raw_portfolios
WHERE origin = 'user' AND stage = 'final' AND quantity > 0 AND date >= ?::DATE - 366
GROUP BY index_code, period, date, basis ORDER BY date, index_code, basis"""


class Call(StrEnum):
    """The kinds under which the four feeds of portfolios are archived."""

    DAY = "day"
    PERIOD_START = "period_start"
    PREVIEW = "preview"
    MEMBERSHIPS = "memberships"


@dataclass(frozen=True, slots=True)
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
class ImportedPortfolio:
    """A portfolio in force from a user's file, which gives a new data folder something to compare with."""

    index_code: str
    period: str
    day: date
    holdings: Holdings


@dataclass(frozen=True)
class PlacedSighting(Placement):
    """A sighting, with where it belongs in `raw_portfolios`."""

    sighting: Sighting


def read_sightings(warehouse: Warehouse) -> list[Sighting]:
    """Oldest first."""
    warehouse.execute(_REPLIES)
    contents = {row["content"]: _holdings(row) for row in warehouse.records(_CONTENTS)}
    rows = warehouse.db.execute(_SIGHTINGS).fetchall()
    warehouse.execute("DROP TABLE temp.replies")
    return [
        Sighting(batch_id, Call(call), index_code, asked_on, day, named_period, contents[content])
        for batch_id, call, index_code, asked_on, day, named_period, content in rows
    ]


def read_imported(warehouse: Warehouse, first_sighting: date) -> list[ImportedPortfolio]:
    """Oldest first."""
    rows = warehouse.records(_IMPORTED, first_sighting)
    return [ImportedPortfolio(row["index_code"], row["period"], row["date"], _holdings(row)) for row in rows]


def of_call(sightings: list[Sighting], call: Call) -> list[Sighting]:
    return [sighting for sighting in sightings if sighting.call is call]


def _holdings(row: dict[str, Any]) -> Holdings:
    return dict(zip(row["tickers"], row["quantities"], strict=True))
