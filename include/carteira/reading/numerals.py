"""Numbers as Brazil (1.234,56) and as English (1,234.56) write them."""

import re

from carteira.reading.text import shown

MARKS = (".", ",")
_PATTERNS = {
    mark: re.compile(rf"[+-]?(([1-9][0-9]{{0,2}}([{group} '][0-9]{{3}})+|[0-9]+)([{mark}][0-9]*)?|[{mark}][0-9]+)")
    for mark, group in (".,", ",.")
}
_SCIENTIFIC = re.compile(r"[+-]?[0-9]+(?:[.,][0-9]+)?[eE][+-]?[0-9]{1,3}")
LARGEST = 1e18  # fits a BIGINT


def read(text: str, mark: str) -> float | None:
    """The number that `text` is when `mark` is the decimal mark, or None if it is none."""
    if _PATTERNS[mark].fullmatch(text):
        value = float(text.replace("," if mark == "." else ".", "").replace(" ", "").replace("'", "").replace(",", "."))
    elif _SCIENTIFIC.fullmatch(text) and not _rounded_by_spreadsheet(text):
        value = float(text.replace(",", "."))  # has no thousands, so either mark is the decimal one
    else:
        return None
    return value if abs(value) < LARGEST else None


def _rounded_by_spreadsheet(text: str) -> bool:
    """A spreadsheet saves 456,644,585,200 as it shows it: 4.56645E+11."""
    found = re.fullmatch(r"[0-9][.,]([0-9]{1,5})E\+([0-9]{2})", text)
    return bool(found and int(found[2]) > max(len(found[1]), 5))


def exact(value: float) -> str:
    """A typed number as text that reads the same under both marks."""
    text = repr(value)
    return text.removesuffix(".0") if text.endswith(".0") or "." not in text or "e" in text else f"{text}e0"


def why_unreadable(text: str) -> str:
    if _rounded_by_spreadsheet(text):
        return f"{shown(text)} lost digits in a spreadsheet; format the column as a number and save again"
    return f"{shown(text)} is not a number"
