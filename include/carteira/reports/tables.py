"""Rows to bytes, in each format. Text from files stays text: it never becomes a formula."""

import csv
import io
import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ufffe\uffff]")
_WIDEST_COLUMN = 60  # characters, in a workbook
_COLUMN_PADDING = 2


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
        original = [name for name in self.columns if name not in self.added]
        return [*original, *self.facts, *self.added]

    def flat(self) -> list[list[Any]]:
        """The heading, then the rows."""
        heading = self.flat_columns
        lines: list[list[Any]] = [heading]
        for row in self.rows:
            values = row | self.facts
            lines.append([values[name] for name in heading])
        return lines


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


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return format(Decimal(repr(value)), "f")  # every digit, and never an exponent
    return inert(value) if isinstance(value, str) else value


def _brazilian_cell(value: Any) -> Any:
    if isinstance(value, float):
        return _cell(value).replace(".", ",")
    if isinstance(value, date):
        return f"{value:%d/%m/%Y}"
    return _cell(value)


def _csv(table: Table) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_cell, row) for row in table.flat())
    return text.getvalue().encode("utf-8")


def _brazilian_csv(table: Table) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";", lineterminator="\r\n")
    writer.writerows(map(_brazilian_cell, row) for row in table.flat())
    return text.getvalue().encode("utf-8-sig")  # Excel needs the byte order mark to read UTF-8


def _json(table: Table) -> bytes:
    rows = [{name: row[name] for name in table.columns} for row in table.rows]
    document = table.facts | table.details | {"notes": table.notes, table.rows_name: rows}
    text = json.dumps(document, ensure_ascii=False, indent=2, default=str)
    return f"{text}\n".encode()


def _xlsx(table: Table) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    sheet = book.create_sheet(table.rows_name.capitalize())
    _fill_sheet(sheet, table.flat())
    sheet.freeze_panes = "A2"
    if table.notes:
        _fill_sheet(book.create_sheet("Notes"), [[note] for note in table.notes])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _fill_sheet(sheet: Any, rows: list[list[Any]]) -> None:
    for row in rows:
        sheet.append([printable(value) if isinstance(value, str) else value for value in row])
    for column in sheet.columns:
        for cell in column:
            if isinstance(cell.value, str):
                cell.data_type = "s"  # openpyxl takes text that starts with = for a formula
        longest = max(len(str(cell.value or "")) for cell in column)
        sheet.column_dimensions[column[0].column_letter].width = min(longest, _WIDEST_COLUMN) + _COLUMN_PADDING


def _parquet(table: Table) -> bytes:
    import pyarrow as pa
    import pyarrow.parquet as pq

    arrow_types = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_(), date: pa.date32()}
    python_types = table.columns | {name: type(value) for name, value in table.facts.items()}
    fields = [(name, arrow_types.get(python_types[name], pa.null())) for name in table.flat_columns]
    schema = pa.schema(fields, {"notes": json.dumps(table.notes)})
    rows = [row | table.facts for row in table.rows]
    content = io.BytesIO()
    pq.write_table(pa.Table.from_pylist(rows, schema), content)
    return content.getvalue()


@dataclass(frozen=True)
class _FileFormat:
    write: Callable[[Table], bytes]
    suffix: str
    media_type: str


_FORMATS = {
    "csv": _FileFormat(_csv, ".csv", "text/csv; charset=utf-8"),
    "csv-br": _FileFormat(_brazilian_csv, "-br.csv", "text/csv; charset=utf-8"),
    "xlsx": _FileFormat(_xlsx, ".xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    "json": _FileFormat(_json, ".json", "application/json"),
    "parquet": _FileFormat(_parquet, ".parquet", "application/vnd.apache.parquet"),
}
TABLE_FORMATS = tuple(_FORMATS)


def write(table: Table, format: str) -> Export:
    chosen = _FORMATS[format]
    return Export(chosen.write(table), file_stem(table) + chosen.suffix, chosen.media_type)


def file_stem(table: Table) -> str:
    return safe_stem(table.name, synthetic=bool(table.facts.get("synthetic")))


def safe_stem(name: str, synthetic: bool) -> str:
    """A file name without a suffix that any system and any HTTP header can take."""
    stem = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return f"{stem}-SYNTHETIC" if synthetic else stem
