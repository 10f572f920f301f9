"""Users' decisions, as entries of the archive and as rows of the table `decisions`."""

from dataclasses import asdict, dataclass
from datetime import date, datetime
from typing import Any

import pyarrow as pa

from carteira.archive import Archive, Decision, Entry
from carteira.loading.batch import Status
from carteira.market.flag_ids import FlagId
from carteira.warehouse.store import Warehouse

# For SQL on the table `batches`. Of two batches the later wins, and an accepted one came with its acceptance.
PLACE_IN_LOADING = """coalesce(
    (SELECT max(decision_id) FROM decisions WHERE decisions.batch_id = batches.batch_id AND decision = 'accepted'),
    batch_id
)"""


@dataclass(frozen=True)
class Signature:
    """Why, and who. Entries of earlier releases have only the reason."""

    reason: str
    decided_by: str | None = None


_STATUS_GIVEN = {Decision.REJECTION.value: Status.REJECTED, Decision.WITHDRAWAL.value: Status.WITHDRAWN}


def coverage(first: date) -> Entry:
    return _entry(Decision.COVERAGE, f"indices from {first}", {"first": first.isoformat()})


def on_batch(decision: Decision, batch_id: int, signature: Signature) -> Entry:
    subject = f"batch {batch_id}" if decision is Decision.ACCEPTANCE else f"{decision} of batch {batch_id}"
    return _entry(decision, subject, {"batch_id": batch_id, **asdict(signature)})


def rejection_of_flag(flag: FlagId, signature: Signature) -> Entry:
    return _entry(Decision.REJECTION, f"rejection of {flag}", arguments_on_flag(flag, signature))


def arguments_on_flag(flag: FlagId, signature: Signature) -> dict[str, Any]:
    return {"flag": str(flag), **asdict(signature)}


def _entry(decision: Decision, subject: str, arguments: dict[str, Any]) -> Entry:
    return Entry(decision.value, subject, subject, [], arguments)


def rejected_batch_ids(archive: Archive) -> set[int]:
    rejections = [entry for entry in archive.entries.values() if entry.kind == Decision.REJECTION]
    return {entry.arguments["batch_id"] for entry in rejections if "batch_id" in entry.arguments}


def record_decisions(warehouse: Warehouse, entries: list[Entry]) -> None:
    """Of those entries that carry a signature."""
    signed = [entry for entry in entries if "reason" in entry.arguments]
    if signed:
        # After an upgrade, some entries are read a second time.
        warehouse.execute("DELETE FROM decisions WHERE decision_id IN ?", [entry.batch_id for entry in signed])
        warehouse.insert("decisions", pa.Table.from_pylist([_row(entry) for entry in signed]))


def _row(entry: Entry) -> dict[str, Any]:
    arguments = entry.arguments
    flag = FlagId.parse(arguments["flag"]) if "flag" in arguments else None
    is_import = bool(entry.checksums)
    return {
        "decision_id": entry.batch_id,
        "decision": _STATUS_GIVEN.get(entry.kind, Status.ACCEPTED),
        "batch_id": entry.batch_id if is_import else arguments.get("batch_id"),
        "ticker": flag.ticker if flag else None,
        "last_cum_date": flag.last_cum_date if flag else None,
        "kind": flag.kind if flag else None,
        "reason": arguments["reason"],
        "decided_by": arguments.get("decided_by"),
        "decided_at": datetime.fromisoformat(entry.received_at).replace(tzinfo=None),
    }
