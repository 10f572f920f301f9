"""Tells from a file's content what it is, and parses it."""

import base64
import binascii
import re
from datetime import date

from carteira.calendar import Schedule
from carteira.errors import InputError
from carteira.formats import (
    companies,
    cotahist,
    cvm,
    cvm_registry,
    funds,
    levels,
    portfolio_files,
    portfolios,
    replies,
    sectors,
    supplement,
)
from carteira.reading import dates, limits, sheets, tables, text, zips
from carteira.reading.options import NO_OPTIONS, ImportOptions
from carteira.reading.parsed import Parsed
from carteira.user_files import plain_tables
from carteira.user_files.layouts import LAYOUTS

__all__ = ["ImportOptions", "parse_file"]

_LAYOUTS = [portfolio_files.HOLDINGS, portfolio_files.MEMBERSHIPS, levels.GRID, *LAYOUTS.values()]
_BASE64 = re.compile(rb'\s*"?([A-Za-z0-9+/]{60}[A-Za-z0-9+/\r\n]*+={0,2})"?\s*')


def parse_file(
    content: bytes, name: str, schedule: Schedule, as_of: date, options: ImportOptions = NO_OPTIONS
) -> Parsed:
    """`as_of` is the day of the import. It dates only replies that describe the present and carry no date."""
    if zips.is_zip(content):
        members = zips.members(content, name)
        if any(cvm.FORMS_FILE.search(member.filename) for member in members):
            return cvm.parse(content, name)
        if any(cvm_registry.FORMS_FILE.search(member.filename) for member in members):
            return cvm_registry.parse(content, name)
        if not any(member.filename.startswith("xl/") for member in members):
            if len(members) > 1:
                raise InputError(name, f"the ZIP holds {len(members)} files; unzip it and import those")
            if cotahist.recognises(next(zips.stream(content, members[0], name), b"")):
                return cotahist.parse(content, name)
            content = zips.read(content, members[0], name)
    if cotahist.recognises(content):
        return cotahist.parse(content, name)
    limits.enforce(name, len(content), limits.MAX_TABLE_BYTES, "bytes for a table")
    content = _unwrap_base64(content, name)
    opening = content[:400].decode(text.marked_encoding(content) or "latin-1", "ignore")
    if re.match(r'\s*("[\\"]*)?(\{|\[\s*[{\]])|\s*null\s*$', opening):
        return _parse_reply(content, name, schedule, as_of, options)
    return _parse_sheets(sheets.read(content, name, options.encoding), name, schedule, as_of, options)


def _unwrap_base64(content: bytes, name: str) -> bytes:
    """B3's download calls answer in base64, which only its page turns into a file."""
    if not (wrapped := _BASE64.fullmatch(content)):
        return content
    try:
        return base64.b64decode(wrapped[1])
    except binascii.Error:
        raise InputError(name, "it is base64 text that is cut short") from None


def _parse_sheets(
    found: list[sheets.Sheet], name: str, schedule: Schedule, as_of: date, options: ImportOptions
) -> Parsed:
    for sheet in found:
        if columns := sectors.find_columns(sheet):
            return sectors.parse_sheet(sheet, columns, options.day or dates.in_file_name(name))
    table = tables.find_one(found, _LAYOUTS, name)
    match table.layout:
        case portfolio_files.HOLDINGS:
            return portfolio_files.parse_holdings(table, schedule, as_of, options)
        case portfolio_files.MEMBERSHIPS:
            return portfolio_files.parse_memberships(table, schedule, options)
        case levels.GRID:
            return levels.parse_table(table, options)
    return plain_tables.parse_table(table, schedule, options)


def _parse_reply(content: bytes, name: str, schedule: Schedule, as_of: date, options: ImportOptions) -> Parsed:
    reply = replies.decode_object(content, name)
    seen = options.day or dates.in_file_name(name)
    if any(key in reply for key in supplement.EVENT_LISTS):
        cash = replies.objects(reply.get("cashDividends"), name, "cashDividends")
        if any(str(row.get("isinCode"))[6:9] == "CTF" for row in cash):  # a fund's quota
            return funds.parse_events(content, name, None)
        return supplement.parse(content, name, seen or as_of)
    if "issuingCompany" in reply:
        return companies.parse_detail(content, name, seen or as_of)
    fields = next(iter(replies.results(reply, name)), {}) if "results" in reply else {}
    if "issuingCompany" in fields:
        return companies.parse([content], name, seen or as_of)
    if "indexes" in fields:
        return portfolios.parse_memberships([content], name, schedule)
    if "valueCash" in fields:
        raise InputError(name, "B3's cash history does not say whose it is; import it as a table of cash events")
    if "cod" not in fields and "rateValue1" not in fields:
        raise InputError(name, "it is JSON, but none of B3's replies that can be imported")
    if not options.index_code:
        raise InputError(name, "this reply does not say which index it is of; give --index")
    if "rateValue1" in fields:
        if not options.day:
            raise InputError(name, "this reply does not say which year it is of; give --as-of with any day of it")
        return levels.parse_reply(content, name, options.index_code, options.day.year)
    if replies.section(reply, "header").get("date"):
        return portfolios.parse_reply([content], name, options.index_code, as_of, schedule, "day")
    if not seen:
        raise InputError(name, "this reply has no date; give --as-of with the day it was saved")
    # The two calls answer alike, so in preview season only B3's name for the call tells them apart.
    named = re.search("theorical|preview", name, re.I)
    if not named and portfolios.latest_preview(schedule, seen):
        cause = f"on {seen} this could be a preview or the portfolio in force; put 'Preview' or 'Theorical' in its name"
        raise InputError(name, cause)
    basis = "preview" if named and named[0].lower() == "preview" else "period_start"
    return portfolios.parse_reply([content], name, options.index_code, seen, schedule, basis)
