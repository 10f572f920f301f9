"""Validates and loads the archive's entries that have no row in `batches` yet."""

import logging
from collections import defaultdict
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime
from itertools import groupby
from typing import Any

import pandas as pd
import pyarrow as pa

from carteira.archive import Archive, Entry
from carteira.context import Context
from carteira.errors import InputError
from carteira.loading import ledger, parsing, quarantine, set_aside
from carteira.loading.merging import merge, unseen_positions
from carteira.loading.screening import Screen
from carteira.quality.validate import Verdict, validate
from carteira.reading.parsed import Parsed
from carteira.warehouse.store import now

log = logging.getLogger(__name__)

# Groups are large because a suite has a fixed cost, and bounded to keep memory flat.
GROUP_ROWS, GROUP_BATCHES = 600_000, 1_500


@dataclass
class Batch:
    entry: Entry
    parsed: Parsed
    status: str = "loaded"
    detail: str | None = None


class Loader:
    def __init__(self, context: Context) -> None:
        self.context, self.warehouse = context, context.warehouse
        last_batch_id = self.warehouse.value("SELECT coalesce(max(batch_id), 0) FROM batches")
        self.archive = Archive(context.home.archive, last_batch_id)
        self._group: list[Batch] = []
        self._rows = 0

    def load_pending(self) -> None:
        """Finish what a run that was cut short had archived; in an empty warehouse, replay everything.

        After an upgrade, that includes the batches of which this release reads more than the last.
        """
        done = self._batch_ids("batches") - self._rereadable()
        pending = [entry for batch_id, entry in self.archive.entries.items() if batch_id not in done]
        for number, entry in enumerate(pending):
            if number % 500 == 0:
                log.info("Loading from the archive: %s of %s batches done", number, len(pending))
            if entry.kind in parsing.KINDS:
                self._queue(self._read(entry))
            else:
                self._carry_out(entry)
        self.flush()

    def add(self, entry: Entry, pages: list[bytes], parsed: Parsed) -> Entry:
        """Archive an entry, and load it by the next `flush`."""
        entry = self.archive.add(entry, pages)
        self._queue(Batch(entry, parsed))
        return entry

    def decide(self, kind: str, subject: str, **arguments: Any) -> None:
        """Archive an acceptance or a first day of coverage, then carry it out."""
        self._carry_out(self.archive.add(Entry(kind, subject, subject, [], arguments), []))

    def flush(self) -> None:
        """Validate and load what is queued, in one transaction."""
        group, self._group, self._rows = self._group, [], 0
        if not group:
            return
        readable = [batch for batch in group if batch.status == "loaded"]
        verdicts = validate([batch.parsed for batch in readable], self.context.schedule)
        screen = Screen(self.context)
        for batch, verdict in zip(readable, verdicts, strict=True):
            if not verdict.passed:
                self._deal_with_faults(batch, verdict)
            if batch.status == "loaded" and (objection := screen.objection(batch.entry, batch.parsed)):
                batch.status, batch.detail = "refused", objection
        with self.warehouse.transaction():
            self._forget_earlier_readings(group)
            loaded = [batch for batch in group if batch.status == "loaded"]
            self._merge(loaded)
            self._record(group)
            self._record_checks(readable, verdicts)
            set_aside.record(self.warehouse, [(batch.entry, batch.parsed) for batch in loaded])
            quarantine.review(self.context, self.archive)
            for batch in group:
                self._report(batch)

    def _batch_ids(self, table: str) -> set[int]:
        return {row["batch_id"] for row in self.warehouse.records(f"SELECT batch_id FROM {table}")}

    def _rereadable(self) -> set[int]:
        """A batch whose bytes are gone from the archive stays as it was loaded."""
        batch_ids = self._batch_ids("batches_to_reread") & self.archive.entries.keys()
        return {batch_id for batch_id in batch_ids if self.archive.holds(self.archive.entries[batch_id])}

    def _queue(self, batch: Batch) -> None:
        self._group.append(batch)
        self._rows += sum(len(rows) for rows in batch.parsed.frames.values())
        if self._rows >= GROUP_ROWS or len(self._group) >= GROUP_BATCHES:
            self.flush()

    def _read(self, entry: Entry) -> Batch:
        pages = self.archive.read(entry)
        try:
            return Batch(entry, parsing.parse(entry.kind, entry.subject, pages, entry.arguments, self.context.schedule))
        except InputError as error:  # it was readable when archived, so the parser or the calendar has changed
            self.context.problems.append(f"Batch {entry.batch_id} of the archive cannot be read: {error}")
            return Batch(entry, Parsed(entry.kind, {}), "refused", str(error))

    def _carry_out(self, decision: Entry) -> None:
        self.flush()
        with self.warehouse.transaction():
            if decision.kind == "coverage":
                self.context.cover(date.fromisoformat(decision.arguments["first"]))
            else:
                self._accept(self.archive.entries[decision.arguments["batch_id"]], decision.arguments["reason"])
            batch = Batch(decision, Parsed(decision.kind, {}), detail=decision.arguments.get("reason"))
            self._forget_earlier_readings([batch])
            self._record([batch])

    def _accept(self, entry: Entry, reason: str) -> None:
        batch = self._read(entry)
        self._merge([batch])
        set_aside.record(self.warehouse, [(entry, batch.parsed)])
        self.warehouse.execute(
            "UPDATE batches SET status = 'accepted', detail = ? WHERE batch_id = ?", reason, entry.batch_id
        )
        quarantine.release(self.warehouse, self.archive, entry)

    def _deal_with_faults(self, batch: Batch, verdict: Verdict) -> None:
        """Set the rows at fault aside, or else hold the batch back."""
        remaining = self._less_accepted_rows(batch, verdict)
        if remaining.passed:
            return
        if sound := set_aside.without_faults(batch.parsed, remaining):
            batch.parsed = sound
        else:
            batch.status = "quarantined"
            batch.detail = verdict.summary

    def _less_accepted_rows(self, batch: Batch, verdict: Verdict) -> Verdict:
        """B3 serves an odd row again in each later reply; once accepted, it must not be kept out of them."""
        accepted = "SELECT count(*) FROM batches WHERE status = 'accepted' AND format = ?"
        if batch.entry.origin != "feed" or not self.warehouse.value(accepted, batch.parsed.format):
            return verdict
        frames = batch.parsed.frames
        unseen = {dataset: unseen_positions(self.warehouse, dataset, rows) for dataset, rows in frames.items()}
        new_rows = {dataset: rows.iloc[unseen[dataset]] for dataset, rows in frames.items()}
        (of_new_rows,) = validate([replace(batch.parsed, frames=new_rows)], self.context.schedule)
        faults = [replace(fault, positions=unseen[fault.dataset][fault.positions]) for fault in of_new_rows.faults]
        return replace(of_new_rows, faults=faults)

    def _merge(self, batches: list[Batch]) -> None:
        entries = {batch.entry.batch_id: batch.entry for batch in batches}
        frames: dict[tuple[str, str], dict[int, pd.DataFrame]] = defaultdict(dict)
        for batch in batches:
            for dataset, rows in batch.parsed.frames.items():
                # B3's own portfolios are stored by `filing`, which goes by their content.
                if len(rows) and (dataset, batch.entry.origin) != ("portfolios", "feed"):
                    frames[dataset, batch.entry.origin][batch.entry.batch_id] = rows
        for (dataset, origin), parts in frames.items():
            rows = pd.concat(parts.values(), ignore_index=True)
            rows["batch_id"] = pd.Index(parts).repeat([len(part) for part in parts.values()])
            merge(self.context, dataset, origin, rows, lambda ids: _cause([entries[id_] for id_ in sorted(ids)]))

    def _forget_earlier_readings(self, batches: list[Batch]) -> None:
        if self.warehouse.value("SELECT count(*) FROM batches_to_reread"):
            batch_ids = [batch.entry.batch_id for batch in batches]
            for table in ("batches", "validations", "batches_to_reread"):
                self.warehouse.execute(f"DELETE FROM {table} WHERE batch_id IN ?", batch_ids)

    def _record(self, batches: list[Batch]) -> None:
        rows = []
        for batch in batches:
            entry, (first, last) = batch.entry, parsing.date_span(batch.parsed)
            rows.append({
                "batch_id": entry.batch_id, "sha256": entry.sha256, "address": entry.address, "origin": entry.origin,
                "name": parsing.describe(entry.kind, entry.subject) if entry.checksums else entry.subject,
                "format": batch.parsed.format, "first_date": first, "last_date": last,
                "received_at": datetime.fromisoformat(entry.received_at).replace(tzinfo=None),
                "row_count": sum(len(rows) for rows in batch.parsed.frames.values()),
                "status": batch.status, "detail": batch.detail,
            })  # fmt: skip
        self.warehouse.insert("batches", pa.Table.from_pylist(rows))

    def _record_checks(self, batches: list[Batch], verdicts: list[Verdict]) -> None:
        checked_at = now()
        rows = [
            {"batch_id": batch.entry.batch_id, **asdict(check), "checked_at": checked_at}
            for batch, verdict in zip(batches, verdicts, strict=True)
            for check in verdict.checks
        ]
        self.warehouse.insert("validations", pa.Table.from_pylist(rows))

    def _report(self, batch: Batch) -> None:
        entry = batch.entry
        if batch.status == "quarantined" and self.archive.latest(entry.kind, entry.subject) == entry:
            message = quarantine.message(entry, str(batch.detail))
            quarantine.alert(self.context, entry, "quarantined", message)
            self.context.problems.append(message)
        elif batch.status == "refused" and entry.kind != "preview":
            log.warning("%s was not loaded: %s", parsing.describe(entry.kind, entry.subject), batch.detail)
            quarantine.alert(self.context, entry, "not loaded", str(batch.detail))


def _cause(entries: list[Entry]) -> str:
    by_kind = groupby(sorted(entries, key=lambda entry: entry.kind), lambda entry: entry.kind)
    return "; ".join(
        parsing.describe(kind, ledger.some_of(e.address if kind == "file" else e.subject for e in group))
        for kind, group in by_kind
    )
