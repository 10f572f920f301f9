"""What B3's JSON replies share: wrapping, paging, and numbers and dates in two languages."""

import json
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple, TypeVar

from carteira.errors import InputError
from carteira.language import all_of, phrase
from carteira.reading import dates, limits, numerals, text
from carteira.reading.bad_rows import UnreadableField

T = TypeVar("T")
JsonObject = dict[str, Any]
_NO_DATE = ("31/12/9999", "12/31/9999", "9999-12-31", "01/01/0001", "0001-01-01", "01/01/1900")


class NullResult(InputError):
    """B3 answered `results: null`. It does so for a code it does not know, and now and then by mistake."""


def decode(content: bytes, name: str) -> Any:
    """The reply's object or list, however many JSON strings it is wrapped in."""
    limits.enforce(name, len(content), limits.MAX_REPLY_BYTES, phrase("bytes for a JSON reply"))
    value: Any = text.decode(content, name)
    while isinstance(value, str):
        text.refuse_non_data(value, name)
        try:
            value = json.loads(value)
        except json.JSONDecodeError as error:
            place = phrase("line {line}, column {column}", line=error.lineno, column=error.colno)
            raise InputError(
                name, phrase("it is cut short or is not JSON ({cause!s})", cause=error.msg), place
            ) from None
        except (ValueError, RecursionError):
            raise InputError(name, "its JSON has too deep a nesting or too long a number") from None
    if not isinstance(value, dict | list):
        raise InputError(name, phrase("it holds only {given!s}", given=json.dumps(value)))
    return value


def decode_object(content: bytes, name: str) -> JsonObject:
    """The reply's one object, which some calls put in a list."""
    value = decode(content, name)
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if not value:
        raise InputError(name, phrase("it holds no record"))
    if not isinstance(value, dict):
        raise InputError(name, phrase("it is not the one object that B3 sends"))
    return value


def objects(value: object, name: str, key: str) -> list[JsonObject]:
    """A list of rows; null counts as none."""
    if value is None:
        return []
    if not isinstance(value, list) or not all(isinstance(row, dict) for row in value):
        raise InputError(name, phrase("`{key!s}` is not a list of records", key=key))
    return value


def results(reply: JsonObject, name: str) -> list[JsonObject]:
    if "results" not in reply:
        raise InputError(name, phrase("it has no `results`"))
    if reply["results"] is None and section(reply, "page").get("totalRecords") != 0:
        raise NullResult(name, phrase("its `results` is null"))
    return objects(reply["results"], name, "results")


def section(reply: JsonObject, key: str) -> JsonObject:
    return reply[key] if isinstance(reply.get(key), dict) else {}


class PageCounts(NamedTuple):
    """The totals that each page announces."""

    pages: int
    records: int


def page_counts(content: bytes, name: str) -> PageCounts:
    return _counts(decode_object(content, name), name)


def _counts(reply: JsonObject, name: str) -> PageCounts:
    page_size = max(len(results(reply, name)), 1)
    paging = section(reply, "page")
    records = paging.get("totalRecords")
    if not isinstance(records, int) or records < 0:
        raise InputError(name, phrase("it does not say how many records there are (totalRecords)"))
    pages = paging.get("totalPages")
    if not isinstance(pages, int):
        pages = (records + page_size - 1) // page_size
    limits.enforce(name, pages, limits.MAX_PAGES, "pages")
    limits.enforce(name, records, limits.MAX_ROWS, "rows")
    return PageCounts(pages, records)


def join_pages(pages: Sequence[bytes], name: str) -> tuple[JsonObject, list[JsonObject]]:
    """The first page's header and every page's rows, once they are known to be complete."""
    limits.enforce(name, len(pages), limits.MAX_PAGES, "pages")
    replies = [decode_object(page, name) for page in pages]
    if not replies:
        raise InputError(name, phrase("it has no pages"))
    rows = []
    for reply in replies:
        rows += results(reply, name)
    if len(replies) > 1 or "page" in replies[0]:  # a saved reply may have been trimmed to its results
        _refuse_incomplete(replies, len(rows), name)
    return section(replies[0], "header"), rows


