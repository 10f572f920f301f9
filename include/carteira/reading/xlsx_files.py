"""An Excel workbook's visible worksheets as sheets."""

import io
import re
import unicodedata
import warnings
from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

from carteira.reading import limits, numerals, zips
from carteira.reading.grid import NumberedRow, Sheet, cells_from

_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|\\.')
_PERCENT_DECIMALS = 12  # drops the noise of multiplying a float by 100


def read(content: bytes, name: str) -> list[Sheet]:
    import openpyxl  # slow to import, and most runs read no workbook

    size = sum(member.file_size for member in zips.members(content, name))
    limits.enforce(name, size, limits.MAX_TABLE_BYTES, "bytes unzipped for a table")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that hold no data
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        saved = _day_saved(book, content)
        visible = [worksheet for worksheet in book.worksheets if worksheet.sheet_state == "visible"]
        return [
            Sheet(name, cells_from(_rows(worksheet, name), name), saved=saved, tab=worksheet.title)
            for worksheet in visible
        ]


def _day_saved(book: Any, content: bytes) -> date | None:
    """openpyxl stamps a workbook that has no properties with the present time."""
    has_properties = b"docProps/core.xml" in content
    if has_properties and book.properties.modified:
        return book.properties.modified.date()
    return None


def _rows(worksheet: Any, name: str) -> Iterator[NumberedRow]:
    worksheet.reset_dimensions()  # some programs declare a wrong size, which would hide rows
    cell_count = 0
    for line, row in enumerate(worksheet.iter_rows(), 1):
        cell_count += len(row)
        limits.enforce(name, cell_count, limits.MAX_CELLS, "cells")
        limits.enforce(name, line, limits.MAX_ROWS, "rows")
        cells = [cell_text(cell.value, cell.number_format) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def cell_text(value: object, number_format: str) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return unicodedata.normalize("NFKC", str(value))
    is_shown_in_percent = "%" in _LITERAL_IN_FORMAT.sub("", number_format)
    if is_shown_in_percent:
        return numerals.exact(round(value * 100, _PERCENT_DECIMALS)) + "%"
    return numerals.exact(value)
