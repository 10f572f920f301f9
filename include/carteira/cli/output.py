"""Options and printing that the reading commands share. Results go to stdout, and notes on a file to stderr."""

import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from carteira.home import Home
from carteira.reports.tables import Export, Table, printable, write

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_SUFFIXES = {".csv": "csv", ".json": "json", ".xlsx": "xlsx", ".parquet": "parquet"}
FORMAT = typer.Option(case_sensitive=False, help="By default a table, or what the suffix of --output says.")

Index = Annotated[str, typer.Argument(help="An index code, such as IBLV.", show_default=False)]
Period = Annotated[str | None, typer.Option(metavar="YYYY-MM", help="Its first month. By default, the latest.")]
Stage = Annotated[str | None, typer.Option(help="preview1, preview2, preview3 or final. By default, the latest.")]
Format = Annotated[Literal["table", "csv", "json", "csv-br", "xlsx", "parquet"] | None, FORMAT]
Output = Annotated[Path | None, typer.Option(metavar="FILE", help="Write to this file instead of stdout.")]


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
    """Print `lines` for people, or write `table` in another format."""
    format = format or (_SUFFIXES.get(output.suffix.lower()) if output else None) or "table"
    if format == "table":
        content = text([*lines(), *note_lines(table.notes)]).encode()
    elif format in ("xlsx", "parquet") and not output and sys.stdout.isatty():
        raise typer.BadParameter(f"{format} is not text; give --output FILE")
    else:
        content = (export(format) if export else write(table, format)).content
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


def grid(rows: Iterable[Any], columns: dict[str, str]) -> list[str]:
    """Aligned lines. `columns` maps each heading to a field, with its format after a colon if it is a number."""
    from tabulate import tabulate

    fields = [column.partition(":")[::2] for column in columns.values()]

    def cell(row: Any, name: str, style: str) -> str:
        value = row[name] if isinstance(row, dict) else getattr(row, name)
        return "" if value is None else printable(format(value, style))

    cells = [[cell(row, *field) for field in fields] for row in rows]
    sides = ["right" if style else "left" for _, style in fields]
    table = tabulate(cells, list(columns), colalign=sides if cells else None, disable_numparse=True)
    return [line.rstrip() for line in table.splitlines()]
