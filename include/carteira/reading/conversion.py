"""Gives a table's columns their types, settling the decimal mark and the date order from the whole table.

A decimal mark or a date order is a convention. A value that only one convention can read is a proof of that one.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from carteira.errors import InputError
from carteira.reading import datasets, dates, numerals
from carteira.reading.columns import CellType, Column, TextReader
from carteira.reading.grid import Sheet
from carteira.reading.options import ImportOptions
from carteira.reading.text import shown

_BLANKS = {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "#n/d", "n/d", "nan", "nat", "null", "<na>", "none"}
_MINUS_SIGN = "\u2212"
_BLANK_POSITION = -1  # picks the null that is put after the values
# A figure with a mark that cannot be one of thousands, as in -0,07% or 8.10B.
_FRACTION = re.compile(r"(R\$ ?)?[+-]?[0-9][0-9.,]*(?P<mark>[.,])([0-9]{1,2}|[0-9]{4,}) ?[%KMB]?")
_UNREAD_CELLS_SAMPLED = 200


@dataclass
class _DistinctValues:
    """A column's texts, each of which is read once however many cells hold it."""

    name: str
    column: Column
    texts: list[str]
    first_lines: np.ndarray  # by text
    positions: np.ndarray  # by cell, the place of its text
    readings: dict[str, list[Any]] = field(default_factory=dict)  # by convention and text; None where unreadable

    def proofs(self) -> dict[str, int]:
        """For each convention, the place of the first text that only it can read."""
        one, other = self.readings
        found: dict[str, int] = {}
        for place, (by_one, by_other) in enumerate(zip(*self.readings.values(), strict=True)):
            if by_one is not None and by_other is None:
                found.setdefault(one, place)
            elif by_one is None and by_other is not None:
                found.setdefault(other, place)
        return found

    def first_ambiguous(self) -> int | None:
        for place, (by_one, by_other) in enumerate(zip(*self.readings.values(), strict=True)):
            if by_one != by_other:
                return place
        return None

    def by_cell(self, values: list[Any], dtype: str) -> np.ndarray:
        return np.array([*values, None], dtype)[self.positions]


