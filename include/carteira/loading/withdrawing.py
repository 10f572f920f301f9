"""Takes an import out of the raw tables: the part that it wrote to is emptied, and the other batches fill it again.

Raw rows do not name their batch, and a merge may have dropped what it replaced, so only the archive can restore it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

from carteira.archive import IS_DECISION, Archive, Entry
from carteira.context import Context
from carteira.errors import CarteiraError, InputError
from carteira.feeds.registry import DATASETS
from carteira.language import phrase
from carteira.loading import parsing, set_aside, validation
from carteira.loading.batch import GROUP_ROWS, Batch, Status
from carteira.loading.decisions import PLACE_IN_LOADING
from carteira.loading.merging import merge_batches
from carteira.loading.recording import record_status
from carteira.reading.parsed import Parsed

_IN_FORCE = (Status.LOADED, Status.ACCEPTED)
# What comes back can bear on days before the batch's own: a first sector, say, also serves the time before it.
_ANY_DAY = date(1900, 1, 1)
_BATCHES = f"""
WITH checked AS (SELECT batch_id, list(DISTINCT suite) AS suites FROM validations GROUP BY ALL)
SELECT batch_id, status, origin, format, first_date, last_date, coalesce(suites, []) AS suites
FROM batches LEFT JOIN checked USING (batch_id)
WHERE NOT {IS_DECISION} ORDER BY {PLACE_IN_LOADING}"""


@dataclass(frozen=True)
class _Recorded:
    """A batch as it was loaded, perhaps by a release that read it otherwise."""

    batch_id: int
    status: str
    origin: str
    format: str
    first_date: date | None
    last_date: date | None
    suites: list[str]  # those that checked it; a dataset's suite has its name


@dataclass(frozen=True)
class _Part:
    """The rows of a raw table that a batch may have written or replaced."""

    dataset: str
    owner_column: str | None = None  # "origin" or "source", if only the rows marked 'user' there
    days: tuple[date, date] | None = None  # if only the rows of these days

    @property
    def condition(self) -> str:
        conditions = ["true"]
        if self.owner_column:
            conditions.append(f"{self.owner_column} = 'user'")
        if self.days:
            first, last = self.days
            conditions.append(f"date BETWEEN '{first}' AND '{last}'")
        return " AND ".join(conditions)

    def may_have_rows_of(self, batch: _Recorded, entry: Entry | None) -> bool:
        if self.days and batch.first_date and batch.last_date:
            first, last = self.days
            if batch.last_date < first or batch.first_date > last:
                return False
        if batch.origin == "feed" and self.owner_column:
            return False
        feed = parsing.feed_of(entry) if entry else None
        if feed:
            return any(destination.dataset.name == self.dataset for destination in feed.fills)
        return self.dataset in batch.suites or not DATASETS.keys() & batch.suites

    def rows_in(self, parsed: Parsed) -> Parsed:
        rows = parsed.frames.get(self.dataset)
        if rows is None:
            return replace(parsed, frames={})
        if self.owner_column == "source":
            rows = rows[rows["source"] == "user"]
        if self.days:
            first, last = self.days
            rows = rows[rows["date"].between(str(first), str(last))]
        return replace(parsed, frames={self.dataset: rows})


def withdraw(context: Context, archive: Archive, entry: Entry, reason: str) -> None:
    """Leave the raw tables as if `entry` had never been loaded. Call it in a transaction."""
    warehouse = context.warehouse
    recorded = [_Recorded(**row) for row in warehouse.records(_BATCHES)]
    own = next(batch for batch in recorded if batch.batch_id == entry.batch_id)
    record_status(warehouse, entry, Status.WITHDRAWN, reason)
    if own.status not in _IN_FORCE:
        return
    others = [batch for batch in recorded if batch.status in _IN_FORCE and batch is not own]
    parts = _parts_written(context, archive, own)

    last_change = warehouse.value("SELECT coalesce(max(change_id), 0) FROM changes")
    _fill_again(context, archive, parts, others)
    _restore_rows_set_aside(context, archive, entry, others)
    # The batches that were merged again are not the cause of anything.
    warehouse.execute("DELETE FROM changes WHERE change_id > ?", last_change)
    for part in parts:
        warehouse.record_change(
            f"raw_{part.dataset}", _ANY_DAY, phrase("the withdrawal of batch {batch_id}", batch_id=entry.batch_id)
        )


def _parts_written(context: Context, archive: Archive, batch: _Recorded) -> list[_Part]:
    """By the record of its validation, and by today's reading of it if it still has one."""
    datasets = DATASETS.keys() & batch.suites
    try:
        datasets |= parsing.parse_archived(archive, archive.entries[batch.batch_id], context.schedule).frames.keys()
    except CarteiraError:
        datasets = datasets or set(DATASETS)
    return [_part_of(context, dataset, batch) for dataset in sorted(datasets)]


