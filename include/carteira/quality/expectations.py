"""The vocabulary of the suites: Great Expectations' expectations, each with its words and a severity.

All but `present` pass over nulls.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from carteira.language import phrase


class Severity(StrEnum):
    ERROR = "error"  # keeps the row out, or its whole batch
    WARNING = "warning"


ERROR = Severity.ERROR
WARNING = Severity.WARNING


@dataclass(frozen=True)
class Expectation:
    words: str  # completes "expected that ..."
    severity: Severity
    class_name: str  # in great_expectations.expectations, which is too slow to import here
    arguments: dict[str, Any]

    @property
    def columns(self) -> list[str]:
        return [value for key, value in self.arguments.items() if key.startswith("column")]


def present(column: str, words: str = "", severity: Severity = ERROR) -> Expectation:
    return Expectation(
        words or phrase("{column!s} is given", column=column),
        severity,
        "ExpectColumnValuesToNotBeNull",
        {"column": column},
    )


def between(column: str, low: float | None, high: float | None, words: str, severity: Severity = ERROR) -> Expectation:
    arguments = {"column": column, "min_value": low, "max_value": high}
    return Expectation(words, severity, "ExpectColumnValuesToBeBetween", arguments)


def positive(column: str, words: str = "", severity: Severity = ERROR) -> Expectation:
    arguments = {"column": column, "min_value": 0, "strict_min": True}
    return Expectation(
        words or phrase("{column!s} is above zero", column=column), severity, "ExpectColumnValuesToBeBetween", arguments
    )


def not_negative(column: str, words: str = "") -> Expectation:
    return between(column, 0, None, words or phrase("{column!s} is not negative", column=column))


def one_of(column: str, values: Sequence[Any], words: str, severity: Severity = ERROR) -> Expectation:
    arguments = {"column": column, "value_set": list(values)}
    return Expectation(words, severity, "ExpectColumnValuesToBeInSet", arguments)


def is_true(column: str, words: str) -> Expectation:
    return one_of(column, [True], words)


def unique(column: str, words: str, severity: Severity = ERROR) -> Expectation:
    return Expectation(words, severity, "ExpectColumnValuesToBeUnique", {"column": column})


def at_least(column: str, other: str, words: str, severity: Severity = ERROR) -> Expectation:
    arguments = {"column_A": column, "column_B": other, "or_equal": True, "ignore_row_if": "either_value_is_missing"}
    return Expectation(words, severity, "ExpectColumnPairValuesAToBeGreaterThanB", arguments)
