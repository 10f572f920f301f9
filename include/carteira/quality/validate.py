"""Runs the suites over parsed batches."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from carteira.calendar import Schedule
from carteira.language import phrase
from carteira.quality.engine import failing_rows
from carteira.quality.expectations import ERROR, WARNING, Expectation
from carteira.quality.suite import Suite
from carteira.quality.totals import TOTALS, file_totals
from carteira.quality.verdict import FaultyRows, ValidationResult, Verdict
from carteira.reading.datasets import columns_of
from carteira.reading.parsed import Parsed

EVERY_ROW_UNDERSTOOD = phrase("every row is understood")
_ROWS_SHOWN = 5
_ODDITIES_SHOWN = 20
# Validation needs several times the memory of its rows, so batches are joined only up to this many.
_MOST_ROWS_AT_ONCE = 400_000


@dataclass(frozen=True)
class _Outcome:
    """One expectation on one batch."""

    batch: int
    expectation: Expectation
    positions: Sequence[int] | np.ndarray = ()  # of the rows that break it, in the batch's own frame
    first_rows: Sequence[dict[str, Any]] = ()

    def result(self, suite_name: str, examples: list[str]) -> ValidationResult:
        return ValidationResult(
            suite=suite_name,
            expectation=self.expectation.words,
            severity=self.expectation.severity,
            success=len(self.positions) == 0,
            unexpected_count=len(self.positions),
            examples=", ".join(examples) or None,
        )


def run_suites(batches: Sequence[Parsed], suites: Mapping[str, Suite], schedule: Schedule) -> list[Verdict]:
    """One verdict per batch. A suite costs much the same for one row as for thousands, so batches are joined."""
    verdicts = [Verdict() for _ in batches]
    frames: dict[str, dict[int, pd.DataFrame]] = defaultdict(dict)  # by dataset and by the batch's position
    for number, batch in enumerate(batches):
        for dataset, frame in batch.frames.items():
            if len(frame) == 0:
                continue
            columns = _check_columns(dataset, frame)
            verdicts[number].results.append(columns)
            if columns.success:
                frames[dataset][number] = frame
        if batch.bad_rows or batch.warnings:
            verdicts[number].results.append(_parsers_warning(batch))

    for dataset, by_batch in frames.items():
        for portion in _portions(by_batch):
            _check_rows(dataset, suites[dataset], portion, schedule, verdicts)
    _check_totals(batches, schedule, verdicts)
    return verdicts


def _portions(frames: dict[int, pd.DataFrame]) -> Iterator[dict[int, pd.DataFrame]]:
    """A batch is never split."""
    portion: dict[int, pd.DataFrame] = {}
    row_count = 0
    for number, frame in frames.items():
        if portion and row_count + len(frame) > _MOST_ROWS_AT_ONCE:
            yield portion
            portion = {}
            row_count = 0
        portion[number] = frame
        row_count += len(frame)
    yield portion


def _check_columns(dataset: str, frame: pd.DataFrame) -> ValidationResult:
    """Made per batch, before the batches are joined and a missing column would turn into nulls."""
    words = phrase("the columns are the dataset's")
    wrong = sorted({*columns_of(dataset), "line"} ^ set(frame.columns))
    if wrong:
        return ValidationResult(dataset, words, ERROR, False, len(frame), ", ".join(wrong))
    return ValidationResult(dataset, words, ERROR, True)


def _parsers_warning(batch: Parsed) -> ValidationResult:
    oddities = [
        phrase("line {line}: {error}", line=row.line, error=row.reason) for row in batch.bad_rows
    ] + batch.warnings
    examples = "; ".join(oddities[:_ODDITIES_SHOWN])
    return ValidationResult(batch.format, EVERY_ROW_UNDERSTOOD, WARNING, False, len(oddities), examples)


def _check_rows(
    dataset: str, suite: Suite, frames: dict[int, pd.DataFrame], schedule: Schedule, verdicts: list[Verdict]
) -> None:
    rows = pd.concat(frames.values(), ignore_index=True)
    rows["batch"] = np.repeat(list(frames), [len(frame) for frame in frames.values()])
    for outcome in _outcomes(dataset, suite, rows, schedule):
        expectation = outcome.expectation
        verdict = verdicts[outcome.batch]
        examples = [_describe(row, suite, expectation) for row in outcome.first_rows]
        verdict.results.append(outcome.result(dataset, examples))
        if examples and expectation.severity == ERROR:
            verdict.faults.append(FaultyRows(dataset, expectation.words, np.asarray(outcome.positions)))


def _check_totals(batches: Sequence[Parsed], schedule: Schedule, verdicts: list[Verdict]) -> None:
    rows = []
    for number, batch in enumerate(batches):
        totals = file_totals(batch)
        if totals:
            rows.append(totals | {"batch": number, "line": 0})
    if not rows:
        return
    for outcome in _outcomes("totals", TOTALS, pd.DataFrame(rows), schedule):
        examples = [
            phrase("the file states {stated:,} and holds {found:,}", stated=row["stated"], found=row["found"])
            for row in outcome.first_rows
        ]
        verdicts[outcome.batch].results.append(outcome.result("totals", examples))


def _outcomes(name: str, suite: Suite, rows: pd.DataFrame, schedule: Schedule) -> Iterator[_Outcome]:
    """Each expectation on each batch. `rows` are in the order of their batches."""
    rows = suite.with_derived_columns(rows, schedule)
    expectations = [one for one in suite.all_expectations if set(one.columns) <= set(rows)]
    batch_of_row = rows["batch"].to_numpy()
    batches, first_positions = np.unique(batch_of_row, return_index=True)
    starts = dict(zip(batches.tolist(), first_positions.tolist(), strict=True))

    for expectation, failing in zip(expectations, failing_rows(name, expectations, rows), strict=True):
        batch_of_failing = batch_of_row[failing]
        failing_batches = set(batch_of_failing.tolist())
        for batch, start in starts.items():
            if batch in failing_batches:
                positions = failing[batch_of_failing == batch]
                first_rows = rows.iloc[positions[:_ROWS_SHOWN]].to_dict("records")
                yield _Outcome(batch, expectation, positions - start, first_rows)
            else:
                yield _Outcome(batch, expectation)


def _describe(row: dict[str, Any], suite: Suite, expectation: Expectation) -> str:
    """As in "line 3 (PETR4 2024-06-03 close=0.0)"."""
    words = [_in_words(row[column]) for column in suite.named_by if pd.notna(row[column])]
    unquoted = {"complete", *suite.named_by, *suite.derived} - set(suite.shown)
    words += [f"{column}={row[column]}" for column in expectation.columns if column not in unquoted]
    return phrase("line {line} ({row!s})", line=row["line"], row=" ".join(words))


def _in_words(value: object) -> str:
    return f"{value:%Y-%m-%d}" if isinstance(value, pd.Timestamp) else str(value)
