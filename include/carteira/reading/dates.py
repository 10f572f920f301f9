"""Dates and periods as people and spreadsheets write them."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from pathlib import PurePath

from carteira.calendar import SAO_PAULO
from carteira.reading.text import fold

ORDERS = ("dmy", "mdy")
FIRST_YEAR, LAST_YEAR = 1900, 2099
_MONTH_NAMES = (
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "january february march april may june july august september october november december",
)
MONTHS = {
    name[:length]: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for length in (3, 4, None)
}
_TIME = re.compile(
    r"[T ]+[0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)? ?([AP]M)? ?(?P<zone>Z|UTC|[+-][0-9:]{2,5})?$", re.I
)
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)


def read(text: str, order: str) -> date | None:
    """The day that `text` is when read day first ("dmy") or month first ("mdy"), or None if it is none."""
    with suppress(ValueError, OverflowError):
        day = _read(text, order)
        if FIRST_YEAR <= day.year <= LAST_YEAR:
            return day
    return None


def _read(text: str, order: str) -> date:
    if clock := _TIME.search(text[:60]):
        if clock["zone"]:
            moment = datetime.fromisoformat(text.replace("UTC", "Z").replace(" Z", "Z"))
            # Midnight in any zone is how programs write a bare date.
            return moment.date() if moment.time() == time() else moment.astimezone(SAO_PAULO).date()
        text = text[: clock.start()]
    if re.fullmatch(r"[0-9]{8}", text):
        return date.fromisoformat(text)
    if re.fullmatch(r"[2-6][0-9]{4}", text):
        return _SPREADSHEET_DAY_ZERO + timedelta(days=int(text))
    first, second, third = _words(text)
    if len(first) == 4 and first.isdigit():
        return date(int(first), _month(second), int(third))
    month_first = first in MONTHS or (order == "mdy" and second not in MONTHS)
    month, day = (first, second) if month_first else (second, first)
    return date(_year(third), _month(month), int(day))


def _words(text: str) -> list[str]:
    return [word for word in fold(text).split() if word != "de"]


def _month(word: str) -> int:
    return MONTHS.get(word) or int(word)


def _year(word: str) -> int:
    if len(word) not in (2, 4):
        raise ValueError(word)
    return datetime.strptime(word, "%y").year if len(word) == 2 else int(word)


def period(text: str) -> str:
    """'2024-09' from that, or from what a spreadsheet makes of it: 09/2024, set/24 or 01/09/2024."""
    days = [read(text, order) for order in ORDERS]
    if len(words := _words(text)) == 2:
        days = [read(f"{text}-01" if len(words[0]) == 4 and words[0].isdigit() else f"01/{text}", "dmy")]
    for day in days:
        if day and day.day == 1 and day.month in (1, 5, 9):
            return f"{day:%Y-%m}"
    raise ValueError("is not a period: give its first month (January, May or September), as in 2024-09")


def in_file_name(name: str) -> date | None:
    """A date in a file's name: year first, or day first as B3 writes it."""
    found = re.search(r"(?<!\d)(\d{4}-\d\d-\d\d|\d\d-\d\d-(\d{4}|\d\d)|20\d{6})(?!\d)", PurePath(name).name)
    return read(found[1], "dmy") if found else None
