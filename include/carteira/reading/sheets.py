"""Tells CSV, Excel and Parquet files apart by their first bytes, and reads them as sheets."""

from collections.abc import Iterator
from contextlib import contextmanager

from carteira.errors import InputError
from carteira.reading import csv_files, limits, parquet_files, text, xlsx_files, zips
from carteira.reading.grid import Sheet

_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_PARQUET_SIGNATURE = b"PAR1"


def read(content: bytes, name: str, encoding: str | None = None) -> list[Sheet]:
    limits.enforce(name, len(content), limits.MAX_TABLE_BYTES, "bytes for a table")
    if content.startswith(_OLD_EXCEL_SIGNATURE):
        from carteira.reading import xls_files  # most runs need no xlrd

        with _reporting_damage(name, "old Excel file (.xls)"):
            return xls_files.read(content, name)
    if zips.is_zip(content):
        with _reporting_damage(name, "workbook"):
            return xlsx_files.read(content, name)
    if content.startswith(_PARQUET_SIGNATURE):
        with _reporting_damage(name, "Parquet file"):
            return parquet_files.read(content, name)
    return [csv_files.read(text.decode(content, name, encoding), name)]


@contextmanager
def _reporting_damage(name: str, what: str) -> Iterator[None]:
    """On a damaged file, the libraries raise errors of every type."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(name, f"the {what} is cut short or damaged ({text.shown(error)})") from error
