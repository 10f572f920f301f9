"""Validates and loads the archive's entries that have no row in `batches` yet."""

import logging
from datetime import date

import duckdb

from carteira.archive import Archive, Decision, Entry
from carteira.context import Context
from carteira.errors import InputError
from carteira.feeds.b3.preview import PREVIEW
from carteira.language import phrase
from carteira.loading import decisions, holding, parsing, quarantine, set_aside, validation, withdrawing
from carteira.loading.batch import GROUP_ROWS, Batch, Status
from carteira.loading.comparing.stored import Stored
from carteira.loading.decisions import Signature
from carteira.loading.merging import merge_batches
from carteira.loading.outcome import Outcome, outcome_of
from carteira.loading.recording import record_batches, record_status
from carteira.market.flag_ids import FlagId
from carteira.reading.parsed import Parsed

log = logging.getLogger(__name__)

GROUP_BATCHES = 1_500
_PROGRESS_EVERY = 500


class Loader:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.warehouse = context.warehouse
        last_batch_id = self.warehouse.value("SELECT coalesce(max(batch_id), 0) FROM batches")
        self.archive = Archive(context.home.archive, last_batch_id)
        self.outcomes: list[Outcome] = []  # of the users' files that were added or accepted, once they are flushed
        self._reported: set[int] = set()  # the batches that get an outcome, which a replay has no use for
        self._rejected = decisions.rejected_batch_ids(self.archive)  # in a replay, also those rejected further on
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
            if entry.kind == Decision.ACCEPTANCE:
                self._repeat_acceptance(entry)
            elif entry.kind in list(Decision):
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

    def accept(self, batch_id: int, signature: Signature) -> None:
        """Load a batch that was kept out, as it is. Raises InputError, having archived nothing, if it cannot be."""
        self.flush()
        self._reported.add(batch_id)
        decision = decisions.on_batch(Decision.ACCEPTANCE, batch_id, signature)
        with self.warehouse.transaction():
            self._load_accepted(self.archive.entries[batch_id], signature.reason)
            self._record(self.archive.add(decision, []))

    def reject(self, batch_id: int, signature: Signature) -> None:
        """Keep a quarantined batch out."""
        self._decide(decisions.on_batch(Decision.REJECTION, batch_id, signature))
        self._rejected.add(batch_id)

    def reject_flag(self, flag: FlagId, signature: Signature) -> None:
        self._decide(decisions.rejection_of_flag(flag, signature))

    def withdraw(self, batch_id: int, signature: Signature) -> None:
        """Take an import back. It is archived only once it has worked, or every later run would fail on it too."""
        self.flush()
        decision = decisions.on_batch(Decision.WITHDRAWAL, batch_id, signature)
        with self.warehouse.transaction():
            withdrawing.withdraw(self.context, self.archive, self.archive.entries[batch_id], signature.reason)
            self._record(self.archive.add(decision, []))

    def cover_from(self, first: date) -> None:
        """Extend the range for which indices are computed."""
        self._decide(decisions.coverage(first))

    def flush(self) -> None:
        """Validate and load what is queued, in one transaction."""
        group = self._group
        self._group = []
        self._rows_in_group = 0
        if not group:
            return
        validation.judge(self.context, _still_to_load(group))
        self._keep_out_rejected(group)
        with self.warehouse.transaction():
            self._merge_and_record(group)
            set_aside.record(self.warehouse, _still_to_load(group))
            quarantine.review(self.warehouse, self.archive)
            for batch in group:
                self._report(batch)

    def _keep_out_rejected(self, group: list[Batch]) -> None:
        if not self._rejected:
            return
        for batch in group:
            if batch.status is Status.LOADED and batch.entry.batch_id in self._rejected:
                # In a rebuild, under checks that have become more lenient. The rejection follows in its turn.
                batch.leave_out(Status.QUARANTINED, phrase("a user rejected it"))
            elif batch.status is Status.QUARANTINED:
                twin = quarantine.rejected_twin(self.warehouse, self.archive, batch.entry)
                if twin:
                    batch.leave_out(
                        Status.REJECTED, phrase("the same bytes were rejected as batch {batch_id}", batch_id=twin)
                    )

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

    def _decide(self, decision: Entry) -> None:
        self._carry_out(self.archive.add(decision, []))

    def _carry_out(self, decision: Entry) -> None:
        self.flush()
        arguments = decision.arguments
        with self.warehouse.transaction():
            if decision.kind == Decision.COVERAGE:
                self.context.cover(date.fromisoformat(arguments["first"]))
            elif "batch_id" in arguments:  # to reject a flagged event is only to record it
                self._decide_on_batch(decision.kind, self.archive.entries[arguments["batch_id"]], arguments["reason"])
            self._record(decision)

    def _decide_on_batch(self, decision: str, entry: Entry, reason: str) -> None:
        if decision == Decision.WITHDRAWAL:
            withdrawing.withdraw(self.context, self.archive, entry, reason)
        else:
            quarantine.settle(self.warehouse, self.archive, entry, Status.REJECTED, reason)

    def _repeat_acceptance(self, decision: Entry) -> None:
        """One that fails now must not stop every later run."""
        self.flush()
        entry = self.archive.entries[decision.arguments["batch_id"]]
        try:
            with self.warehouse.transaction():
                self._load_accepted(entry, decision.arguments["reason"])
                self._record(decision)
        except InputError as error:
            self.context.problems.append(f"Batch {entry.batch_id} was accepted, but is not loaded: {error}")
            with self.warehouse.transaction():
                record_status(self.warehouse, entry, Status.REFUSED, str(error))
                self._record(decision)

    def _record(self, decision: Entry) -> None:
        reason = decision.arguments.get("reason")
        record_batches(self.warehouse, [Batch(decision, Parsed(decision.kind, {}), detail=reason)])

    def _load_accepted(self, entry: Entry, reason: str) -> None:
        batch = Batch(entry, parsing.parse_archived(self.archive, entry, self.context.schedule), Status.ACCEPTED)
        try:
            self._note_outcome(batch)
            merge_batches(self.context, [batch])
        except (duckdb.ConversionException, duckdb.ConstraintException) as error:
            cause = str(error).splitlines()[0]
            raise InputError(parsing.name_of(entry), f"it cannot be stored as it is ({cause})") from error
        set_aside.record(self.warehouse, [batch])
        quarantine.settle(self.warehouse, self.archive, entry, Status.ACCEPTED, reason)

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
