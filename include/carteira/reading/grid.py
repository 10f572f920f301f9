"""A grid of cells, before any column has a meaning."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from itertools import zip_longest

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from carteira.errors import InputError
from carteira.reading import limits

_ROWS_AT_ONCE = 20_000

NumberedRow = tuple[int, list[str]]  # the line, from 1, and its cells


@dataclass
class Sheet:
    """Cells are trimmed text, or in Parquet also floats. Rows are indexed by line number; blank ones are gone."""

    name: str
    cells: pd.DataFrame
    unit: str = "row"  # what messages call a row
    headings: list[str] | None = None  # when the format keeps them apart from the cells
    separator: str | None = None
    widths: dict[int, int] = field(default_factory=dict)  # for CSV: each line's number of fields
    unended_line: int = 0  # for CSV: the last line, if it has no line end
    saved: date | None = None
    tab: str = ""  # its name in a workbook

    def top_rows(self, count: int) -> list[NumberedRow]:
        top = self.cells.head(count)
        return list(zip(top.index.tolist(), top.to_numpy().tolist(), strict=True))

    def error(self, cause: str, line: int) -> InputError:
        return InputError(self.name, cause, f"{self.unit} {line}")


def cells_from(rows: Iterable[NumberedRow], name: str) -> pd.DataFrame:
    """Rows become frames a block at a time, since Python's strings take several times the memory."""
    blocks = []
    pending: list[NumberedRow] = []
    width = 0
    characters = 0
    for count, (line, row) in enumerate(rows, 1):
        width = max(width, len(row))
        characters += sum(map(len, row))
        limits.enforce(name, width, limits.MAX_COLUMNS, "columns")
        limits.enforce(name, count * width, limits.MAX_CELLS, "cells")
        limits.enforce(name, characters, limits.MAX_TABLE_BYTES, "bytes for a table")
        pending.append((line, row))
        if len(pending) == _ROWS_AT_ONCE:
            blocks.append(_block(pending))
            pending = []
    if pending or not blocks:
        blocks.append(_block(pending))
    cells = pd.concat(blocks).fillna("")
    is_filled = (cells != "").any(axis=1)
    return cells[is_filled]


def _block(rows: list[NumberedRow]) -> pd.DataFrame:
    lines = [line for line, _ in rows]
    columns = zip_longest(*(cells for _, cells in rows), fillvalue="")
    trimmed = {}
    for position, column in enumerate(columns):
        trimmed[position] = pd.array(pc.utf8_trim_whitespace(pa.array(column)), "str")
    return pd.DataFrame(trimmed, index=lines)
