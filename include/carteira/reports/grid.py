"""Rows as aligned lines of text, for a terminal or a log."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from carteira.reports.tables import printable


@dataclass(frozen=True)
class Column:
    heading: str
    field: str  # a row's key or attribute
    spec: str = ""  # as for `format`; a column that has one is aligned to the right

    def cell(self, row: Any) -> str:
        value = row[self.field] if isinstance(row, dict) else getattr(row, self.field)
        return "" if value is None else printable(format(value, self.spec))


def grid(rows: Iterable[Any], columns: Sequence[Column]) -> list[str]:
    """Aligned lines, under their headings."""
    from tabulate import tabulate

    cells = [[column.cell(row) for column in columns] for row in rows]
    headings = [column.heading for column in columns]
    sides = ["right" if column.spec else "left" for column in columns]
    table = tabulate(cells, headings, colalign=sides if cells else None, disable_numparse=True)
    return [line.rstrip() for line in table.splitlines()]
