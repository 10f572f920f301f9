"""Batches that failed validation, until a user accepts them or a better version arrives.

A feed's quarantined batch also counts as a failure of that feed. Quotes differ: their failures are the days missing.
"""

from dataclasses import dataclass
from datetime import date

from carteira.archive import Archive, Entry
from carteira.feeds.b3.cotahist import COTAHIST
from carteira.loading.batch import Status
from carteira.loading.ledger import Failure, Ledger
from carteira.loading.parsing import feed_of, name_of
from carteira.warehouse.store import Warehouse

_FAILED = "failed validation and was not loaded"
_LATER_FILE_HAS_ITS_DAYS = """
SELECT count(*) > 0 FROM batches later JOIN batches own ON own.batch_id = ?
WHERE later.batch_id > own.batch_id AND later.origin = 'feed' AND later.format = own.format
    AND later.status IN ('loaded', 'accepted')
    AND later.first_date <= own.first_date AND later.last_date >= own.last_date"""


@dataclass(frozen=True)
class _Quarantined:
    entry: Entry
    message: str
    since: date

    @property
    def logged_as(self) -> str | None:
        feed = feed_of(self.entry)
        return feed.logged_as if feed else None


def message(entry: Entry, detail: str) -> str:
    command = f'carteira accept {entry.batch_id} --reason "..."'
    return f"{name_of(entry)} {_FAILED}: {detail}\nIf it is right as it is: {command}"


def messages(warehouse: Warehouse, archive: Archive, logged_as: str | None) -> dict[str, str]:
    """By subject, the message for each quarantined batch of a feed, or with None for each of the users' files."""
    return {one.entry.subject: one.message for one in _waiting(warehouse, archive) if one.logged_as == logged_as}


def review(warehouse: Warehouse, archive: Archive) -> None:
    """Release the batches that later ones have replaced, and count the others as failures of their feeds."""
    for batch in _waiting(warehouse, archive):
        entry = batch.entry
        if _is_superseded(warehouse, archive, entry):
            warehouse.execute("UPDATE batches SET status = ? WHERE batch_id = ?", Status.SUPERSEDED, entry.batch_id)
        elif batch.logged_as and batch.logged_as != COTAHIST.logged_as:
            Ledger(warehouse, batch.logged_as).update_failures({entry.subject: Failure(batch.since, batch.message)})


def accept(warehouse: Warehouse, archive: Archive, entry: Entry, reason: str) -> None:
    """Mark a batch as accepted, and drop the failures that it stood for."""
    warehouse.execute(
        "UPDATE batches SET status = ?, detail = ? WHERE batch_id = ?", Status.ACCEPTED, reason, entry.batch_id
    )
    feed = feed_of(entry)
    if feed is None:
        return
    ledger = Ledger(warehouse, feed.logged_as)
    if feed is COTAHIST:
        first = entry.arguments["first"]
        last = entry.arguments["last"]
        ledger.clear_failures(day for day in ledger.failures() if first <= day <= last)
    elif entry.subject not in messages(warehouse, archive, feed.logged_as):
        ledger.clear_failures([entry.subject])


def release_loaded(warehouse: Warehouse, archive: Archive) -> None:
    """Drop the failures that stand for batches which an earlier release quarantined and this one has loaded."""
    for logged_as in warehouse.frame("SELECT DISTINCT feed FROM fetch_failures")["feed"]:
        ledger = Ledger(warehouse, logged_as)
        failures = ledger.failures()
        if logged_as == COTAHIST.logged_as:
            sql = "SELECT DISTINCT date::VARCHAR AS day FROM raw_quotes WHERE origin = 'feed' AND date IN ?"
            ledger.clear_failures(warehouse.frame(sql, [date.fromisoformat(day) for day in failures])["day"])
        else:
            were_quarantined = [subject for subject, failure in failures.items() if _FAILED in failure.error]
            still_are = messages(warehouse, archive, logged_as)
            ledger.clear_failures(subject for subject in were_quarantined if subject not in still_are)


def _waiting(warehouse: Warehouse, archive: Archive) -> list[_Quarantined]:
    rows = warehouse.records(
        """SELECT batch_id, detail, coalesce(first_date, received_at::DATE) AS since
        FROM batches WHERE status = 'quarantined' ORDER BY batch_id"""
    )
    waiting = []
    for row in rows:
        entry = archive.entries.get(row["batch_id"])
        if entry:
            waiting.append(_Quarantined(entry, message(entry, row["detail"]), row["since"]))
    return waiting


def _is_superseded(warehouse: Warehouse, archive: Archive, entry: Entry) -> bool:
    if archive.latest(entry.kind, entry.subject) != entry:
        return True
    return entry.kind == COTAHIST.kind and warehouse.value(_LATER_FILE_HAS_ITS_DAYS, entry.batch_id)
