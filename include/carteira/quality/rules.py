"""The vocabulary of the suites: each rule is one Great Expectations expectation, with words and a severity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

ERROR, WARNING = "error", "warning"


@dataclass(frozen=True)
class Rule:
    words: str
    severity: str
    expectation: str  # a class in great_expectations.expectations, named so that this module need not import it
    arguments: dict[str, Any]

    @property
    def columns(self) -> list[str]:
        return [value for key, value in self.arguments.items() if key.startswith("column")]


def present(column: str, words: str = "", severity: str = ERROR) -> Rule:
    return Rule(words or f"{column} is given", severity, "ExpectColumnValuesToNotBeNull", {"column": column})


def between(column: str, low: float | None, high: float | None, words: str, severity: str = ERROR) -> Rule:
    """Like every rule but `present`, it passes over nulls."""
    arguments = {"column": column, "min_value": low, "max_value": high}
    return Rule(words, severity, "ExpectColumnValuesToBeBetween", arguments)


def positive(column: str, words: str = "", severity: str = ERROR) -> Rule:
    arguments = {"column": column, "min_value": 0, "strict_min": True}
    return Rule(words or f"{column} is above zero", severity, "ExpectColumnValuesToBeBetween", arguments)


def not_negative(column: str, words: str = "") -> Rule:
    return between(column, 0, None, words or f"{column} is not negative")


def one_of(column: str, values: Sequence[Any], words: str, severity: str = ERROR) -> Rule:
    return Rule(words, severity, "ExpectColumnValuesToBeInSet", {"column": column, "value_set": list(values)})


def unique(column: str, words: str, severity: str = ERROR) -> Rule:
    return Rule(words, severity, "ExpectColumnValuesToBeUnique", {"column": column})


def at_least(column: str, other: str, words: str, severity: str = ERROR) -> Rule:
    arguments = {"column_A": column, "column_B": other, "or_equal": True, "ignore_row_if": "either_value_is_missing"}
    return Rule(words, severity, "ExpectColumnPairValuesAToBeGreaterThanB", arguments)
