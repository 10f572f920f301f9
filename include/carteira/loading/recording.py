"""Writes what became of each batch (batches), and what validation said of it (validations)."""

from datetime import datetime
from typing import Any

import pyarrow as pa

from carteira.archive import Entry
from carteira.loading import parsing
from carteira.loading.batch import Batch, Status
from carteira.loading.decisions import record_decisions
from carteira.warehouse.store import Warehouse, now


def record_batches(warehouse: Warehouse, batches: list[Batch]) -> None:
    _forget_earlier_readings(warehouse, batches)
    warehouse.insert("batches", pa.Table.from_pylist([_batch_row(batch) for batch in batches]))
    record_decisions(warehouse, [batch.entry for batch in batches])
    checked_at = now()
    results = []
    for batch in batches:
        stamp = {"batch_id": batch.entry.batch_id, "checked_at": checked_at}
        results += [vars(result) | stamp for result in batch.verdict.results]
    warehouse.insert("validations", pa.Table.from_pylist(results))


def record_status(warehouse: Warehouse, entry: Entry, status: Status, detail: str) -> None:
    warehouse.execute("UPDATE batches SET status = ?, detail = ? WHERE batch_id = ?", status, detail, entry.batch_id)


def _forget_earlier_readings(warehouse: Warehouse, batches: list[Batch]) -> None:
    """After an upgrade, some batches are read a second time."""
    if warehouse.value("SELECT count(*) FROM batches_to_reread"):
        batch_ids = [batch.entry.batch_id for batch in batches]
        for table in ("batches", "validations", "batches_to_reread"):
            warehouse.execute(f"DELETE FROM {table} WHERE batch_id IN ?", batch_ids)


def _batch_row(batch: Batch) -> dict[str, Any]:
    entry = batch.entry
    first_date, last_date = parsing.date_span(batch.parsed)
    return {
        "batch_id": entry.batch_id,
        "sha256": entry.sha256,
        "address": entry.address,
        "name": parsing.name_of(entry),
        "format": batch.parsed.format,
        "origin": entry.origin,
        "received_at": datetime.fromisoformat(entry.received_at).replace(tzinfo=None),
        "first_date": first_date,
        "last_date": last_date,
        "row_count": batch.row_count,
        "status": batch.status,
        "detail": batch.detail,
    }
