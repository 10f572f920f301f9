"""Parses an entry of the archive. Fetching and rebuilding both go through here, so they agree."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from carteira.archive import Archive, Entry
from carteira.calendar import Schedule
from carteira.errors import InputError
from carteira.feeds.feed import Feed, Payload
from carteira.feeds.registry import FEED_BY_KIND
from carteira.language import phrase
from carteira.reading.options import FIRST_EDITION, ImportOptions
from carteira.reading.parsed import Parsed
from carteira.user_files import recognise

# The kind of an entry that a user imported. Each feed names a kind of its own.
USER_FILE = "file"
_DAY_COLUMNS = ("date", "last_cum_date", "first_date", "as_of")


def feed_of(entry: Entry) -> Feed | None:
    """None for what came from a user."""
    return FEED_BY_KIND.get(entry.kind)


def describe(kind: str, subject: str) -> str:
    """What messages call an entry."""
    return FEED_BY_KIND[kind].describe(subject) if kind in FEED_BY_KIND else subject


def name_of(entry: Entry) -> str:
    return describe(entry.kind, entry.subject)


def parse_archived(archive: Archive, entry: Entry, schedule: Schedule) -> Parsed:
    return parse(entry.kind, entry.subject, archive.read(entry), entry.arguments, schedule)


def parse(kind: str, subject: str, pages: list[bytes], arguments: Mapping[str, Any], schedule: Schedule) -> Parsed:
    """The typed rows, less those outside the arguments `first` and `last`."""
    payload = Payload(pages, describe(kind, subject), subject, arguments, schedule)
    if kind != USER_FILE and kind not in FEED_BY_KIND:
        raise InputError(payload.name, phrase("no feed of this release reads entries of the kind {kind!r}", kind=kind))
    parser = _parse_user_file if kind == USER_FILE else FEED_BY_KIND[kind].parse
    try:
        parsed = parser(payload)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        # A shape that the parser did not foresee is that reply's fault, and must not stop the run.
        raise InputError(
            payload.name,
            phrase(
                "its shape is not understood ({exception!s}: {cause!s})", exception=type(error).__name__, cause=error
            ),
        ) from error
    if "last" in arguments:
        _keep_days(parsed, date.fromisoformat(arguments["first"]), date.fromisoformat(arguments["last"]))
    return parsed


def options_of(arguments: Mapping[str, Any]) -> ImportOptions:
    """Those of a user's file. The first edition did not record itself."""
    return ImportOptions(**{"edition": FIRST_EDITION, **arguments["options"]})


def _parse_user_file(payload: Payload) -> Parsed:
    options = options_of(payload.arguments)
    return recognise.parse_file(payload.content, payload.subject, payload.schedule, payload.as_of, options)


def _keep_days(parsed: Parsed, first: date, last: date) -> None:
    for dataset, rows in parsed.frames.items():
        is_wanted = rows["date"].between(pd.Timestamp(first), pd.Timestamp(last))
        if not is_wanted.all():  # a copy of a year of quotes is worth avoiding
            parsed.frames[dataset] = rows[is_wanted]
    parsed.bad_rows = [row for row in parsed.bad_rows if row.day is None or first <= row.day <= last]


def date_span(parsed: Parsed) -> tuple[date, date] | tuple[None, None]:
    """The first and the last day of its rows."""
    columns = []
    for rows in parsed.frames.values():
        if len(rows):
            columns += [rows[name].to_numpy("datetime64[D]") for name in _DAY_COLUMNS if name in rows]
    days = np.concatenate(columns) if columns else np.array([], "datetime64[D]")
    days = days[~np.isnat(days)]
    if len(days) == 0:
        return None, None
    return days.min().item(), days.max().item()
