"""A user's file that is imported again from the same path. Its earlier versions stay loaded."""

import pandas as pd
from duckdb import DuckDBPyConnection

from carteira.archive import Archive, Entry
from carteira.errors import CarteiraError
from carteira.language import FEW, some_of
from carteira.loading import parsing
from carteira.loading.batch import Batch
from carteira.loading.comparing.stored import Stored
from carteira.reading.parsed import Parsed

_EVENT_DATASETS = ("cash_events", "share_events", "handouts")
_LAST_LOADED = "SELECT max(batch_id) FROM batches WHERE batch_id IN ? AND status IN ('loaded', 'accepted')"


def earlier_version(db: DuckDBPyConnection, archive: Archive, entry: Entry) -> Entry | None:
    """The newest of those that are loaded."""
    earlier = [
        other.batch_id
        for other in archive.entries.values()
        if other.kind == entry.kind and other.subject == entry.subject and other.batch_id < entry.batch_id
    ]
    if not earlier:
        return None
    [(batch_id,)] = db.execute(_LAST_LOADED, [earlier]).fetchall()
    return archive.entries.get(batch_id)


def warnings_of_events_left(stored: Stored, batch: Batch) -> list[str]:
    """An event whose day or label was mended is a new one, and would count beside the old."""
    events = _events(batch.parsed)
    earlier = earlier_version(stored.db, stored.archive, batch.entry) if events else None
    if earlier is None:
        return []
    try:
        left = _events(parsing.parse_archived(stored.archive, earlier, stored.schedule)) - events
    except CarteiraError:
        return []  # the check of the archive reports it
    if not left:
        return []
    names = some_of([f"{ticker} {kind} of {day:%Y-%m-%d}" for ticker, day, kind in sorted(left)], FEW)
    return [
        f"its earlier version, batch {earlier.batch_id}, has events that this one lacks, and they still count: "
        f'{names}. If they are wrong: carteira withdraw {earlier.batch_id} --reason "..."'
    ]


def _events(parsed: Parsed) -> set[tuple[str, pd.Timestamp, str]]:
    events: set[tuple[str, pd.Timestamp, str]] = set()
    for dataset in _EVENT_DATASETS:
        if dataset in parsed.frames:
            rows = parsed.frames[dataset].dropna(subset="ticker")  # B3's own rows have none
            events.update(zip(rows["ticker"], rows["last_cum_date"], rows["kind"], strict=True))
    return events
