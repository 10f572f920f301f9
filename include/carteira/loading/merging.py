"""Merges batches into the raw tables by their rules, and records which files changed what."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from carteira.archive import Entry
from carteira.context import Context
from carteira.feeds.registry import MERGE_RULES
from carteira.language import FEW, some_of
from carteira.loading import parsing
from carteira.loading.batch import Batch
from carteira.loading.table_merge import TableMerge, same_values
from carteira.warehouse.store import Warehouse


def merge_batches(context: Context, batches: list[Batch]) -> None:
    """The outcome is that of merging them one after the other. Call it in a transaction."""
    by_target: dict[tuple[str, str], list[Batch]] = defaultdict(list)
    for batch in batches:
        for dataset, rows in batch.parsed.frames.items():
            if len(rows):
                by_target[dataset, batch.entry.origin].append(batch)
    for (dataset, origin), own_batches in by_target.items():
        _merge_dataset(context, dataset, origin, own_batches)


def _merge_dataset(context: Context, dataset: str, origin: str, batches: list[Batch]) -> None:
    table = f"raw_{dataset}"
    entries = {batch.entry.batch_id: batch.entry for batch in batches}
    for source, rows in _by_source(_joined_rows(dataset, batches), origin):
        rule = MERGE_RULES[dataset, source]
        if rule is None:
            continue
        for change in TableMerge(context.warehouse, table, rule).run(rows, origin):
            since = change.since if isinstance(change.since, date) else context.schedule.start(change.since)
            cause = _cause([entries[batch_id] for batch_id in sorted(change.batch_ids)])
            context.warehouse.record_change(table, since, cause, change.index_code)


def _joined_rows(dataset: str, batches: list[Batch]) -> pd.DataFrame:
    frames = [batch.parsed.frames[dataset] for batch in batches]
    batch_ids = np.repeat([batch.entry.batch_id for batch in batches], [len(frame) for frame in frames])
    return pd.concat(frames, ignore_index=True).drop(columns="line").assign(batch_id=batch_ids)


def _by_source(rows: pd.DataFrame, origin: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """The origin stands for the source in a table that has none."""
    if "source" in rows:
        for source, part in rows.groupby("source"):
            yield str(source), part
    else:
        yield origin, rows


def _cause(entries: list[Entry]) -> str:
    """As in "B3's events of PETR, VALE; B3's cash history of PETR"."""
    subjects: dict[str, list[str]] = defaultdict(list)
    for entry in entries:
        subjects[entry.kind].append(entry.address if entry.kind == parsing.USER_FILE else entry.subject)
    named = {kind: some_of(dict.fromkeys(names), FEW) for kind, names in subjects.items()}
    return "; ".join(parsing.describe(kind, named[kind]) for kind in sorted(named))


def unseen_positions(warehouse: Warehouse, dataset: str, rows: pd.DataFrame) -> np.ndarray:
    """The positions of those of `rows` that are not in the raw table."""
    if rows.empty:
        return np.array([], int)
    is_same_row = same_values(list(rows.columns.drop("line")), "candidate", "stored")
    warehouse.db.register("candidate", rows.assign(position=range(len(rows))))
    unseen = warehouse.frame(
        f"SELECT position FROM candidate ANTI JOIN raw_{dataset} stored ON {is_same_row} ORDER BY position"
    )
    warehouse.db.unregister("candidate")
    return unseen["position"].to_numpy()
