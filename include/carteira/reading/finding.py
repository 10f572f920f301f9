"""Finds the table in a file's sheets, or says what keeps the nearest one from being recognised."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from carteira.errors import InputError
from carteira.reading import sheets
from carteira.reading.grid import NumberedRow, Sheet
from carteira.reading.layout import Layout, heading_key
from carteira.reading.options import NO_OPTIONS, ImportOptions
from carteira.reading.table import Table

HEADINGS_WITHIN = 30  # rows that are not blank


@dataclass(frozen=True)
class _Match:
    """How well one row serves as a layout's headings."""

    layout: Layout
    line: int
    present: set[str]

    @property
    def missing(self) -> list[str]:
        return [name for name in self.layout.needed if name not in self.present]


def read_table(content: bytes, name: str, layout: Layout, options: ImportOptions = NO_OPTIONS) -> pd.DataFrame:
    """The typed rows of a CSV, xlsx or Parquet file that must have `layout`."""
    table = find_table(sheets.read(content, name, options.encoding), [layout], name)
    return table.read(options)


def find_table(file_sheets: Sequence[Sheet], layouts: Sequence[Layout], name: str) -> Table:
    tables = []
    for sheet in file_sheets:
        table = table_in(sheet, layouts)
        if table:
            tables.append(table)
    if not tables:
        raise not_recognised(file_sheets, layouts, name)
    return only_one(tables, name)


def only_one(tables: Sequence[Table], name: str) -> Table:
    if len(tables) > 1:
        raise InputError(name, f"{len(tables)} of its sheets hold a table; save each as a file of its own")
    return tables[0]


def named_by_tab(file_sheets: Sequence[Sheet]) -> list[Sheet]:
    """Where there are several, messages must say which."""
    if len(file_sheets) == 1:
        return list(file_sheets)
    return [replace(sheet, name=f"{sheet.name}, sheet {sheet.tab}") for sheet in file_sheets]


def table_in(sheet: Sheet, layouts: Sequence[Layout]) -> Table | None:
    """The first row with all that a layout needs. The layout that explains most headings wins, then the earlier."""
    titles: list[str] = []
    for line, row in possible_headings(sheet):
        complete = [match for match in _matches(line, row, layouts) if not match.missing]
        if complete:
            best = max(complete, key=lambda match: len(match.present))
            return Table(sheet, best.layout, line, row, sheet.cells.loc[line + 1 :], titles)
        titles.append(" ".join(cell for cell in row if cell))
    return None


def possible_headings(sheet: Sheet) -> list[NumberedRow]:
    return [(0, sheet.headings)] if sheet.headings else sheet.top_rows(HEADINGS_WITHIN)


def _matches(line: int, row: list[str], layouts: Sequence[Layout]) -> list[_Match]:
    keys = [heading_key(cell) for cell in row]
    return [_Match(layout, line, layout.columns_among(keys)) for layout in layouts]


def not_recognised(file_sheets: Sequence[Sheet], layouts: Sequence[Layout], name: str) -> InputError:
    near_misses = list(_near_misses(file_sheets, layouts))
    if not near_misses:
        expected = f"the headings {', '.join(layouts[0].needed)}" if len(layouts) == 1 else "headings that we know"
        return InputError(name, f"its format is not recognised: no row has {expected} (see docs/importing.md)")
    nearest = max(near_misses, key=lambda match: (len(match.present), -len(match.missing)))
    cause = f"the nearest is {nearest.layout.title}, which also needs the column {', '.join(nearest.missing)}"
    place = f"{file_sheets[0].unit} {nearest.line}" if nearest.line else None
    return InputError(name, f"its format is not recognised: {cause}", place)


def _near_misses(file_sheets: Sequence[Sheet], layouts: Sequence[Layout]) -> Iterator[_Match]:
    for sheet in file_sheets:
        for line, row in possible_headings(sheet):
            for match in _matches(line, row, layouts):
                is_mostly_there = len(match.present) > len(match.missing)
                if match.present and (is_mostly_there or len(layouts) == 1):
                    yield match
