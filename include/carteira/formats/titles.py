"""What the title above a CSV from B3's site says of it."""

import re
from datetime import date

from carteira.errors import InputError
from carteira.reading import codes, dates
from carteira.reading.options import ImportOptions
from carteira.reading.text import fold

_DATE = re.compile(r"\d{1,4}[/.-]\d\d?[/.-]\d{2,4}")
_PORTUGUESE_WORD = re.compile("carteira|previa")
_SPAN_OF_MONTHS = re.compile(r"(?P<month>\w+) (?:a|to) \w+ (?:de |of )?(?P<year>(?:19|20)\d\d)")


def index_code_in(written: str, options: ImportOptions) -> str | None:
    """The index that a title names, or else the user's."""
    try:
        return codes.index_code(written)
    except ValueError:
        return options.index_code


def day_in(title: str, name: str, options: ImportOptions) -> date | None:
    found = _DATE.search(title)
    if not found:
        return None
    written = found[0]
    known_order = "dmy" if _PORTUGUESE_WORD.search(fold(title)) else options.date_order
    orders = [known_order] if known_order else dates.ORDERS
    days = {dates.read(written, order) for order in orders} - {None}
    if not days:
        raise InputError(name, f"{written!r} is not a date", "title")
    if len(days) > 1:
        raise InputError(name, f"{written!r} can be read two ways; give --date-order dmy or --date-order mdy", "title")
    return days.pop()


def period_in(title: str) -> str | None:
    """From 'Jan. a Abr. 2025' or 'Dados de 9 a 12 de 2024'."""
    found = _SPAN_OF_MONTHS.search(fold(title))
    if not found:
        return None
    try:
        return dates.period(f"{found['year']}-{found['month']}")
    except ValueError:
        return None