def _part_of(context: Context, dataset: str, batch: _Recorded) -> _Part:
    """A saved reply of B3's, or a form of CVM's, merges with the feed's rows, and so may have touched any."""
    columns = context.warehouse.db.table(f"raw_{dataset}").columns
    if dataset == "quotes" and batch.first_date and batch.last_date:  # which spares reading years of COTAHIST
        return _Part(dataset, "origin", (batch.first_date, batch.last_date))
    if "origin" in columns:
        return _Part(dataset, "origin")
    if "source" in columns and batch.format.endswith("_table"):
        return _Part(dataset, "source")
    return _Part(dataset)


def _fill_again(context: Context, archive: Archive, parts: list[_Part], others: list[_Recorded]) -> None:
    for part in parts:
        context.warehouse.execute(f"DELETE FROM raw_{part.dataset} WHERE {part.condition}")
    parts_of = {}
    for other in others:
        entry = archive.entries.get(other.batch_id)
        parts_of[other.batch_id] = [part for part in parts if part.may_have_rows_of(other, entry)]

    contributors = [other for other in others if parts_of[other.batch_id]]
    for group in _groups(_read_again(context, archive, other) for other in contributors):
        _take_out_rows_at_fault(context, group)
        for part in parts:
            own_batches = [batch for batch in group if part in parts_of[batch.entry.batch_id]]
            merge_batches(context, [replace(batch, parsed=part.rows_in(batch.parsed)) for batch in own_batches])


def _read_again(context: Context, archive: Archive, batch: _Recorded) -> Batch:
    entry = archive.entries.get(batch.batch_id)
    if entry is None:
        raise CarteiraError(f"{archive.manifest} lacks batch {batch.batch_id}; restore it from a backup")
    try:
        return Batch(entry, parsing.parse_archived(archive, entry, context.schedule), Status(batch.status))
    except InputError as error:
        raise CarteiraError(
            f"nothing was withdrawn, because batch {batch.batch_id} shares its rows and can no longer be read: "
            f"{error}\nWithdraw that batch first, or run `carteira rebuild`, which leaves it out."
        ) from error


def _groups(batches: Iterator[Batch]) -> Iterator[list[Batch]]:
    group: list[Batch] = []
    row_count = 0
    for batch in batches:
        if group and (row_count >= GROUP_ROWS or not _may_follow(batch, group[-1])):
            yield group
            group = []
            row_count = 0
        group.append(batch)
        row_count += batch.row_count
    if group:
        yield group


def _may_follow(batch: Batch, previous: Batch) -> bool:
    """A group is merged by rising batch_id and by origin, so a break in either starts a new one."""
    if previous.status is Status.ACCEPTED:  # its odd rows must be stored, or a later reply's copies are set aside
        return False
    return batch.entry.origin == previous.entry.origin and batch.entry.batch_id > previous.entry.batch_id


def _take_out_rows_at_fault(context: Context, batches: list[Batch]) -> None:
    """Those that were set aside stay so. No batch is judged anew: each was loaded, and remains loaded."""
    checked = [batch for batch in batches if batch.status is Status.LOADED]
    checked = [batch for batch in checked if not set_aside.loads_whole(batch.parsed)]
    if not checked:
        return
    verdicts = validation.validate([batch.parsed for batch in checked], context.schedule)
    for batch, verdict in zip(checked, verdicts, strict=True):
        if not verdict.passed:
            batch.verdict = verdict
            validation.set_aside_or_quarantine(context, batch)


def _restore_rows_set_aside(context: Context, archive: Archive, entry: Entry, others: list[_Recorded]) -> None:
    """The list has the rows of each file's newest version, which may now be an earlier one."""
    context.warehouse.execute("DELETE FROM set_aside_rows WHERE batch_id = ?", entry.batch_id)
    same_file = {other.batch_id for other in archive.entries.values() if other.subject == entry.subject}
    versions = [other for other in others if other.batch_id in same_file]
    newest = []
    if versions and versions[-1].batch_id < entry.batch_id:
        newest = [_read_again(context, archive, versions[-1])]
        _take_out_rows_at_fault(context, newest)
    set_aside.record(context.warehouse, newest)  # which also unsettles the rows that the import stood in for
