"""Recognises a stored English text by the templates that wrote it, and writes it again in another language.

A text is known if it is one of these:

- a marked phrase without fields;
- values, such as a ticker and a day;
- a template whose fields each hold what their kind allows, which may be another known text;
- known texts joined by punctuation.

Where several readings fit, the one that keeps the fewest characters untranslated wins. Among equals, it is the one
whose fields run over the least punctuation: "B3's events of PETR; quotes" is a list, and not the events of a list.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

from carteira.language.phrasebook import Phrasebook
from carteira.language.templates import Field, Kind, Template
from carteira.language.values import rewrite_number, rewrite_values

_SEPARATORS = ("\n", ". ", "; ", ": ", ", ")
# Others' words may have these in them, so they are never taken to end such words.
_WEAK_JOINS = (", ", " and ", " or ", " of ")
# An item of a list may have the list's separator in it, up to this many times.
_MOST_SEPARATORS_IN_AN_ITEM = 4
# Far beyond what our own sentences take. They stop a strange text from holding up the page.
_MOST_STEPS = 20_000
_CHARACTERS_IN_A_STEP = 200
_DEEPEST = 60


@dataclass(frozen=True)
class Reading:
    text: str  # in the other language
    kept: tuple[str, ...] = ()  # the parts that were carried over as they were: names, or words that are not known
    overruns: int = 0  # how many separators lie inside fields

    @property
    def cost(self) -> tuple[int, int]:
        return sum(map(len, self.kept)), self.overruns

    def ends_in_kept_words(self, english: str) -> bool:
        return bool(self.kept) and english.endswith(self.kept[-1])


class _TooIntricate(Exception):
    pass


def read(english: str, phrasebook: Phrasebook) -> Reading:
    """A line that is not known is kept whole."""
    reader = _Reader(phrasebook)
    try:
        return reader.read_or_keep(english, "\n")
    except _TooIntricate:
        return _kept(english)


class _Reader:
    """For one text. It remembers how each part read, since many templates try the same parts."""

    def __init__(self, phrasebook: Phrasebook) -> None:
        self._phrasebook = phrasebook
        self._readings: dict[str, Reading | None] = {}
        self._steps = 0
        self._depth = 0

    def read_or_keep(self, text: str, separator: str) -> Reading:
        """Of a list with that separator, only the unknown items are kept."""
        whole = self._read(text)
        if whole and not whole.kept:
            return whole
        by_item = self._as_list(text, separator, keep_unknown=True)
        return _best([whole, by_item]) or _kept(text)

    def _read(self, text: str) -> Reading | None:
        self._count_step(text)
        if text not in self._readings:
            self._depth += 1
            self._readings[text] = self._as_simple(text) or self._as_compound(text)
            self._depth -= 1
        return self._readings[text]

    def _count_step(self, text: str) -> None:
        """A long part counts for more."""
        self._steps += 1 + len(text) // _CHARACTERS_IN_A_STEP
        if self._steps > _MOST_STEPS or self._depth > _DEEPEST:
            raise _TooIntricate

    def _as_simple(self, text: str) -> Reading | None:
        book = self._phrasebook
        if not text:
            return Reading("")
        if text in book.fixed:
            return Reading(book.translations.gettext(text))
        values = rewrite_values(text, book.language, book.translations)
        return Reading(values) if values else None

    def _as_compound(self, text: str) -> Reading | None:
        by_template = (self._as_template(text, template) for template in self._phrasebook.candidates(text))
        as_list = (self._as_list(text, separator) for separator in _SEPARATORS)
        return _best(chain(by_template, as_list))

    def _as_template(self, text: str, template: Template) -> Reading | None:
        fillings = self._fillings(text.removeprefix(template.opening), template.fields)
        return _best(self._filled(template, filling) for filling in fillings)

    def _filled(self, template: Template, filling: list[Reading]) -> Reading | None:
        values: dict[str, str] = {}
        for field, reading in zip(template.fields, filling, strict=True):
            # A field that stands twice must hold the same both times.
            if values.setdefault(field.name, reading.text) != reading.text:
                return None
        return _made_of(filling, self._phrasebook.write(template, values))

    def _fillings(self, text: str, fields: tuple[Field, ...]) -> Iterator[list[Reading]]:
        """Each way of sharing the text out among the fields."""
        field = fields[0]
        if len(fields) == 1:
            if text.endswith(field.followed_by):
                last = self._read_field(text.removesuffix(field.followed_by), field)
                if last:
                    yield [last]
            return
        for end in _places_of(field.followed_by, text):
            first = self._read_field(text[:end], field)
            if first:
                for others in self._fillings(text[end + len(field.followed_by) :], fields[1:]):
                    yield [first, *others]

    def _read_field(self, text: str, field: Field) -> Reading | None:
        self._count_step(text)
        match field.kind:
            case Kind.NUMBER:
                number = rewrite_number(text, self._phrasebook.language)
                return Reading(number) if number else None
            case Kind.KEPT:
                return _kept(text) if field.can_keep(text) else None
            case Kind.OPEN:
                return self._as_simple(text) or _with_overruns(self.read_or_keep(text, "; "), text)
            case Kind.KNOWN:
                return self._as_simple(text) or self._read_nested(text, field)

    def _read_nested(self, text: str, field: Field) -> Reading | None:
        reading = self._read(text)
        if reading is None or (field.followed_by in _WEAK_JOINS and reading.ends_in_kept_words(text)):
            return None
        return _with_overruns(reading, text)

    def _as_list(self, text: str, separator: str, keep_unknown: bool = False) -> Reading | None:
        pieces = text.split(separator)
        if len(pieces) == 1:
            return None
        # The best reading of the first pieces, by how many they are.
        best: dict[int, Reading | None] = {}
        for end in range(1, len(pieces) + 1):
            options = []
            for start in range(max(end - 1 - _MOST_SEPARATORS_IN_AN_ITEM, 0), end):
                is_whole_text = end - start == len(pieces)
                if is_whole_text or (start and not best[start]):
                    continue
                english = separator.join(pieces[start:end])
                item = self._read(english)
                if item is None and keep_unknown and end - start == 1:
                    item = _kept(english)
                is_weakly_joined = separator in _WEAK_JOINS and end < len(pieces)
                if item and not (is_weakly_joined and item.ends_in_kept_words(english)):
                    options.append(_appended(best.get(start), separator, item))
            best[end] = _best(options)
        return best[len(pieces)]


def _places_of(part: str, text: str) -> Iterator[int]:
    place = text.find(part)
    while place >= 0:
        yield place
        place = text.find(part, place + 1)


def _best(readings: Iterable[Reading | None]) -> Reading | None:
    """The first of those that cost the least. It looks no further than one that costs nothing."""
    best = None
    for reading in readings:
        if reading and reading.cost == (0, 0):
            return reading
        if reading and (best is None or reading.cost < best.cost):
            best = reading
    return best


def _kept(text: str) -> Reading:
    return Reading(text, (text,))


def _with_overruns(reading: Reading, english: str) -> Reading:
    return replace(reading, overruns=reading.overruns + sum(map(english.count, _SEPARATORS)))


def _made_of(parts: list[Reading], text: str) -> Reading:
    kept = tuple(words for part in parts for words in part.kept)
    return Reading(text, kept, sum(part.overruns for part in parts))


def _appended(first_items: Reading | None, separator: str, item: Reading) -> Reading:
    if first_items is None:
        return item
    return _made_of([first_items, item], first_items.text + separator + item.text)
