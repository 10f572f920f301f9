"""Batches that failed validation, until a user accepts them or a better version arrives."""

from datetime import date
from typing import Any

from carteira.archive import Archive, Entry
from carteira.context import Context
from carteira.loading import ledger
from carteira.loading.parsing import KINDS, describe
from carteira.warehouse.store import Warehouse

_FAILED = "failed validation and was not loaded"


def waiting(warehouse: Warehouse, archive: Archive) -> list[tuple[Entry, dict[str, Any]]]:
    """Each quarantined entry with its row of `batches`."""
    rows = warehouse.records("FROM batches WHERE status = 'quarantined' ORDER BY batch_id")
    return [(archive.entries[row["batch_id"]], row) for row in rows if row["batch_id"] in archive.entries]


def message(entry: Entry, detail: str) -> str:
    return (
        f"{describe(entry.kind, entry.subject)} {_FAILED}: {detail}\n"
        f'If it is right as it is: carteira accept {entry.batch_id} --reason "..."'
    )


def alert(context: Context, entry: Entry, outcome: str, body: str) -> None:
    subject = f"{describe(entry.kind, entry.subject)} was {outcome}"
    context.warehouse.raise_alert(f"validation:{entry.batch_id}:{entry.sha256[:12]}", "validation", None, subject, body)


def errors(warehouse: Warehouse, archive: Archive, feed: str) -> dict[str, str]:
    """By subject, the message for each of a feed's quarantined batches."""
    held = waiting(warehouse, archive)
    return {entry.subject: message(entry, row["detail"]) for entry, row in held if KINDS[entry.kind].feed == feed}


def review(context: Context, archive: Archive) -> None:
    """Release the batches that later ones have replaced, and count the others as failures of their feeds."""
    warehouse = context.warehouse
    for entry, row in waiting(warehouse, archive):
        feed = KINDS[entry.kind].feed
        if _is_superseded(warehouse, archive, entry, row):
            warehouse.execute("UPDATE batches SET status = 'superseded' WHERE batch_id = ?", entry.batch_id)
        elif feed not in ("", "quotes"):  # the failures of quotes are the days missing
            since = row["first_date"] or row["received_at"].date()
            ledger.settle(warehouse, feed, {entry.subject: ledger.Failure(since, message(entry, row["detail"]))})


def release(warehouse: Warehouse, archive: Archive, accepted: Entry) -> None:
    """Drop the failures that a batch stood for while in quarantine."""
    feed = KINDS[accepted.kind].feed
    if feed == "quotes":
        first, last = accepted.arguments["first"], accepted.arguments["last"]
        ledger.settle(warehouse, feed, {}, [day for day in ledger.failures(warehouse, feed) if first <= day <= last])
    elif accepted.subject not in errors(warehouse, archive, feed):
        ledger.settle(warehouse, feed, {}, [accepted.subject])


def release_loaded(warehouse: Warehouse, archive: Archive) -> None:
    """Drop the failures that stand for batches which an earlier release held back and this one has loaded."""
    for feed in warehouse.frame("SELECT DISTINCT feed FROM fetch_failures")["feed"]:
        failures = ledger.failures(warehouse, feed)
        if feed == "quotes":
            held = "SELECT DISTINCT date::VARCHAR AS day FROM raw_quotes WHERE origin = 'feed' AND date IN ?"
            mended = list(warehouse.frame(held, [date.fromisoformat(day) for day in failures])["day"])
        else:
            still_held = errors(warehouse, archive, feed)
            mended = [name for name, failure in failures.items() if _FAILED in failure.error and name not in still_held]
        ledger.settle(warehouse, feed, {}, mended)


def _is_superseded(warehouse: Warehouse, archive: Archive, entry: Entry, row: dict[str, Any]) -> bool:
    if archive.latest(entry.kind, entry.subject) != entry:
        return True
    return entry.kind == "cotahist" and warehouse.value(
        """SELECT count(*) > 0 FROM batches WHERE batch_id > $1 AND origin = 'feed' AND format = $2
        AND status IN ('loaded', 'accepted') AND first_date <= $3 AND last_date >= $4""",
        *(entry.batch_id, row["format"], row["first_date"], row["last_date"]),
    )
