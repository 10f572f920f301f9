"""Tells from a file's content what it is, and parses it."""

import base64
import binascii
import re
from datetime import date

from carteira.calendar import Schedule
from carteira.errors import InputError
from carteira.formats import cotahist, cvm, cvm_registry, levels, memberships, portfolio_files, sectors
from carteira.reading import dates, limits, sheets, zips
from carteira.reading.finding import find_table
from carteira.reading.options import NO_OPTIONS, ImportOptions
from carteira.reading.parsed import Parsed
from carteira.reading.table import Table
from carteira.user_files import plain_tables, saved_replies, user_tables
from carteira.user_files.layouts import FIRST_LAYOUTS

__all__ = ["ImportOptions", "parse_file"]

_FIRST_EDITION_LAYOUTS = [portfolio_files.LAYOUT, memberships.LAYOUT, levels.LAYOUT, *FIRST_LAYOUTS.values()]
_BASE64 = re.compile(rb'\s*"?([A-Za-z0-9+/]{60}[A-Za-z0-9+/\r\n]*+={0,2})"?\s*')


def parse_file(
    content: bytes, name: str, schedule: Schedule, as_of: date, options: ImportOptions = NO_OPTIONS
) -> Parsed:
    """`as_of` is the day of the import. It dates only replies that describe the present and carry no date."""
    if zips.is_zip(content):
        members = zips.members(content, name)
        file_names = [member.filename for member in members]
        if any(map(cvm.FORMS_FILE.search, file_names)):
            return cvm.parse(content, name)
        if any(map(cvm_registry.FORMS_FILE.search, file_names)):
            return cvm_registry.parse(content, name)
        is_workbook = any(file_name.startswith("xl/") for file_name in file_names)
        if not is_workbook:
            if len(members) > 1:
                raise InputError(name, f"the ZIP holds {len(members)} files; unzip it and import those")
            first_chunk = next(zips.stream(content, members[0], name), b"")
            if cotahist.recognises(first_chunk):  # too large to unzip whole
                return cotahist.parse(content, name)
            content = zips.read(content, members[0], name)
    if cotahist.recognises(content):
        return cotahist.parse(content, name)
    limits.enforce(name, len(content), limits.MAX_TABLE_BYTES, "bytes for a table")
    content = _unwrap_base64(content, name)
    if saved_replies.recognises(content):
        return saved_replies.parse(content, name, schedule, as_of, options)
    return _parse_sheets(content, name, schedule, as_of, options)


def _unwrap_base64(content: bytes, name: str) -> bytes:
    """B3's download calls answer in base64, which only its page turns into a file."""
    wrapped = _BASE64.fullmatch(content)
    if not wrapped:
        return content
    try:
        return base64.b64decode(wrapped[1])
    except binascii.Error:
        raise InputError(name, "it is base64 text that is cut short") from None


def _parse_sheets(content: bytes, name: str, schedule: Schedule, as_of: date, options: ImportOptions) -> Parsed:
    file_sheets = sheets.read(content, name, options.encoding)
    for sheet in file_sheets:
        positions = sectors.find_columns(sheet)
        if positions:
            return sectors.parse_sheet(sheet, positions, options.day or dates.in_file_name(name))
    if options.is_first_edition:
        return _parse_first_edition(find_table(file_sheets, _FIRST_EDITION_LAYOUTS, name), schedule, as_of, options)
    return user_tables.parse(file_sheets, name, schedule, as_of, options)


def _parse_first_edition(table: Table, schedule: Schedule, as_of: date, options: ImportOptions) -> Parsed:
    match table.layout:
        case portfolio_files.LAYOUT:
            return portfolio_files.parse_table(table, schedule, as_of, options)
        case memberships.LAYOUT:
            return memberships.parse_table(table, schedule, options)
        case levels.LAYOUT:
            return levels.parse_table(table, options)
    return plain_tables.parse_table(table, schedule, options)
