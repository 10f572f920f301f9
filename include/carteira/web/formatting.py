"""Numbers as the page writes them."""

import math

from markupsafe import Markup

from carteira.indices.vocabulary import describe
from carteira.language import ENGLISH, Language, write_number

_MINUS = "\N{MINUS SIGN}"
_UNKNOWN = "\N{EN DASH}"
_WHOLE_FROM = 1000


def number(value: float | None, spec: str = ",.0f", language: Language = ENGLISH) -> str:
    if value is None or not math.isfinite(value):
        return _UNKNOWN
    text = write_number(value, spec, language)
    rounds_to_zero = not text.strip("+-0.,%")
    return text.lstrip("+-") if rounds_to_zero else text.replace("-", _MINUS)


def measure(value: float | None, language: Language = ENGLISH) -> str:
    """A number of unknown scale: a day count, a fraction or a company's value."""
    if value is None or abs(value) >= _WHOLE_FROM:
        return number(value, ",.0f", language)
    is_whole = value % 1 == 0
    return number(value, "g" if is_whole else "#.4g", language)


def cell(value: float | None, spec: str | None = ",.0f", language: Language = ENGLISH) -> Markup:
    """A table cell that sorts by its exact value. A signed `spec`, such as "+.2%", also colours it."""
    text = number(value, spec, language) if spec else measure(value, language)
    classes = "number"
    if spec and spec.startswith("+"):
        classes += {"+": " good", _MINUS: " bad"}.get(text[0], "")
    exact = "" if value is None else value
    return Markup('<td class="{}" data-value="{}">{}</td>').format(classes, exact, text)


def declared_format(name: str | None) -> str | None:
    """A metric's `spec`. None for a figure that is not declared."""
    description = describe(name) if name else None
    return description.format if description else None
