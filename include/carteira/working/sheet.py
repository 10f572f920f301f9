"""Writes a sheet from top to bottom: text, named figures, and tables with a formula for each row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.workbook.defined_name import DefinedName

DAY = "yyyy-mm-dd"
REAIS = "#,##0.000000"
PERCENT = "0.0000%"
NUMBER = "0.000000"
GENERAL = "General"

_COLUMN_WIDTH = 17
_FIRST_COLUMN_WIDTH = 38
_HEADING_HEIGHT = 62
_LONG_TABLE = 200
_LEFT = Alignment(horizontal="left")
_TITLE_FONT = Font("Calibri", size=13, bold=True)
_BOLD = Font("Calibri", size=11, bold=True)
_INPUT_FONT = Font("Calibri", size=11, color="0000FF")  # blue marks an input, by the custom of financial models
_HEADING_FILL = PatternFill("solid", fgColor="E7ECF2")


@dataclass(frozen=True)
class Formula:
    """Only this type becomes a formula. Text from the data never does, even if it starts with `=`."""

    text: str


Value = Formula | str | float | date | np.generic | None


@dataclass(frozen=True)
class Row:
    """Gives a formula the addresses of the cells around it, by their columns' names."""

    position: int  # in the table, from 0
    number: int  # in the sheet
    letters: dict[str, str]

    def __getitem__(self, column: str) -> str:
        return self.above(column, 0)

    def above(self, column: str, rows: int = 1) -> str:
        return f"{self.letters[column]}{self.number - rows}"

    def last(self, column: str, rows: int) -> str:
        """The range of `rows` cells that ends on this row."""
        return f"{self.above(column, rows - 1)}:{self[column]}"


@dataclass(frozen=True)
class Column:
    """`cells` is a list of values, or a function that gives each row's. Its `name` stands for its whole range."""

    name: str
    heading: str
    cells: Sequence[Value] | np.ndarray | Callable[[Row], Value]
    format: str = GENERAL
    is_input: bool = False

    def value(self, row: Row) -> Value:
        if callable(self.cells):
            return self.cells(row)
        return self.cells[row.position] if row.position < len(self.cells) else None


class Sheet:
    def __init__(self, book: Workbook, name: str, title: str) -> None:
        self._book = book
        self._cells = book.create_sheet(name)
        self._cells.column_dimensions["A"].width = _FIRST_COLUMN_WIDTH
        self._cells.column_dimensions["B"].width = _COLUMN_WIDTH
        self._print_one_page_wide()
        self._next_row = 1
        self._write(1, title).font = _TITLE_FONT
        self._next_row += 1

    def move_to_front(self) -> None:
        self._book.move_sheet(self._cells, -self._book.index(self._cells))
        self._book.active = 0

    def text(self, *lines: str) -> None:
        """A paragraph, and an empty row."""
        for line in lines:
            self._write(1, line)
            self._next_row += 1
        self._next_row += 1

    def figure(self, name: str, label: str, value: Value, format: str = GENERAL, source: str = "") -> None:
        """One labelled cell, which any formula of the workbook can call by `name`."""
        self._write(1, label).font = _BOLD
        self._write(2, value, format).alignment = Alignment(horizontal="right")
        self._write(3, source).alignment = Alignment(horizontal="left", indent=1)
        self._name(name, f"$B${self._next_row}")
        self._next_row += 1

    def table(self, columns: list[Column], rows: int) -> None:
        self._next_row += 1
        self._write_headings(columns)
        letters = {column.name: get_column_letter(place) for place, column in enumerate(columns, start=1)}
        first_row = self._next_row
        if rows > _LONG_TABLE:
            # The results and the headings stay in view while the reader scrolls.
            self._cells.freeze_panes = f"A{first_row}"
        for position in range(rows):
            row = Row(position, self._next_row, letters)
            for place, column in enumerate(columns, start=1):
                value = column.value(row)
                cell = self._write(place, value, column.format)
                if place == 1:
                    cell.alignment = _LEFT
                if column.is_input and not isinstance(value, Formula):
                    cell.font = _INPUT_FONT
            self._next_row += 1
        for name, letter in letters.items():
            self._name(name, f"${letter}${first_row}:${letter}${self._next_row - 1}")
        self._next_row += 1

    def _print_one_page_wide(self) -> None:
        self._cells.page_setup.orientation = "landscape"
        self._cells.page_setup.fitToHeight = 0
        self._cells.sheet_properties.pageSetUpPr.fitToPage = True

    def _write_headings(self, columns: list[Column]) -> None:
        for place, column in enumerate(columns, start=1):
            cell = self._write(place, column.heading)
            cell.font = _BOLD
            cell.fill = _HEADING_FILL
            cell.alignment = Alignment(wrap_text=True, horizontal="center", vertical="center")
            if place > 1:
                self._cells.column_dimensions[get_column_letter(place)].width = _COLUMN_WIDTH
        self._cells.row_dimensions[self._next_row].height = _HEADING_HEIGHT
        self._next_row += 1

    def _write(self, column: int, value: Value, format: str = GENERAL) -> Cell:
        cell = self._cells.cell(self._next_row, column)
        cell.number_format = format
        if isinstance(value, Formula):
            cell.value = f"={value.text}"
        elif isinstance(value, str):
            cell.value = ILLEGAL_CHARACTERS_RE.sub("", value)
            cell.data_type = "s"
        else:
            plain = value.item() if isinstance(value, np.generic) else value
            is_missing = isinstance(plain, float) and np.isnan(plain)
            cell.value = None if is_missing else plain
        return cell

    def _name(self, name: str, address: str) -> None:
        if name in self._book.defined_names:
            raise ValueError(f"the workbook already has the name {name!r}")
        self._book.defined_names[name] = DefinedName(name, attr_text=f"'{self._cells.title}'!{address}")
