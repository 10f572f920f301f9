"""Judges parsed batches before they are loaded."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from carteira.calendar import Schedule
from carteira.quality.engine import failing_rows, preload
from carteira.quality.measures import file_totals
from carteira.quality.rules import ERROR, WARNING, Rule
from carteira.quality.suites import SUITES
from carteira.reading.datasets import COLUMNS
from carteira.reading.parsed import Parsed

__all__ = ["Check", "Verdict", "preload", "validate"]

_EXAMPLES = 5


@dataclass(frozen=True)
class Check:
    suite: str
    expectation: str
    severity: str
    success: bool
    unexpected_count: int = 0
    examples: str | None = None


@dataclass(frozen=True)
class Fault:
    """The rows of a batch that break one rule of severity ERROR."""

    dataset: str
    expectation: str
    positions: np.ndarray  # in the batch's frame of that dataset


@dataclass
class Verdict:
    checks: list[Check] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)

    @property
    def is_damaged(self) -> bool:
        """Whether an error is about the file as a whole, such as its trailer's count, and not about some rows."""
        errors = [check for check in self.checks if check.severity == ERROR and not check.success]
        return len(errors) > len(self.faults)

    def positions_at_fault(self, dataset: str) -> list[int]:
        return sorted({at for fault in self.faults if fault.dataset == dataset for at in fault.positions.tolist()})

    def reason(self, dataset: str, position: int) -> str:
        broken = [f.expectation for f in self.faults if f.dataset == dataset and position in f.positions]
        return f"expected that {', and that '.join(broken)}"

    @property
    def passed(self) -> bool:
        return all(check.success for check in self.checks if check.severity == ERROR)

    @property
    def summary(self) -> str:
        """The errors, or failing those the warnings, with their first rows. Empty when every check held."""
        severity = WARNING if self.passed else ERROR
        return "; ".join(
            f"expected that {check.expectation}, but {check.unexpected_count} "
            f"{'row fails' if check.unexpected_count == 1 else 'rows fail'}: {check.examples}"
            for check in self.checks
            if check.severity == severity and not check.success
        )


def validate(batches: Sequence[Parsed], schedule: Schedule) -> list[Verdict]:
    """One verdict per batch. A suite costs much the same for one row as for thousands, so each runs once for all."""
    verdicts = [Verdict() for _ in batches]
    frames: dict[str, dict[int, pd.DataFrame]] = {}
    for number, (batch, verdict) in enumerate(zip(batches, verdicts, strict=True)):
        for dataset, frame in batch.frames.items():
            if len(frame):
                verdict.checks.append(schema := _schema_check(dataset, frame))
                if schema.success:
                    frames.setdefault(dataset, {})[number] = frame
        if oddities := [*(f"line {row.line}: {row.reason}" for row in batch.bad_rows), *batch.warnings]:
            examples = "; ".join(oddities[: 4 * _EXAMPLES])
            verdict.checks.append(
                Check(batch.format, "every row is understood", WARNING, False, len(oddities), examples)
            )
    for dataset, by_batch in frames.items():
        rows = pd.concat(by_batch.values(), ignore_index=True)
        rows["batch"] = np.repeat(list(by_batch), [len(frame) for frame in by_batch.values()])
        _run_suite(dataset, rows, schedule, verdicts)
    if totals := [found | {"batch": n, "line": 0} for n, batch in enumerate(batches) if (found := file_totals(batch))]:
        _run_suite("totals", pd.DataFrame(totals), schedule, verdicts)
    return verdicts


def _schema_check(dataset: str, frame: pd.DataFrame) -> Check:
    """Made per batch, before the batches are joined and a missing column would turn into nulls."""
    wrong = sorted({*COLUMNS[dataset], "line"} ^ set(frame.columns))
    return Check(
        dataset, "the columns are the dataset's", ERROR, not wrong, len(frame) * bool(wrong), ", ".join(wrong) or None
    )


def _run_suite(dataset: str, rows: pd.DataFrame, schedule: Schedule, verdicts: list[Verdict]) -> None:
    suite = SUITES[dataset]
    rows = suite.measured(rows, schedule)
    rules = [rule for rule in suite.rules if set(rule.columns) <= set(rows)]
    numbers = rows["batch"].unique()
    for rule, positions in zip(rules, failing_rows(dataset, rules, rows), strict=True):
        held = Check(dataset, rule.words, rule.severity, True)
        broken = pd.Series(positions).groupby(rows["batch"].to_numpy()[positions]).indices
        for number in numbers:
            if number not in broken:
                verdicts[number].checks.append(held)
                continue
            first = rows.iloc[positions[broken[number][:_EXAMPLES]]].to_dict("records")
            examples = ", ".join(_describe(row, suite.named_by, rule, dataset) for row in first)
            verdicts[number].checks.append(
                Check(dataset, rule.words, rule.severity, False, len(broken[number]), examples)
            )
            if rule.severity == ERROR and dataset != "totals":
                batch_start = rows["batch"].searchsorted(number)
                verdicts[number].faults.append(Fault(dataset, rule.words, positions[broken[number]] - batch_start))


def _describe(row: dict, named_by: tuple[str, ...], rule: Rule, dataset: str) -> str:
    if dataset == "totals":
        return f"the file states {row['stated']:,} and holds {row['found']:,}"
    words = [f"{v:%Y-%m-%d}" if isinstance(v, pd.Timestamp) else str(v) for c in named_by if pd.notna(v := row[c])]
    shown = [c for c in rule.columns if c not in named_by and (c in COLUMNS[dataset] or c == "total_weight")]
    return f"line {row['line']} ({' '.join(words + [f'{column}={row[column]}' for column in shown])})"
