"""Gives a table's columns their types, settling the decimal mark and the date order from the whole table."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from carteira.errors import InputError
from carteira.reading import datasets, dates, numerals
from carteira.reading.options import ImportOptions
from carteira.reading.sheets import Sheet
from carteira.reading.text import shown

# A "count" is large, so that 1.234 may well be a thousand and more. A "whole" number also has no fraction.
_NUMERIC = ("number", "percent", "count", "whole")
_BLANKS = {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "#n/d", "n/d", "nan", "nat", "null", "<na>", "none"}


@dataclass(frozen=True)
class Column:
    """`kind` is "date", one of the numeric kinds, or a function that reads text and raises ValueError."""

    kind: str | Callable[[str], Any]
    headings: tuple[str, ...] = ()  # beside the column's own name
    required: bool = False


@dataclass
class _Distinct:
    """A column's distinct values, each with its first line and what it means under each convention."""

    column: str
    positions: np.ndarray
    values: list[str]
    lines: np.ndarray
    readings: dict[str, list[Any]] = field(default_factory=dict)

    def proofs(self) -> dict[str, int]:
        """For each convention, the first value that only it can read."""
        (one, ones), (other, others) = self.readings.items()
        found: dict[str, int] = {}
        for index, (a, b) in enumerate(zip(ones, others, strict=True)):
            if (a is None) != (b is None):
                found.setdefault(other if a is None else one, index)
        return found

    def first_ambiguous(self) -> int | None:
        return next((i for i, (a, b) in enumerate(zip(*self.readings.values(), strict=True)) if a != b), None)


class Typer:
    def __init__(self, sheet: Sheet, options: ImportOptions) -> None:
        self.sheet, self.options = sheet, options
        self.marks: set[str] = set()  # the decimal marks that some value proves

    def typed(self, cells: Mapping[str, pd.Series], columns: Mapping[str, Column]) -> dict[str, Any]:
        typed: dict[str, Any] = {}
        numbers, days = [], []
        for name, written in cells.items():
            column = columns[name]
            if written.dtype == float and column.kind in _NUMERIC:
                typed[name] = self._native(name, written, column)
                continue
            distinct = self._distinct(name, written, column)
            if callable(column.kind):
                typed[name] = self._codes(distinct, column.kind)
            elif column.kind == "date":
                distinct.readings = {order: [dates.read(v, order) for v in distinct.values] for order in dates.ORDERS}
                days.append(distinct)
            else:
                bare = [_without_unit(value, column.kind) for value in distinct.values]
                distinct.readings = {mark: [_number(v, mark, column.kind) for v in bare] for mark in numerals.MARKS}
                numbers.append(distinct)
        self.marks = {mark for distinct in numbers for mark in distinct.proofs()}
        for distinct in numbers:
            values = self._numbers(distinct, str(columns[distinct.column].kind))
            typed[distinct.column] = np.array([*values, None], float)[distinct.positions]
        orders = {order for distinct in days for order in distinct.proofs()}
        for distinct in days:
            typed[distinct.column] = np.array([*self._days(distinct, orders), None], datasets.DAY)[distinct.positions]
        return typed

    def _native(self, name: str, values: pd.Series, column: Column) -> np.ndarray:
        wrong = (values.abs() >= numerals.LARGEST) | (values.isna() & column.required)
        if column.kind == "whole":
            wrong |= values % 1 > 0
        if wrong.any():
            raise self.sheet.error(f"{name} cannot be {values[wrong].iloc[0]}", wrong.idxmax())
        return values.to_numpy()

    def _distinct(self, name: str, written: pd.Series, column: Column) -> _Distinct:
        """Blank cells get position -1, which picks the null that is put after the values."""
        positions, found = pd.factorize(written, use_na_sentinel=False)
        values = [v if isinstance(v, str) else numerals.exact(v) for v in found.tolist()]
        lines = written.index.to_numpy()[np.unique(positions, return_index=True)[1]]
        # "none" is a kind of ticker change, so in a required text column only an empty cell is blank.
        blanks = {""} if column.required and callable(column.kind) else _BLANKS
        filled = np.array([value.lower() not in blanks for value in values], bool)
        if column.required and not filled.all():
            raise self.sheet.error(f"{name} is empty", lines[filled.argmin()])
        positions = np.where(filled, filled.cumsum() - 1, -1)[positions]
        return _Distinct(name, positions, [v for v, keep in zip(values, filled, strict=True) if keep], lines[filled])

    def _codes(self, distinct: _Distinct, reader: Callable[[str], Any]) -> Any:
        values = []
        for index, value in enumerate(distinct.values):
            try:
                values.append(reader(value))
            except ValueError as error:
                raise self._error(distinct, index, f"{shown(value)} {error}") from None
        return pd.Series([*values, None]).array.take(distinct.positions)

    def _numbers(self, distinct: _Distinct, kind: str) -> list[float]:
        # Where commas separate fields, a point is decimal. That says nothing of a quoted comma, or of a typed count.
        plain = self.sheet.separator == "," and not any("," in value for value in distinct.values)
        usual = {"."} if plain and kind in ("number", "percent") else set()
        mark = self._settle(distinct, self.options.decimal, self.marks or usual, "--decimal point or --decimal comma")
        values = distinct.readings[mark]
        if None in values:
            value = distinct.values[index := values.index(None)]
            if kind == "whole" and numerals.read(value, mark) is not None:
                raise self._error(distinct, index, f"{shown(value)} is not a whole number")
            told = f" with the decimal mark '{mark}'" if self.options.decimal else ""
            raise self._error(distinct, index, numerals.why_unreadable(value) + told)
        return values

    def _days(self, distinct: _Distinct, proved: set[str]) -> list[Any]:
        usual = {"dmy"} if self.marks == {","} else set()  # no locale has both decimal commas and the month first
        order = self._settle(distinct, self.options.date_order, proved or usual, "--date-order dmy or --date-order mdy")
        values = distinct.readings[order]
        if None in values:
            told = f" in the order {order}" if self.options.date_order else ""
            index = values.index(None)
            raise self._error(distinct, index, f"{shown(distinct.values[index])} is not a date{told}")
        return values

    def _settle(self, distinct: _Distinct, told: str | None, elsewhere: set[str], flags: str) -> str:
        """The user's word; else the column's own proof; else the rest of the table's. Never a guess."""
        if told:
            return told
        proofs = distinct.proofs()
        if len(proofs) > 1:
            first, second = sorted(proofs.values())
            earlier = f"{shown(distinct.values[first])} on {self.sheet.unit} {distinct.lines[first]}"
            raise self._error(distinct, second, f"{shown(distinct.values[second])} is not written like {earlier}")
        if proofs or len(elsewhere) == 1:
            return next(iter(proofs or elsewhere))
        if (index := distinct.first_ambiguous()) is not None:
            meanings = " or ".join(str(values[index]) for values in distinct.readings.values())
            raise self._error(distinct, index, f"{shown(distinct.values[index])} can be {meanings}; give {flags}")
        return next(iter(distinct.readings))

    def _error(self, distinct: _Distinct, index: int, cause: str) -> InputError:
        return self.sheet.error(f"{distinct.column} {cause}", distinct.lines[index])


def _without_unit(value: str, kind: str) -> str:
    value = value.replace("\u2212", "-")
    return value.removesuffix("%").rstrip() if kind == "percent" else re.sub(r"^R\$ ?", "", value)


def _number(value: str, mark: str, kind: str) -> float | None:
    number = numerals.read(value, mark)
    return None if number is not None and kind == "whole" and not number.is_integer() else number
