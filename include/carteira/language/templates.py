"""A sentence's template, and what each of its fields may hold.

| field | holds | in a translation |
|---|---|---|
| `{share:.1%}`, `{paid_number}` | a number: it has a format, or its name ends in `number` | only its marks change |
| `{sectors!s}`, `{given!r}` | others' words, or part of a command; some names have a shape | kept exactly |
| a name in `OPEN_FIELDS` | our words or others' | translated if known, else kept |
| any other | phrases, codes, days, periods or lists of them | translated; if unknown, the template does not fit |
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from string import Formatter

# A user may name a clause, a list or a file, or add a metric. An error may be a library's.
OPEN_FIELDS = ("measure", "clause", "list_name", "batch", "batches", "items", "error", "note", "expectation")
FILE_NAME = re.compile(r"[^;:]+\.[A-Za-z]\w{1,6}")
# Without a shape, a short template such as "{key!s} is missing" would claim sentences that it did not write.
_SHAPES = {
    "file": FILE_NAME,
    "key": re.compile(r"\w+"),
    "column": re.compile(r"\w+"),
    "quoted": re.compile("'.*'|\".*\""),
}
# These never hold a space, which rules out most wrong splits at once.
_ONE_WORD_FIELDS = ("ticker", "old_ticker", "new_ticker", "index", "period", "count", "assets", "key", "column")


class Kind(Enum):
    NUMBER = auto()
    KEPT = auto()
    OPEN = auto()
    KNOWN = auto()


@dataclass(frozen=True)
class Field:
    name: str
    kind: Kind
    followed_by: str  # the template's own text, up to the next field or the end

    @property
    def is_one_word(self) -> bool:
        return self.kind is Kind.NUMBER or self.name in _ONE_WORD_FIELDS

    def may_hold(self, text: str) -> bool:
        """A quick look, before the text is read. Brackets inside a field come in pairs."""
        if self.is_one_word and " " in text:
            return False
        if self.kind is Kind.KEPT and self.name in _SHAPES:
            return bool(_SHAPES[self.name].fullmatch(text))
        closes_first = -1 < text.find(")") < text.find("(")
        return text.count("(") == text.count(")") and not closes_first


@dataclass(frozen=True)
class Template:
    text: str
    opening: str  # before the first field
    fields: tuple[Field, ...]

    @classmethod
    def parse(cls, text: str) -> "Template":
        opening, *others = _own_texts(text)
        fields = []
        parts = [part for part in Formatter().parse(text) if part[1] is not None]
        for (_, name, spec, conversion), followed_by in zip(parts, others, strict=True):
            fields.append(Field(str(name), _kind_of(str(name), spec, conversion), followed_by))
        return cls(text, opening, tuple(fields))

    @cached_property
    def own_texts(self) -> tuple[str, ...]:
        return (self.opening, *(field.followed_by for field in self.fields))

    @cached_property
    def own_length(self) -> int:
        return sum(map(len, self.own_texts))

    @cached_property
    def longest_own_text(self) -> str:
        return max(self.own_texts, key=len)

    def fill(self, values: Mapping[str, str]) -> str:
        """The values are already written out, so the fields' formats are not applied."""
        return self.opening + "".join(values[field.name] + field.followed_by for field in self.fields)


def _own_texts(text: str) -> list[str]:
    """What stands before, between and after the fields."""
    texts = [""]
    for literal, name, _, _ in Formatter().parse(text):
        texts[-1] += literal
        if name is not None:
            texts.append("")
    return texts


def _kind_of(name: str, spec: str | None, conversion: str | None) -> Kind:
    if conversion:
        return Kind.KEPT
    is_day_format = spec == "%Y-%m-%d"
    if (spec and not is_day_format) or name.endswith("number"):
        return Kind.NUMBER
    return Kind.OPEN if name in OPEN_FIELDS else Kind.KNOWN
