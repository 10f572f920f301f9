"""Tells which of B3's JSON replies a user has saved, and parses it."""

import re
from datetime import date

from carteira.calendar import Schedule
from carteira.errors import InputError
from carteira.formats import companies, event_lists, funds, levels, memberships, portfolios, replies, supplement
from carteira.formats.snapshots import SnapshotBasis, latest_preview
from carteira.reading import dates, text
from carteira.reading.options import ImportOptions
from carteira.reading.parsed import Parsed

# An object, a list of them or null. B3 may wrap any of these in a JSON string.
_JSON_OPENING = re.compile(r'\s*("[\\"]*)?(\{|\[\s*[{\]])|\s*null\s*$')
_OPENING_BYTES = 400
_CALL_IN_NAME = re.compile("theorical|preview", re.IGNORECASE)


def recognises(content: bytes) -> bool:
    return bool(_JSON_OPENING.match(text.opening(content, _OPENING_BYTES)))


def parse(content: bytes, name: str, schedule: Schedule, as_of: date, options: ImportOptions) -> Parsed:
    """Each reply is known by a field that only it has."""
    reply = replies.decode_object(content, name)
    day_saved = options.day or dates.in_file_name(name)
    if event_lists.has_event_lists(reply):
        if event_lists.pays_on_fund_quotas(reply, name):
            return funds.parse_events(content, name, issuer=None)
        return supplement.parse(content, name, day_saved or as_of)
    if "issuingCompany" in reply:
        return companies.parse_detail(content, name, day_saved or as_of)

    rows = replies.results(reply, name) if "results" in reply else []
    first_row = rows[0] if rows else {}
    if "issuingCompany" in first_row:
        return companies.parse([content], name, day_saved or as_of)
    if "indexes" in first_row:
        return memberships.parse_reply([content], name, schedule)
    if "valueCash" in first_row:
        raise InputError(name, "B3's cash history does not say whose it is; import it as a table of cash events")
    if "rateValue1" in first_row:
        return _parse_levels(content, name, options)
    if "cod" not in first_row:
        raise InputError(name, "it is JSON, but none of B3's replies that can be imported")

    index_code = _given_index(name, options)
    if replies.section(reply, "header").get("date"):
        return portfolios.parse_reply([content], name, index_code, as_of, schedule, SnapshotBasis.DAY)
    if not day_saved:
        raise InputError(name, "this reply has no date; give --as-of with the day it was saved")
    basis = _basis_of_undated_portfolio(name, day_saved, schedule)
    return portfolios.parse_reply([content], name, index_code, day_saved, schedule, basis)


def _parse_levels(content: bytes, name: str, options: ImportOptions) -> Parsed:
    index_code = _given_index(name, options)
    if not options.day:
        raise InputError(name, "this reply does not say which year it is of; give --as-of with any day of it")
    return levels.parse_reply(content, name, index_code, options.day.year)


def _given_index(name: str, options: ImportOptions) -> str:
    if not options.index_code:
        raise InputError(name, "this reply does not say which index it is of; give --index")
    return options.index_code


def _basis_of_undated_portfolio(name: str, day: date, schedule: Schedule) -> SnapshotBasis:
    """The two calls answer alike, so in preview season only B3's name for the call tells them apart."""
    call = _CALL_IN_NAME.search(name)
    if call and call[0].lower() == "preview":
        return SnapshotBasis.PREVIEW
    if not call and latest_preview(schedule, day):
        cause = f"on {day} this could be a preview or the portfolio in force; put 'Preview' or 'Theorical' in its name"
        raise InputError(name, cause)
    return SnapshotBasis.PERIOD_START
