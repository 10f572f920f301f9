"""Numbers, days and periods as a language writes them. Only marks and order change, never a digit."""

from datetime import date
from functools import cache

from carteira.language.languages import ENGLISH, Language

_MONTHS_IN_A_PERIOD = 4


def write_number(value: float, spec: str, language: Language) -> str:
    """`spec` is Python's, such as `,.2f` or `+.1%`, so every language rounds alike."""
    return with_marks_of(language, format(value, spec))


def with_marks_of(language: Language, english_number: str) -> str:
    marks = {ord("."): language.decimal_mark, ord(","): language.group_mark}
    return english_number.translate(marks)


def write_day(day: date, language: Language) -> str:
    return language.day_format.format(year=f"{day.year:04}", month=f"{day.month:02}", day=f"{day.day:02}")


def write_period(period: str, language: Language) -> str:
    """`2025-05` is `mai-ago/2025` in Portuguese. What is not the name of a period is left as it is."""
    year, _, month = period.partition("-")
    if language == ENGLISH or not year.isdigit() or month not in ("01", "05", "09"):
        return period
    names = _month_names(language)
    first = int(month)
    last = first + _MONTHS_IN_A_PERIOD - 1
    return language.period_format.format(year=year, month=month, first=names[first], last=names[last])


@cache
def _month_names(language: Language) -> dict[int, str]:
    from babel.dates import get_month_names

    names = get_month_names("abbreviated", locale=language.locale)
    return {month: name.rstrip(".") for month, name in names.items()}