def join_pages_of_assets(pages: Sequence[bytes], name: str) -> tuple[JsonObject, list[JsonObject]]:
    """As `join_pages`, for a reply that is never rightly empty."""
    header, rows = join_pages(pages, name)
    if not rows:
        raise NullResult(name, phrase("it lists no asset"))
    return header, rows


def _refuse_incomplete(replies: list[JsonObject], row_count: int, name: str) -> None:
    totals = {_counts(reply, name).records for reply in replies}
    if totals != {row_count}:
        announced = all_of([str(total) for total in sorted(totals)])
        raise InputError(
            name,
            phrase(
                "it has {rows} rows, but announces {announced}: a page is short or missing",
                rows=row_count,
                announced=announced,
            ),
        )
    for number, reply in enumerate(replies, 1):
        is_in_place = reply["page"].get("pageNumber", number) == number
        if not is_in_place or reply.get("header") != replies[0].get("header"):
            raise InputError(
                name, phrase("the page is out of order or from another listing"), phrase("page {page}", page=number)
            )


def decimal_mark(rows: Iterable[JsonObject], keys: Sequence[str]) -> str:
    """A point if the amounts show the reply to be in English; otherwise a comma, for the Portuguese we ask for."""
    amounts: set[str] = set()
    for row in rows:
        amounts.update(row[key].strip() for key in keys if isinstance(row.get(key), str))
    english = [amount for amount in amounts if numerals.read(amount, ".") is not None]
    brazilian = [amount for amount in amounts if numerals.read(amount, ",") is not None]
    return "." if len(english) > len(brazilian) else ","


@dataclass(frozen=True)
class Record:
    """One object of a reply. Plain readers give None for a blank field; `need` refuses one."""

    fields: JsonObject
    name: str
    place: str | None = None
    mark: str = ","

    def text(self, key: str) -> str | None:
        return text.tidy(self.fields.get(key))

    def number(self, key: str) -> float | None:
        value = self.fields.get(key)
        written = numerals.exact(value) if isinstance(value, float) else self.text(key)
        if written is None:
            return None
        number = numerals.read(written, self.mark)
        if number is None:
            raise self.error(f"{key} {numerals.why_unreadable(written)}")
        return number

    def day(self, key: str) -> date | None:
        written = self.text(key)
        if written is None or written.startswith(_NO_DATE):
            return None
        is_english = self.mark == "."
        day = dates.read(written, "mdy" if is_english else "dmy")
        if day is None:
            raise self.error(phrase("{key!s} {quoted!s} is not a date", key=key, quoted=text.shown(written)))
        return day

    def day_if_readable(self, key: str) -> date | None:
        with suppress(UnreadableField):
            return self.day(key)
        return None

    def code(self, key: str, reader: Callable[[str], T]) -> T:
        """A field that must be there, through one of the readers in `codes`."""
        written = self.need(key, self.text)
        try:
            return reader(written)
        except ValueError as error:
            raise self.error(
                phrase("{key!s} {quoted!s} {problem}", key=key, quoted=text.shown(written), problem=error)
            ) from None

    def need(self, key: str, reader: Callable[[str], T | None]) -> T:
        value = reader(key)
        if value is None:
            raise self.error(phrase("{key!s} is missing", key=key))
        return value

    def expect(self, *keys: str) -> None:
        """A blank field is an oddity of one row, but an absent one means that the layout changed."""
        for key in keys:
            if key not in self.fields:
                raise InputError(self.name, phrase("{key!s} is missing", key=key), self.place)

    def error(self, cause: str) -> UnreadableField:
        return UnreadableField(self.name, cause, self.place)


def records(rows: Sequence[JsonObject], name: str, mark: str = ",", of: str = "") -> list[tuple[int, Record]]:
    """The rows with their numbers, from 1."""
    place = phrase("{key!s} row {line}") if of else phrase("row {line}")
    return [(line, Record(row, name, place.format(key=of, line=line), mark)) for line, row in enumerate(rows, 1)]
