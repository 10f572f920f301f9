"""Rows at fault are set aside so that the rest of their file can load, unless they are too many."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date

from carteira.errors import InputError
from carteira.language import phrase

# A file is trusted when no more than this share of its rows fail.
_TOLERATED_SHARE = 0.01
# A short reply may have this many, as long as they are no more than half of it.
_TOLERATED_ROWS = 5


class UnreadableField(InputError):
    """A fault of one row, which says nothing of the rows around it."""


@dataclass(frozen=True)
class BadRow:
    """What is known of a row that was left out."""

    dataset: str
    line: int
    reason: str = ""
    day: date | None = None
    ticker: str | None = None
    issuer: str | None = None
    isin: str | None = None
    index_code: str | None = None


def too_many(bad: int, total: int) -> bool:
    tolerated_in_long_file = _TOLERATED_SHARE * total
    tolerated_in_short_reply = min(_TOLERATED_ROWS, total / 2)
    return bad > max(tolerated_in_long_file, tolerated_in_short_reply)


def refuse_if_too_many(name: str, bad_rows: Sequence[BadRow], total: int, unit: str) -> None:
    """So many unreadable rows mean a damaged file, or a layout that has changed."""
    if too_many(len(bad_rows), total):
        first = bad_rows[0]
        extent = phrase("{bad:,} of {total:,} rows cannot be read", bad=len(bad_rows), total=total)
        cause = f"{first.reason} ({extent})" if len(bad_rows) > 1 else first.reason
        raise InputError(name, cause, f"{unit} {first.line}")


@contextmanager
def setting_aside(row: BadRow, bad_rows: list[BadRow]) -> Iterator[None]:
    """If the block meets an unreadable field, add `row` to `bad_rows` with the cause, and go on."""
    try:
        yield
    except UnreadableField as error:
        bad_rows.append(replace(row, reason=error.cause))
