"""What an import, a decision or a withdrawal did, in lines for people."""

import logging
from collections.abc import Iterator

from carteira.language import FEW, some_of
from carteira.loading.batch import Status
from carteira.loading.outcome import Outcome, RowCounts
from carteira.pipeline.summary import Summary
from carteira.reports.grid import Column, grid
from carteira.reports.revised import Revised

log = logging.getLogger(__name__)

DRY_RUN_NOTICE = "Dry run: this is what the import would do. Nothing is changed."
_REVISIONS_SHOWN = 10
_REVISION_COLUMNS = (
    Column("composition", "name"),
    Column("active share", "active_share", ".3%"),
    Column("largest change", "largest"),
    Column("entries", "entries"),
    Column("exits", "exits"),
)


def summary_lines(summary: Summary) -> Iterator[str]:
    for outcome in summary.outcomes:
        yield from _outcome_lines(outcome)
    yield from summary.notes
    yield from _composition_lines(summary.revised)


def log_summary(summary: Summary) -> None:
    for line in summary_lines(summary):
        log.info("%s", line)


def _outcome_lines(outcome: Outcome) -> Iterator[str]:
    is_loaded = outcome.status in (Status.LOADED, Status.ACCEPTED)
    yield f"{outcome.entry.subject}: batch {outcome.entry.batch_id}, {outcome.status}"
    if not is_loaded:
        yield f"  cause: {outcome.detail}"
    for dataset, counts in outcome.counts.items():
        condition = "" if is_loaded else ", if it were accepted"
        yield f"  {dataset.replace('_', ' ')}{condition}: {_counts_in_words(counts)}"
    yield f"  rows left out: {outcome.left_out:,}"
    for warning in outcome.warnings:
        yield f"  warning: {warning}"


def _counts_in_words(counts: RowCounts) -> str:
    text = f"{counts.added:,} added, {counts.replaced_b3 + counts.replaced_imported:,} replaced"
    if counts.replaced_b3 or counts.replaced_imported:
        text += f" ({counts.replaced_b3:,} of B3's, {counts.replaced_imported:,} imported earlier)"
    return f"{text}, {counts.unchanged:,} unchanged"


def _composition_lines(emitted: list[Revised]) -> Iterator[str]:
    new = [one.name for one in emitted if one.is_new]
    retracted = [one.name for one in emitted if one.is_retracted]
    revised = [one for one in emitted if not one.is_new and not one.is_retracted]
    if new:
        yield f"New compositions: {len(new):,} ({some_of(new, FEW)})"
    if retracted:
        names = some_of(retracted, FEW)
        yield f"Compositions withdrawn, as they can no longer be computed: {len(retracted):,} ({names})"
    if not revised:
        yield "No composition was revised."
        return
    with_other_members = sum(1 for one in revised if one.entries or one.exits)
    yield f"Compositions revised: {len(revised):,}, of which {with_other_members:,} changed members"
    yield from grid(map(_revision_row, revised[:_REVISIONS_SHOWN]), _REVISION_COLUMNS)
    rest = revised[_REVISIONS_SHOWN:]
    if rest:
        indices = some_of(dict.fromkeys(one.index_code for one in rest), FEW)
        yield f"and {len(rest):,} more, of {indices}, by at most {rest[0].active_share:.3%}; see composition_revisions"
    if any(one.follows_from_settings for one in revised):
        yield "The settings or the release have changed since the last run, which may account for some of these."


def _revision_row(revised: Revised) -> dict[str, object]:
    largest = revised.difference
    if revised.old_weight != revised.new_weight:
        largest = f"{revised.most_moved} {revised.old_weight:.3%} to {revised.new_weight:.3%}"
    return {
        "name": revised.name,
        "active_share": revised.active_share,
        "largest": largest,
        "entries": some_of(revised.entries, FEW),
        "exits": some_of(revised.exits, FEW),
    }
