"""What validation found in one batch."""

from dataclasses import dataclass, field

import numpy as np

from carteira.language import phrase
from carteira.quality.expectations import ERROR, WARNING, Severity


@dataclass(frozen=True)
class ValidationResult:
    """How one expectation fared: a row of the table `validations`."""

    suite: str
    expectation: str
    severity: Severity
    success: bool
    unexpected_count: int = 0
    examples: str | None = None

    @property
    def complaint(self) -> str:
        if self.unexpected_count == 1:
            template = phrase("expected that {expectation}, but {rows} row fails: {items}")
        else:
            template = phrase("expected that {expectation}, but {rows} rows fail: {items}")
        return template.format(expectation=self.expectation, rows=self.unexpected_count, items=self.examples)


@dataclass(frozen=True)
class FaultyRows:
    """The rows of a batch that break one expectation of severity ERROR."""

    dataset: str
    expectation: str
    positions: np.ndarray  # in the batch's frame of that dataset


@dataclass
class Verdict:
    results: list[ValidationResult] = field(default_factory=list)
    faults: list[FaultyRows] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return not self.failures(ERROR)

    @property
    def is_damaged(self) -> bool:
        """Whether an error is about the file as a whole, such as its trailer's count, and not about some rows."""
        return len(self.failures(ERROR)) > len(self.faults)

    @property
    def summary(self) -> str:
        """The errors, or failing those the warnings, with their first rows. Empty when all is as expected."""
        failures = self.failures(ERROR) or self.failures(WARNING)
        return "; ".join(failure.complaint for failure in failures)

    def failures(self, severity: Severity) -> list[ValidationResult]:
        return [result for result in self.results if result.severity == severity and not result.success]

    def positions_at_fault(self, dataset: str) -> list[int]:
        positions: set[int] = set()
        for fault in self._faults_of(dataset):
            positions.update(fault.positions.tolist())
        return sorted(positions)

    def reason(self, dataset: str, position: int) -> str:
        broken = [fault.expectation for fault in self._faults_of(dataset) if position in fault.positions]
        reason = phrase("expected that {expectation}", expectation=broken[0])
        for expectation in broken[1:]:
            reason = phrase("{reason}, and that {expectation}", reason=reason, expectation=expectation)
        return reason

    def _faults_of(self, dataset: str) -> list[FaultyRows]:
        return [fault for fault in self.faults if fault.dataset == dataset]
