"""CSV, xlsx and Parquet files as grids of cells, before any column has a meaning."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import zip_longest
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from carteira.errors import InputError
from carteira.reading import limits, numerals, text, zips

_SEPARATORS = "\t;|,"  # on a tie the earlier wins: a comma may be a decimal mark
_ROWS_AT_ONCE = 20_000


@dataclass
class Sheet:
    """Cells are trimmed text, or in Parquet also floats. Rows are indexed by line number; blank ones are gone."""

    name: str
    cells: pd.DataFrame
    unit: str = "row"  # what messages call a row
    headings: list[str] | None = None  # when the format keeps them apart from the cells
    separator: str | None = None
    widths: dict[int, int] = field(default_factory=dict)  # for CSV: each line's number of fields
    open_line: int = 0  # for CSV: the last line, if it has no line end
    saved: date | None = None

    def error(self, cause: str, line: int) -> InputError:
        return InputError(self.name, cause, f"{self.unit} {line}")


def read(content: bytes, name: str, encoding: str | None = None) -> list[Sheet]:
    limits.enforce(name, len(content), limits.MAX_TABLE_BYTES, "bytes for a table")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(name, "it is an old Excel file (.xls) or has a password; save it as .xlsx or CSV")
    if not content.startswith(b"PAR1") and not zips.is_zip(content):
        return [_csv(text.decode(content, name, encoding), name)]
    kind, reader = ("workbook", _workbook) if zips.is_zip(content) else ("Parquet file", _parquet)
    try:
        return reader(content, name)
    except InputError:
        raise
    except Exception as error:  # on a damaged file, these libraries raise errors of every type
        raise InputError(name, f"the {kind} is cut short or damaged ({text.shown(error)})") from error


def _csv(content: str, name: str) -> Sheet:
    text.refuse_non_data(content, name)
    if "\0" in content:
        line = content.count("\n", 0, content.index("\0")) + 1
        raise InputError(name, "it has a NUL byte, so it is damaged or is not text", f"line {line}")
    limits.enforce(name, max(content.count("\n"), content.count("\r")), limits.MAX_ROWS, "rows")
    content = unicodedata.normalize("NFKC", content.rstrip("\x1a")).replace("\ufeff", "").replace("\u200b", "")
    start = content[:50_000].splitlines()
    declared = re.match(r'"?sep=(.)"?[\r\n]', content, re.I)
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda s: sum(s in x.strip(f"{s} ") for x in start))
    if separator == ";":  # a spreadsheet that expects commas leaves the text as it was, but pads the lines with them
        content = re.sub(r",{1,300}(?=[\r\n])", "", content)
    limits.enforce(name, content.count(separator), limits.MAX_CELLS, "cells")
    sheet = Sheet(name, pd.DataFrame(), "line", separator=separator)
    sheet.cells = _grid(_csv_rows(content, sheet), name)
    return sheet


def _csv_rows(content: str, sheet: Sheet) -> Iterator[tuple[int, list[str]]]:
    line = 1
    source = io.TextIOWrapper(io.BytesIO(content.encode(errors="replace")), "utf-8", newline="")
    # Spaces after a closing quote are harmless, but the strict reader, which finds unclosed quotes, refuses them.
    lines = (re.sub(rf'" +(?=[{re.escape(sheet.separator or "")}\r\n]|$)', '"', x) if '" ' in x else x for x in source)
    try:
        reader = csv.reader(lines, delimiter=sheet.separator or ",", skipinitialspace=True, strict=True)
        for row in reader:
            if any(map(str.strip, row)) and not row[0].startswith("# "):
                sheet.widths[line] = len(row)
                sheet.open_line = 0 if content[-1] in "\r\n" else line
                yield line, row
            line = reader.line_num + 1
    except (csv.Error, ValueError, TypeError) as error:
        raise sheet.error(f"a quote is out of place or never closed, or a field is too long ({error})", line) from None


def _grid(rows: Iterable[tuple[int, list[str]]], name: str) -> pd.DataFrame:
    blocks, block, count, width, size = [], [], 0, 0, 0
    for line, row in rows:
        count, width, size = count + 1, max(width, len(row)), size + sum(map(len, row))
        limits.enforce(name, width, limits.MAX_COLUMNS, "columns")
        limits.enforce(name, count * width, limits.MAX_CELLS, "cells")
        limits.enforce(name, size, limits.MAX_TABLE_BYTES, "bytes for a table")
        block.append((line, row))
        if len(block) == _ROWS_AT_ONCE:
            blocks.append(_block(block))
            block = []
    if block or not blocks:
        blocks.append(_block(block))
    cells = pd.concat(blocks).fillna("")
    return cells[(cells != "").any(axis=1)]


def _block(rows: list[tuple[int, list[str]]]) -> pd.DataFrame:
    columns = zip_longest(*(row for _, row in rows), fillvalue="")
    trimmed = {i: pd.array(pc.utf8_trim_whitespace(pa.array(column)), "str") for i, column in enumerate(columns)}
    return pd.DataFrame(trimmed, index=[line for line, _ in rows])


def _workbook(content: bytes, name: str) -> list[Sheet]:
    import openpyxl

    size = sum(member.file_size for member in zips.members(content, name))
    limits.enforce(name, size, limits.MAX_TABLE_BYTES, "bytes unzipped for a table")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that hold no data
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        # openpyxl stamps a workbook that has no properties with the present time.
        stamp = book.properties.modified if b"docProps/core.xml" in content else None
        return [
            Sheet(name, _grid(_worksheet_rows(page, name), name), saved=stamp.date() if stamp else None)
            for page in book.worksheets
            if page.sheet_state == "visible"
        ]


def _worksheet_rows(page: Any, name: str) -> Iterator[tuple[int, list[str]]]:
    page.reset_dimensions()  # some programs declare a wrong size, which would hide rows
    seen = 0
    for line, row in enumerate(page.iter_rows(), 1):
        limits.enforce(name, seen := seen + len(row), limits.MAX_CELLS, "cells")
        limits.enforce(name, line, limits.MAX_ROWS, "rows")
        cells = [_cell_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        shown_in_percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
        return f"{numerals.exact(round(value * 100, 12))}%" if shown_in_percent else numerals.exact(value)
    return value.isoformat() if isinstance(value, datetime) else unicodedata.normalize("NFKC", str(value))


def _parquet(content: bytes, name: str) -> list[Sheet]:
    import pyarrow.parquet as pq

    about = pq.read_metadata(pa.BufferReader(content))
    limits.enforce(name, about.num_rows, limits.MAX_ROWS, "rows")
    limits.enforce(name, about.num_columns, limits.MAX_COLUMNS, "columns")
    limits.enforce(name, about.num_rows * about.num_columns, limits.MAX_CELLS, "cells")
    size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    limits.enforce(name, size, limits.MAX_TABLE_BYTES, "bytes unzipped for a table")
    flat = [column.name for column in about.schema.to_arrow_schema() if not pa.types.is_nested(column.type)]
    table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=flat).read(flat)
    # One long text repeated on every row is small on disk, so measure it before it is spelled out.
    chunks = [chunk for column in table.columns if pa.types.is_dictionary(column.type) for chunk in column.chunks]
    lengths = (pc.binary_length(chunk.dictionary.cast(pa.large_string())).take(chunk.indices) for chunk in chunks)
    limits.enforce(name, sum(pc.sum(n).as_py() or 0 for n in lengths), limits.MAX_TABLE_BYTES, "bytes for a table")
    cells = pd.DataFrame({position: _parquet_column(column) for position, column in enumerate(table.columns)})
    return [Sheet(name, cells.set_axis(cells.index + 1), headings=table.column_names)]


def _parquet_column(column: pa.ChunkedArray) -> pd.Series:
    if pa.types.is_decimal(column.type) or pa.types.is_float32(column.type):
        column = column.cast(pa.string()).cast(pa.float64())  # through text, so that 12.21 stays 12.21
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return column.cast(pa.float64(), safe=False).to_pandas()
    return pd.Series(pd.array(pc.utf8_trim_whitespace(column.cast(pa.large_string()).fill_null("")), "str"))
