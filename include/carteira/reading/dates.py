"""Dates and periods as people and spreadsheets write them."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from pathlib import PurePath

from carteira.calendar import SAO_PAULO
from carteira.reading.text import fold

ORDERS = ("dmy", "mdy")
FIRST_YEAR = 1900
LAST_YEAR = 2099
_PORTUGUESE_MONTHS = "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro"
_ENGLISH_MONTHS = "january february march april may june july august september october november december"
_PERIOD_FIRST_MONTHS = (1, 5, 9)
_TIME = re.compile(
    r"[T ]+[0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)? ?([AP]M)? ?(?P<zone>Z|UTC|[+-][0-9:]{2,5})?$", re.I
)
_LONGEST_DATE = 60  # characters; the search for a time is slow on a long text
_COMPACT_DATE = re.compile(r"[0-9]{8}")
_SPREADSHEET_SERIAL = re.compile(r"[2-6][0-9]{4}")  # from 1954 to 2091
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)
_DATE_IN_FILE_NAME = re.compile(r"(?<!\d)(\d{4}-\d\d-\d\d|\d\d-\d\d-(\d{4}|\d\d)|20\d{6})(?!\d)")


def _months_by_name() -> dict[str, int]:
    """In both languages, in full and cut to three or four letters."""
    months: dict[str, int] = {}
    for names in (_PORTUGUESE_MONTHS, _ENGLISH_MONTHS):
        for number, name in enumerate(names.split(), 1):
            months |= {name[:3]: number, name[:4]: number, name: number}
    return months


MONTHS = _months_by_name()


def read(text: str, order: str) -> date | None:
    """The day that `text` is when read day first ("dmy") or month first ("mdy"), or None if it is none."""
    with suppress(ValueError, OverflowError):
        day = _read(text, order)
        if FIRST_YEAR <= day.year <= LAST_YEAR:
            return day
    return None


def _read(text: str, order: str) -> date:
    clock = _TIME.search(text[:_LONGEST_DATE])
    if clock and clock["zone"]:
        return _day_in_sao_paulo(text)
    if clock:
        text = text[: clock.start()]
    if _COMPACT_DATE.fullmatch(text):
        return date.fromisoformat(text)
    if _SPREADSHEET_SERIAL.fullmatch(text):
        return _SPREADSHEET_DAY_ZERO + timedelta(days=int(text))
    first, second, third = _words(text)
    if _is_full_year(first):
        return date(int(first), _month(second), int(third))
    is_month_first = first in MONTHS or (order == "mdy" and second not in MONTHS)
    if is_month_first:
        return date(_year(third), _month(first), int(second))
    return date(_year(third), _month(second), int(first))


def _day_in_sao_paulo(text: str) -> date:
    moment = datetime.fromisoformat(text.replace("UTC", "Z").replace(" Z", "Z"))
    if moment.time() == time():  # midnight in any zone is how programs write a bare date
        return moment.date()
    return moment.astimezone(SAO_PAULO).date()


def _is_full_year(word: str) -> bool:
    return len(word) == 4 and word.isdigit()


def _words(text: str) -> list[str]:
    return [word for word in fold(text).split() if word != "de"]


def _month(word: str) -> int:
    return MONTHS.get(word) or int(word)


def _year(word: str) -> int:
    if len(word) == 2:
        return datetime.strptime(word, "%y").year
    if len(word) == 4:
        return int(word)
    raise ValueError(word)


def period(text: str) -> str:
    """'2024-09' from that, or from what a spreadsheet makes of it: 09/2024, set/24 or 01/09/2024."""
    words = _words(text)
    if len(words) != 2:
        days = [read(text, order) for order in ORDERS]
    elif _is_full_year(words[0]):
        days = [read(f"{text}-01", "dmy")]
    else:
        days = [read(f"01/{text}", "dmy")]
    for day in days:
        if day and day.day == 1 and day.month in _PERIOD_FIRST_MONTHS:
            return f"{day:%Y-%m}"
    raise ValueError("is not a period: give its first month (January, May or September), as in 2024-09")


def in_file_name(name: str) -> date | None:
    """A date in a file's name: year first, or day first as B3 writes it."""
    found = _DATE_IN_FILE_NAME.search(PurePath(name).name)
    return read(found[1], "dmy") if found else None
