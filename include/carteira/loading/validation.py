"""Decides which batches, and which of their rows, may be loaded."""

from collections.abc import Sequence
from dataclasses import replace

from carteira.calendar import Schedule
from carteira.context import Context
from carteira.feeds.feed import Screen
from carteira.feeds.registry import DATASETS
from carteira.loading import parsing, set_aside
from carteira.loading.batch import Batch, Status
from carteira.loading.merging import unseen_positions
from carteira.quality.validate import run_suites
from carteira.quality.verdict import Verdict
from carteira.reading.parsed import Parsed

_SUITES = {name: dataset.checks for name, dataset in DATASETS.items()}


def validate(batches: Sequence[Parsed], schedule: Schedule) -> list[Verdict]:
    """One verdict per batch, by the checks that its datasets declare."""
    return run_suites(batches, _SUITES, schedule)


def judge(context: Context, batches: list[Batch]) -> None:
    """Give each batch its verdict and its status, and take out the rows that are set aside."""
    verdicts = validate([batch.parsed for batch in batches], context.schedule)
    for batch, verdict in zip(batches, verdicts, strict=True):
        batch.verdict = verdict
        if not verdict.passed:
            set_aside_or_quarantine(context, batch)
    _screen(context, [batch for batch in batches if batch.status is Status.LOADED])


def set_aside_or_quarantine(context: Context, batch: Batch) -> None:
    verdict = _verdict_on_new_rows(context, batch) if _may_repeat_accepted_rows(context, batch) else batch.verdict
    if verdict.passed:
        return
    sound = set_aside.without_faults(batch.parsed, verdict)
    if sound is None:
        batch.leave_out(Status.QUARANTINED, batch.verdict.summary)
    else:
        batch.parsed = sound


def _may_repeat_accepted_rows(context: Context, batch: Batch) -> bool:
    """B3 serves an odd row again in each later reply; once accepted, it must not keep them out."""
    any_accepted = "SELECT count(*) > 0 FROM batches WHERE status = 'accepted' AND format = ?"
    return batch.entry.origin == "feed" and context.warehouse.value(any_accepted, batch.parsed.format)


def _verdict_on_new_rows(context: Context, batch: Batch) -> Verdict:
    """Its faults keep their positions in the whole batch."""
    frames = batch.parsed.frames
    unseen = {dataset: unseen_positions(context.warehouse, dataset, rows) for dataset, rows in frames.items()}
    new_rows = {dataset: rows.iloc[unseen[dataset]] for dataset, rows in frames.items()}
    (verdict,) = validate([replace(batch.parsed, frames=new_rows)], context.schedule)
    faults = [replace(fault, positions=unseen[fault.dataset][fault.positions]) for fault in verdict.faults]
    return replace(verdict, faults=faults)


def _screen(context: Context, batches: list[Batch]) -> None:
    screens: dict[str, Screen] = {}
    for batch in batches:
        feed = parsing.feed_of(batch.entry)
        if feed is None or feed.screen is None:
            continue
        if feed.kind not in screens:
            screens[feed.kind] = feed.screen(context.warehouse)
        objection = screens[feed.kind].objection(batch.entry.subject, batch.parsed)
        if objection:
            batch.leave_out(Status.REFUSED, objection)
