"""Validates and loads the archive's entries that have no row in `batches` yet."""

import logging
from dataclasses import replace
from datetime import date
from enum import StrEnum
from typing import Any

from carteira.archive import Archive, Entry
from carteira.context import Context
from carteira.errors import InputError
from carteira.feeds.b3.preview import PREVIEW
from carteira.loading import holding, parsing, quarantine, set_aside, validation, withdrawing
from carteira.loading.batch import Batch, Status
from carteira.loading.comparing.stored import Stored
from carteira.loading.merging import merge_batches
from carteira.loading.outcome import Outcome, outcome_of
from carteira.loading.recording import record_batches
from carteira.reading.parsed import Parsed

log = logging.getLogger(__name__)

# Batches are loaded in groups: large ones because a suite has a fixed cost, and bounded to keep memory flat.
GROUP_ROWS = 600_000
GROUP_BATCHES = 1_500
_PROGRESS_EVERY = 500


class Decision(StrEnum):
    """The kinds of entry that hold no bytes, and that a rebuild has to repeat."""

    ACCEPTANCE = "acceptance"  # arguments: batch_id, reason
    COVERAGE = "coverage"  # argument: first, the day from which indices are wanted
    WITHDRAWAL = "withdrawal"  # arguments: batch_id, reason


class Loader:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.warehouse = context.warehouse
        last_batch_id = self.warehouse.value("SELECT coalesce(max(batch_id), 0) FROM batches")
        self.archive = Archive(context.home.archive, last_batch_id)
        self.outcomes: list[Outcome] = []  # of the users' files that were added or accepted, once they are flushed
        self._reported: set[int] = set()  # the batches that get an outcome, which a replay has no use for
        self._group: list[Batch] = []
        self._rows_in_group = 0

    def load_pending(self) -> None:
        """Finish what a run that was cut short had archived; in an empty warehouse, replay everything.

        After an upgrade, that includes the batches of which this release reads more than the last.
        """
        done = self._batch_ids("batches") - self._to_reread()
        pending = [entry for batch_id, entry in self.archive.entries.items() if batch_id not in done]
        for number, entry in enumerate(pending):
            if number % _PROGRESS_EVERY == 0:
                log.info("Loading from the archive: %s of %s batches done", number, len(pending))
            if entry.kind in list(Decision):
                self._carry_out(entry)
            else:
                self._queue(self._read(entry))
        self.flush()

    def add(self, entry: Entry, pages: list[bytes], parsed: Parsed) -> None:
        """Archive an entry, and load it by the next `flush`."""
        entry = self.archive.add(entry, pages)
        if entry.kind == parsing.USER_FILE:
            self._reported.add(entry.batch_id)
        self._queue(Batch(entry, parsed))

    def accept(self, batch_id: int, reason: str) -> None:
        """Load a quarantined batch as it is."""
        self._reported.add(batch_id)
        self._decide(Decision.ACCEPTANCE, f"batch {batch_id}", batch_id=batch_id, reason=reason)

    def withdraw(self, batch_id: int, reason: str) -> None:
        """Take an import back. It is archived only once it has worked, or every later run would fail on it too."""
        self.flush()
        subject = f"withdrawal of batch {batch_id}"
        decision = Entry(Decision.WITHDRAWAL.value, subject, subject, [], {"batch_id": batch_id, "reason": reason})
        with self.warehouse.transaction():
            withdrawing.withdraw(self.context, self.archive, self.archive.entries[batch_id], reason)
            self._record(self.archive.add(decision, []))

    def cover_from(self, first: date) -> None:
        """Extend the range for which indices are computed."""
        self._decide(Decision.COVERAGE, f"indices from {first}", first=first.isoformat())

    def flush(self) -> None:
        """Validate and load what is queued, in one transaction."""
        group = self._group
        self._group = []
        self._rows_in_group = 0
        if not group:
            return
        validation.judge(self.context, _still_to_load(group))
        with self.warehouse.transaction():
            self._merge_and_record(group)
            set_aside.record(self.warehouse, _still_to_load(group))
            quarantine.review(self.warehouse, self.archive)
            for batch in group:
                self._report(batch)

    def _merge_and_record(self, group: list[Batch]) -> None:
        """A user's file is compared with all that came before it, so those are merged one at a time."""
        if group[0].entry.kind != parsing.USER_FILE:
            merge_batches(self.context, _still_to_load(group))
            record_batches(self.warehouse, group)
            return
        for batch in group:
            if batch.status is Status.LOADED and holding.is_subject_to_comparison(batch.entry):
                holding.hold_if_doubtful(self.context, self.archive, batch)
            self._note_outcome(batch)
            merge_batches(self.context, _still_to_load([batch]))
            record_batches(self.warehouse, [batch])

    def _note_outcome(self, batch: Batch) -> None:
        if batch.entry.batch_id in self._reported and batch.entry.kind == parsing.USER_FILE:
            stored = Stored(self.warehouse.db, self.archive, self.context.schedule, with_imports=True)
            self.outcomes.append(outcome_of(stored, batch))

    def _batch_ids(self, table: str) -> set[int]:
        return set(self.warehouse.frame(f"SELECT batch_id FROM {table}")["batch_id"].tolist())

    def _to_reread(self) -> set[int]:
        """A batch whose bytes are gone from the archive stays as it was loaded."""
        batch_ids = self._batch_ids("batches_to_reread") & self.archive.entries.keys()
        return {batch_id for batch_id in batch_ids if self.archive.holds(self.archive.entries[batch_id])}

    def _queue(self, batch: Batch) -> None:
        if self._group and self._group[-1].entry.origin != batch.entry.origin:
            self.flush()  # a group is merged by dataset, which would lose the order between the two origins
        self._group.append(batch)
        self._rows_in_group += batch.row_count
        if self._rows_in_group >= GROUP_ROWS or len(self._group) >= GROUP_BATCHES:
            self.flush()

    def _read(self, entry: Entry) -> Batch:
        try:
            return Batch(entry, parsing.parse_archived(self.archive, entry, self.context.schedule))
        except InputError as error:  # it was readable when archived, so the parser or the calendar has changed
            self.context.problems.append(f"Batch {entry.batch_id} of the archive cannot be read: {error}")
            return Batch(entry, Parsed(entry.kind, {}), Status.REFUSED, str(error))

    def _decide(self, decision: Decision, subject: str, **arguments: Any) -> None:
        entry = Entry(decision.value, subject, subject, [], arguments)
        self._carry_out(self.archive.add(entry, []))

    def _carry_out(self, decision: Entry) -> None:
        self.flush()
        arguments = decision.arguments
        with self.warehouse.transaction():
            if decision.kind == Decision.COVERAGE:
                self.context.cover(date.fromisoformat(arguments["first"]))
            elif decision.kind == Decision.WITHDRAWAL:
                entry = self.archive.entries[arguments["batch_id"]]
                withdrawing.withdraw(self.context, self.archive, entry, arguments["reason"])
            else:
                self._load_accepted(self.archive.entries[arguments["batch_id"]], arguments["reason"])
            self._record(decision)

    def _record(self, decision: Entry) -> None:
        reason = decision.arguments.get("reason")
        record_batches(self.warehouse, [Batch(decision, Parsed(decision.kind, {}), detail=reason)])

    def _load_accepted(self, entry: Entry, reason: str) -> None:
        batch = self._read(entry)
        self._note_outcome(replace(batch, status=Status.ACCEPTED))
        merge_batches(self.context, [batch])
        set_aside.record(self.warehouse, [batch])
        quarantine.accept(self.warehouse, self.archive, entry, reason)

    def _report(self, batch: Batch) -> None:
        entry = batch.entry
        if batch.status is Status.QUARANTINED and self.archive.latest(entry.kind, entry.subject) == entry:
            message = quarantine.message(entry, str(batch.detail))
            self._alert(entry, "quarantined", message)
            self.context.problems.append(message)
        elif batch.status is Status.REFUSED and entry.kind != PREVIEW.kind:
            log.warning("%s was not loaded: %s", parsing.name_of(entry), batch.detail)
            self._alert(entry, "not loaded", str(batch.detail))

    def _alert(self, entry: Entry, outcome: str, body: str) -> None:
        key = f"validation:{entry.batch_id}:{entry.sha256[:12]}"
        self.warehouse.raise_alert(key, "validation", None, f"{parsing.name_of(entry)} was {outcome}", body)


def _still_to_load(batches: list[Batch]) -> list[Batch]:
    return [batch for batch in batches if batch.status is Status.LOADED]
