"""Rows to bytes, in each format. Text from files stays text: it never becomes a formula."""

import csv
import io
import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ufffe\uffff]")


@dataclass(frozen=True)
class Table:
    name: str  # of the file, without a suffix
    columns: dict[str, type]  # str, int, float, bool or date
    rows: list[dict[str, Any]]
    facts: dict[str, Any] = field(default_factory=dict)  # single values, repeated on each row of the flat formats
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)  # nested values, for JSON only
    rows_name: str = "rows"
    # Columns that came in a later release. They follow the facts, so that no older column changes its place.
    added: tuple[str, ...] = ()

    @property
    def flat_columns(self) -> list[str]:
        return [*(name for name in self.columns if name not in self.added), *self.facts, *self.added]

    def flat(self) -> list[list[Any]]:
        """The heading, then the rows."""
        heading = self.flat_columns
        body = [[self.facts[name] if name in self.facts else row[name] for name in heading] for row in self.rows]
        return [heading, *body]


@dataclass(frozen=True)
class Export:
    content: bytes
    filename: str
    media_type: str


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey and a workbook cannot hold."""
    return _CONTROL.sub(" ", text)


def inert(text: str) -> str:
    """With an apostrophe before what a spreadsheet would run as a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _csv(table: Table, brazilian: bool = False) -> bytes:
    def cell(value: Any) -> Any:
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, float):
            return format(Decimal(repr(value)), "f").replace(".", "," if brazilian else ".")
        if isinstance(value, date) and brazilian:
            return f"{value:%d/%m/%Y}"
        return inert(value) if isinstance(value, str) else value

    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if brazilian else ",", lineterminator="\r\n" if brazilian else "\n")
    writer.writerows(map(cell, row) for row in table.flat())
    return text.getvalue().encode("utf-8-sig" if brazilian else "utf-8")


def _json(table: Table) -> bytes:
    rows = [{name: row[name] for name in table.columns} for row in table.rows]
    document = table.facts | table.details | {"notes": table.notes, table.rows_name: rows}
    return (json.dumps(document, ensure_ascii=False, indent=2, default=str) + "\n").encode()


def _xlsx(table: Table) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for title, rows in ((table.rows_name, table.flat()), ("notes", [[note] for note in table.notes])):
        if not rows:
            continue
        sheet = book.create_sheet(title.capitalize())
        for row in rows:
            sheet.append([printable(value) if isinstance(value, str) else value for value in row])
        for column in sheet.columns:
            for cell in column:
                if isinstance(cell.value, str):
                    cell.data_type = "s"
            width = max(len(str(cell.value or "")) for cell in column)
            sheet.column_dimensions[column[0].column_letter].width = min(width, 60) + 2
    book.worksheets[0].freeze_panes = "A2"
    book.save(content := io.BytesIO())
    return content.getvalue()


def _parquet(table: Table) -> bytes:
    import pyarrow as pa
    import pyarrow.parquet as pq

    types = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_(), date: pa.date32()}
    kinds = table.columns | {name: type(value) for name, value in table.facts.items()}
    fields = [(name, types.get(kinds[name], pa.null())) for name in table.flat_columns]
    schema = pa.schema(fields, {"notes": json.dumps(table.notes)})
    pq.write_table(pa.Table.from_pylist([row | table.facts for row in table.rows], schema), content := io.BytesIO())
    return content.getvalue()


_WRITERS: dict[str, tuple[Callable[[Table], bytes], str, str]] = {
    "csv": (_csv, ".csv", "text/csv; charset=utf-8"),
    "csv-br": (partial(_csv, brazilian=True), "-br.csv", "text/csv; charset=utf-8"),
    "xlsx": (_xlsx, ".xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    "json": (_json, ".json", "application/json"),
    "parquet": (_parquet, ".parquet", "application/vnd.apache.parquet"),
}
TABLE_FORMATS = tuple(_WRITERS)


def write(table: Table, format: str) -> Export:
    writer, suffix, media_type = _WRITERS[format]
    return Export(writer(table), file_stem(table) + suffix, media_type)


def file_stem(table: Table) -> str:
    return re.sub(r"[^A-Za-z0-9_-]", "_", table.name + "-SYNTHETIC" * bool(table.facts.get("synthetic")))
