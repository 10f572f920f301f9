"""The visible worksheets of an old Excel workbook (.xls) as sheets."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from carteira.errors import InputError
from carteira.reading.grid import NumberedRow, Sheet, cells_from
from carteira.reading.xlsx_files import cell_text

_VISIBLE = 0
_ENCRYPTED_XLSX = "EncryptedPackage".encode("utf-16-le")  # an xlsx with a password comes in the same container


def read(content: bytes, name: str) -> list[Sheet]:
    if _ENCRYPTED_XLSX in content:
        raise InputError(name, "the workbook has a password; save it without one")
    # xlrd writes its remarks to standard output unless it is given another place.
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    visible = [worksheet for worksheet in book.sheets() if worksheet.visibility == _VISIBLE]
    return [Sheet(name, cells_from(_rows(book, worksheet), name), tab=worksheet.name) for worksheet in visible]


def _rows(book: Any, worksheet: Any) -> Iterator[NumberedRow]:
    for line, row in enumerate(worksheet.get_rows(), 1):
        cells = [cell_text(_value(book, cell), _number_format(book, cell)) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def _value(book: Any, cell: Any) -> object:
    match cell.ctype:
        case xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        case xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        case xlrd.XL_CELL_ERROR:  # its value is a small number
            return xlrd.error_text_from_code[cell.value]
    return cell.value


def _number_format(book: Any, cell: Any) -> str:
    if cell.ctype != xlrd.XL_CELL_NUMBER:
        return ""
    number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    return (number_format and number_format.format_str) or ""