class Converter:
    def __init__(self, sheet: Sheet, options: ImportOptions, unread: Sequence[pd.Series] = ()) -> None:
        """`unread` are the table's other columns, which may still show its decimal mark."""
        self.sheet = sheet
        self.options = options
        self.unread = unread

    def convert(self, cells: Mapping[str, pd.Series], columns: Mapping[str, Column]) -> dict[str, Any]:
        """An array for each column of `cells`. Numbers and dates come last, as one column may settle another."""
        arrays: dict[str, Any] = {}
        number_columns = []
        date_columns = []
        for name, written in cells.items():
            column = columns[name]
            if column.is_numeric and written.dtype == float:
                arrays[name] = self._checked_floats(name, written, column)
                continue
            distinct = self._distinct_values(name, written, column)
            if callable(column.holds):
                arrays[name] = self._read_texts(distinct, column.holds)
            elif column.holds is CellType.DATE:
                distinct.readings = _date_readings(distinct.texts)
                date_columns.append(distinct)
            else:
                distinct.readings = _number_readings(distinct.texts, column.holds)
                number_columns.append(distinct)

        proved_marks = _proved_by(number_columns) or _marks_shown_by(self.unread)
        for distinct in number_columns:
            arrays[distinct.name] = distinct.by_cell(self._numbers(distinct, proved_marks), datasets.NUMBER)

        likely_orders = _proved_by(date_columns)
        if not likely_orders and proved_marks == {","}:
            likely_orders = {"dmy"}  # no locale has both decimal commas and the month first
        for distinct in date_columns:
            arrays[distinct.name] = distinct.by_cell(self._days(distinct, likely_orders), datasets.DAY)
        return arrays

    def _checked_floats(self, name: str, values: pd.Series, column: Column) -> np.ndarray:
        wrong = values.abs() >= numerals.LARGEST
        if column.required:
            wrong |= values.isna()
        if column.holds is CellType.WHOLE:
            wrong |= values % 1 > 0
        if wrong.any():
            raise self.sheet.error(f"{name} cannot be {values[wrong].iloc[0]}", wrong.idxmax())
        return values.to_numpy()

    def _distinct_values(self, name: str, written: pd.Series, column: Column) -> _DistinctValues:
        positions, found = pd.factorize(written, use_na_sentinel=False)
        texts = [value if isinstance(value, str) else numerals.exact(value) for value in found.tolist()]
        _, first_cells = np.unique(positions, return_index=True)
        first_lines = written.index.to_numpy()[first_cells]

        # "none" is a kind of ticker change, so in a required text column only an empty cell is blank.
        blanks = {""} if column.required and callable(column.holds) else _BLANKS
        is_filled = np.array([text.lower() not in blanks for text in texts], bool)
        if column.required and not is_filled.all():
            raise self.sheet.error(f"{name} is empty", first_lines[is_filled.argmin()])

        filled_texts = [text for text, keep in zip(texts, is_filled, strict=True) if keep]
        place_among_filled = np.where(is_filled, is_filled.cumsum() - 1, _BLANK_POSITION)
        return _DistinctValues(name, column, filled_texts, first_lines[is_filled], place_among_filled[positions])

    def _read_texts(self, distinct: _DistinctValues, reader: TextReader) -> Any:
        values = []
        for place, text in enumerate(distinct.texts):
            try:
                values.append(reader(text))
            except ValueError as error:
                raise self._error(distinct, place, f"{shown(text)} {error}") from None
        return pd.Series([*values, None]).array.take(distinct.positions)

    def _numbers(self, distinct: _DistinctValues, proved_marks: set[str]) -> list[float]:
        likely_marks = proved_marks or self._marks_implied_by_separator(distinct)
        mark = self.options.decimal or self._settle(distinct, likely_marks, "--decimal point or --decimal comma")
        values = distinct.readings[mark]
        if None not in values:
            return values
        place = values.index(None)
        text = distinct.texts[place]
        if distinct.column.holds is CellType.WHOLE and numerals.read(text, mark) is not None:
            raise self._error(distinct, place, f"{shown(text)} is not a whole number")
        as_told = f" with the decimal mark '{mark}'" if self.options.decimal else ""
        raise self._error(distinct, place, numerals.why_unreadable(text) + as_told)

    def _marks_implied_by_separator(self, distinct: _DistinctValues) -> set[str]:
        """Where commas separate fields, a point is decimal. That says nothing of a quoted comma, or of a count."""
        if self.sheet.separator != "," or distinct.column.holds not in (CellType.NUMBER, CellType.PERCENT):
            return set()
        has_quoted_comma = any("," in text for text in distinct.texts)
        return set() if has_quoted_comma else {"."}

    def _days(self, distinct: _DistinctValues, likely_orders: set[str]) -> list[date]:
        order = self.options.date_order or self._settle(distinct, likely_orders, "--date-order dmy or --date-order mdy")
        values = distinct.readings[order]
        if None not in values:
            return values
        place = values.index(None)
        as_told = f" in the order {order}" if self.options.date_order else ""
        raise self._error(distinct, place, f"{shown(distinct.texts[place])} is not a date{as_told}")

    def _settle(self, distinct: _DistinctValues, likely: set[str], flags: str) -> str:
        """The convention that the column proves; else the one that the rest of the table suggests. Never a guess."""
        proofs = distinct.proofs()
        if len(proofs) > 1:
            first, second = sorted(proofs.values())
            earlier = f"{shown(distinct.texts[first])} on {self.sheet.unit} {distinct.first_lines[first]}"
            raise self._error(distinct, second, f"{shown(distinct.texts[second])} is not written like {earlier}")
        if proofs:
            return next(iter(proofs))
        if len(likely) == 1:
            return next(iter(likely))
        place = distinct.first_ambiguous()
        if place is not None:
            meanings = " or ".join(str(values[place]) for values in distinct.readings.values())
            raise self._error(distinct, place, f"{shown(distinct.texts[place])} can be {meanings}; give {flags}")
        return next(iter(distinct.readings))  # both read every text alike

    def _error(self, distinct: _DistinctValues, place: int, cause: str) -> InputError:
        return self.sheet.error(f"{distinct.name} {cause}", distinct.first_lines[place])


def _proved_by(columns: list[_DistinctValues]) -> set[str]:
    conventions: set[str] = set()
    for distinct in columns:
        conventions.update(distinct.proofs())
    return conventions


def _marks_shown_by(columns: Sequence[pd.Series]) -> set[str]:
    """The decimal mark of columns that are not read, if they agree."""
    marks = set()
    for cells in columns:
        for text in cells.head(_UNREAD_CELLS_SAMPLED).tolist():
            found = _FRACTION.fullmatch(text) if isinstance(text, str) else None
            if found and text.count(found["mark"]) == 1:  # 30.09.25 is a date
                marks.add(found["mark"])
    return marks if len(marks) == 1 else set()


def _date_readings(texts: list[str]) -> dict[str, list[date | None]]:
    readings = {}
    for order in dates.ORDERS:
        readings[order] = [dates.read(text, order) for text in texts]
    return readings


def _number_readings(texts: list[str], cell_type: CellType) -> dict[str, list[float | None]]:
    bare_texts = [_without_unit(text, cell_type) for text in texts]
    readings = {}
    for mark in numerals.MARKS:
        readings[mark] = [_number(text, mark, cell_type) for text in bare_texts]
    return readings


def _without_unit(text: str, cell_type: CellType) -> str:
    text = text.replace(_MINUS_SIGN, "-")
    if cell_type is CellType.PERCENT:
        return text.removesuffix("%").rstrip()
    return re.sub(r"^R\$ ?", "", text)


def _number(text: str, mark: str, cell_type: CellType) -> float | None:
    number = numerals.read(text, mark)
    if number is not None and cell_type is CellType.WHOLE and not number.is_integer():
        return None
    return number
