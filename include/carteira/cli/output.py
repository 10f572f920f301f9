"""Printing that the reading commands share. Results go to stdout, and notes on a file to stderr."""

import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from carteira.home import Home
from carteira.reports.tables import Export, Table, printable, write

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_FORMAT_OF_SUFFIX = {".csv": "csv", ".json": "json", ".xlsx": "xlsx", ".parquet": "parquet"}
_BINARY_FORMATS = ("xlsx", "parquet")


@dataclass(frozen=True)
class Column:
    heading: str
    field: str  # a row's key or attribute
    spec: str = ""  # as for `format`; a column that has one is aligned to the right

    def cell(self, row: Any) -> str:
        value = row[self.field] if isinstance(row, dict) else getattr(row, self.field)
        return "" if value is None else printable(format(value, self.spec))


def published() -> "AbstractContextManager[DuckDBPyConnection]":
    from carteira.warehouse.published import open_published

    return open_published(Home.from_environment())


def deliver(
    table: Table,
    lines: Callable[[], Iterable[str]],
    format: str | None,
    output: Path | None,
    export: Callable[[str], Export] | None = None,
) -> None:
    """Print `lines` for people, or write `table` in another format. `export` replaces the general writers."""
    if format is None and output:
        format = _FORMAT_OF_SUFFIX.get(output.suffix.lower())
    if format is None or format == "table":
        content = text([*lines(), *note_lines(table.notes)]).encode()
    elif format in _BINARY_FORMATS and not output and sys.stdout.isatty():
        raise typer.BadParameter(f"{format} is not text; give --output FILE")
    else:
        file = export(format) if export else write(table, format)
        content = file.content
        sys.stderr.write(text(f"note: {note}" for note in table.notes))
    if output:
        output.expanduser().write_bytes(content)
    else:
        sys.stdout.buffer.write(content)


def text(lines: Iterable[str]) -> str:
    return "".join(f"{printable(line)}\n" for line in lines)


def show(lines: Iterable[str]) -> None:
    sys.stdout.write(text(lines))


def note_lines(notes: list[str]) -> list[str]:
    return ["", *(f"Note: {note}" for note in notes)] if notes else []


def grid(rows: Iterable[Any], columns: Sequence[Column]) -> list[str]:
    """Aligned lines, under their headings."""
    from tabulate import tabulate

    cells = [[column.cell(row) for column in columns] for row in rows]
    headings = [column.heading for column in columns]
    sides = ["right" if column.spec else "left" for column in columns]
    table = tabulate(cells, headings, colalign=sides if cells else None, disable_numparse=True)
    return [line.rstrip() for line in table.splitlines()]
