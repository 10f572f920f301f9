"""Numbers as Brazil (1.234,56) and as English (1,234.56) write them."""

import re

from carteira.language import phrase
from carteira.reading.text import shown

MARKS = (".", ",")
LARGEST = 1e18  # fits a BIGINT
_THOUSANDS_MARKS = {".": ",", ",": "."}
_SCIENTIFIC = re.compile(r"[+-]?[0-9]+(?:[.,][0-9]+)?[eE][+-]?[0-9]{1,3}")
_SPREADSHEET_DECIMALS = 5
_SPREADSHEET_SCIENTIFIC = re.compile(rf"[0-9][.,][0-9]{{1,{_SPREADSHEET_DECIMALS}}}E\+(?P<exponent>[0-9]{{2}})")


def _pattern(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}([{_THOUSANDS_MARKS[mark]} '][0-9]{{3}})+"
    with_whole_part = rf"({grouped}|[0-9]+)([{mark}][0-9]*)?"
    fraction_alone = rf"[{mark}][0-9]+"
    return re.compile(rf"[+-]?({with_whole_part}|{fraction_alone})")


_PATTERNS = {mark: _pattern(mark) for mark in MARKS}


def read(text: str, mark: str) -> float | None:
    """The number that `text` is when `mark` is the decimal mark, or None if it is none."""
    if _PATTERNS[mark].fullmatch(text):
        ungrouped = text.replace(_THOUSANDS_MARKS[mark], "").replace(" ", "").replace("'", "")
    elif _SCIENTIFIC.fullmatch(text) and not _rounded_by_spreadsheet(text):
        ungrouped = text  # has no thousands, so either mark is the decimal one
    else:
        return None
    value = float(ungrouped.replace(",", "."))
    return value if abs(value) < LARGEST else None


def _rounded_by_spreadsheet(text: str) -> bool:
    """A spreadsheet saves 456,644,585,200 as it shows it: 4.56645E+11."""
    found = _SPREADSHEET_SCIENTIFIC.fullmatch(text)
    return found is not None and int(found["exponent"]) > _SPREADSHEET_DECIMALS


def exact(value: float) -> str:
    """A typed number as text that reads the same under both marks."""
    text = repr(value).removesuffix(".0")
    has_plain_fraction = "." in text and "e" not in text
    return f"{text}e0" if has_plain_fraction else text


def why_unreadable(text: str) -> str:
    if _rounded_by_spreadsheet(text):
        return phrase(
            "{given!s} lost digits in a spreadsheet; format the column as a number and save again", given=shown(text)
        )
    return phrase("{given!s} is not a number", given=shown(text))
