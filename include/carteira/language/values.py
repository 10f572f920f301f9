"""The values inside a stored sentence: numbers, codes, days, periods and stages."""

import re
from gettext import NullTranslations

from carteira.language.languages import Language
from carteira.language.notation import with_marks_of, write_period
from carteira.language.phrases import phrase

_STAGES = (phrase("preview1"), phrase("preview2"), phrase("preview3"), phrase("final"))

_DIGITS = r"(\d{1,3}(,\d{3})+|\d+)(\.\d+)?(e[+-]\d+)?"
_NUMBER = re.compile(rf"[+-]?({_DIGITS}|nan|inf)%?")
# Without its sign of percent, 4.1 could as well be a clause.
_PERCENTAGE = re.compile(rf"[+-]?{_DIGITS}%")
_DAY = re.compile(r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)")
_PERIOD = re.compile(r"\d{4}-(01|05|09)")
# A ticker, an index, an ISIN, a word of B3's label for an event, or a whole number.
_CODE = re.compile(r"[A-Z0-9_]+")
_GAP = re.compile("(,? )")


def rewrite_number(english: str, language: Language) -> str | None:
    """None if it is no number."""
    return with_marks_of(language, english) if _NUMBER.fullmatch(english) else None


def rewrite_values(english: str, language: Language, translations: NullTranslations) -> str | None:
    """One value or several, as in "IBOV 2025-05 final, IBSD 2025-05 final". None if there is anything else."""
    parts = _GAP.split(english)
    for position in range(0, len(parts), 2):
        value = _rewrite_value(parts[position], language, translations)
        if value is None:
            return None
        parts[position] = value
    return "".join(parts)


def _rewrite_value(english: str, language: Language, translations: NullTranslations) -> str | None:
    if _CODE.fullmatch(english):
        return english
    if day := _DAY.fullmatch(english):
        return language.day_format.format(**day.groupdict())
    if _PERIOD.fullmatch(english):
        return write_period(english, language)
    if _PERCENTAGE.fullmatch(english):
        return with_marks_of(language, english)
    if english in _STAGES:
        return translations.gettext(english)
    return None
