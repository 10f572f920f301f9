"""Delimited text as a sheet, with whichever separator it uses."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator

import pandas as pd

from carteira.errors import InputError
from carteira.reading import limits, text
from carteira.reading.grid import NumberedRow, Sheet, cells_from

_SEPARATORS = "\t;|,"  # on a tie the earlier wins: a comma may be a decimal mark
_SAMPLE_CHARACTERS = 50_000
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[\r\n]', re.IGNORECASE)  # Excel's first line
_PADDING_COMMAS = re.compile(r",{1,300}(?=[\r\n])")
_DOS_END_OF_FILE = "\x1a"
_BYTE_ORDER_MARK = "\ufeff"
_ZERO_WIDTH_SPACE = "\u200b"


def read(content: str, name: str) -> Sheet:
    text.refuse_non_data(content, name)
    _refuse_nul(content, name)
    line_count = max(content.count("\n"), content.count("\r"))
    limits.enforce(name, line_count, limits.MAX_ROWS, "rows")
    content = _without_invisible_characters(content)
    separator = _separator_of(content)
    if separator == ";":
        # A spreadsheet that expects commas leaves the text as it was, but pads the lines with them.
        content = _PADDING_COMMAS.sub("", content)
    limits.enforce(name, content.count(separator), limits.MAX_CELLS, "cells")
    sheet = Sheet(name, pd.DataFrame(), unit="line", separator=separator)
    sheet.cells = cells_from(_rows(content, separator, sheet), name)
    if not content.endswith(("\r", "\n")):
        sheet.unended_line = max(sheet.widths, default=0)
    return sheet


def _refuse_nul(content: str, name: str) -> None:
    if "\0" in content:
        line = content.count("\n", 0, content.index("\0")) + 1
        raise InputError(name, "it has a NUL byte, so it is damaged or is not text", f"line {line}")


def _without_invisible_characters(content: str) -> str:
    content = unicodedata.normalize("NFKC", content.rstrip(_DOS_END_OF_FILE))
    return content.replace(_BYTE_ORDER_MARK, "").replace(_ZERO_WIDTH_SPACE, "")


def _separator_of(content: str) -> str:
    declared = _DECLARED_SEPARATOR.match(content)
    if declared:
        return declared[1]
    sample = content[:_SAMPLE_CHARACTERS].splitlines()

    def lines_divided_by(separator: str) -> int:
        return sum(separator in line.strip(f"{separator} ") for line in sample)

    return max(_SEPARATORS, key=lines_divided_by)


def _rows(content: str, separator: str, sheet: Sheet) -> Iterator[NumberedRow]:
    """The rows that are neither blank nor comments. Notes their widths in `sheet`."""
    line = 1
    try:
        reader = csv.reader(_lines(content, separator), delimiter=separator, skipinitialspace=True, strict=True)
        for row in reader:
            if any(map(str.strip, row)) and not row[0].startswith("# "):
                sheet.widths[line] = len(row)
                yield line, row
            line = reader.line_num + 1
    except (csv.Error, ValueError, TypeError) as error:
        raise sheet.error(f"a quote is out of place or never closed, or a field is too long ({error})", line) from None


def _lines(content: str, separator: str) -> Iterator[str]:
    """Spaces after a closing quote are harmless, but the strict reader, which finds unclosed quotes, refuses them."""
    spaces_after_quote = re.compile(rf'" +(?=[{re.escape(separator)}\r\n]|$)')
    encoded = io.BytesIO(content.encode(errors="replace"))  # a quarter of the memory that StringIO takes
    for line in io.TextIOWrapper(encoded, "utf-8", newline=""):
        yield spaces_after_quote.sub('"', line) if '" ' in line else line
