"""Printing that the reading commands share. Results go to stdout, and notes on a file to stderr."""

import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from carteira.home import Home
from carteira.reports.tables import Export, Table, printable, write

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_FORMAT_OF_SUFFIX = {".csv": "csv", ".json": "json", ".xlsx": "xlsx", ".parquet": "parquet"}
_BINARY_FORMATS = ("xlsx", "parquet")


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
