"""Recognises a stored English text by the templates that wrote it, and writes it again in another language.

Each line is read by itself. It is known if it is one of these:

- a marked phrase without fields;
- values, such as a ticker and a day;
- a template whose fields each hold what their kind allows, which may be another known text;
- known texts joined by punctuation.

Lists are tried before templates, so "B3's events of PETR; quotes" is a list and not the events of a list. Only lists
with commas come after them. The first reading that knows every word wins, or else the one that keeps the least.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from carteira.language.phrasebook import Phrasebook
from carteira.language.templates import FILE_NAME, Field, Kind, Template
from carteira.language.values import rewrite_number, rewrite_values

_STRONG_SEPARATORS = (". ", "; ", ": ")
# Others' words may have these in them, so they are never taken to end such words.
_WEAK_JOINS = (", ", " and ", " or ", " of ")
# An item of a list may have the list's separator in it, up to this many times.
_MOST_SEPARATORS_IN_AN_ITEM = 4
# Far beyond what our own sentences take. They stop a strange text from holding up the page.
_MOST_STEPS = 100_000
_CHARACTERS_IN_A_STEP = 200
_DEEPEST = 60


@dataclass(frozen=True)
class Reading:
    text: str  # in the other language
    kept: tuple[str, ...] = ()  # the parts that were carried over as they were: names, or words that are not known
    has_unknown_words: bool = False

    @property
    def kept_length(self) -> int:
        return sum(map(len, self.kept))

    def ends_in_kept_words(self, english: str) -> bool:
        return bool(self.kept) and english.endswith(self.kept[-1])


class _TooIntricate(Exception):
    pass


def read(english: str, phrasebook: Phrasebook) -> Reading:
    """A line that is not known is kept whole."""
    lines = [_read_line(line, phrasebook) for line in english.split("\n")]
    return _made_of(lines, "\n".join(line.text for line in lines))


def _read_line(line: str, phrasebook: Phrasebook) -> Reading:
    try:
        return _Reader(phrasebook).read(line) or _unknown(line)
    except _TooIntricate:
        return _unknown(line)


class _Reader:
    """For one line. It remembers how each part read, since many templates try the same parts."""

    def __init__(self, phrasebook: Phrasebook) -> None:
        self._phrasebook = phrasebook
        self._readings: dict[str, Reading | None] = {}
        self._steps = 0
        self._depth = 0

    def read(self, text: str) -> Reading | None:
        """None if it is not known."""
        self._count_step(text)
        if text not in self._readings:
            self._depth += 1
            self._readings[text] = self._as_simple(text) or _best(self._ways_to_read(text))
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

    def _ways_to_read(self, text: str) -> Iterator[Reading | None]:
        for separator in _STRONG_SEPARATORS:
            yield self._as_list(text, separator)
        for template in self._phrasebook.candidates(text):
            yield self._as_template(text, template)
        yield self._as_list(text, ", ")

    def _as_template(self, text: str, template: Template) -> Reading | None:
        splits = self._splits(text.removeprefix(template.opening), template.fields)
        return _best(self._filled(template, parts) for parts in splits)

    def _splits(self, text: str, fields: tuple[Field, ...]) -> Iterator[list[str]]:
        """Each way of sharing the text out among the fields, judged by its looks alone."""
        field = fields[0]
        if len(fields) == 1:
            part = text.removesuffix(field.followed_by)
            if text.endswith(field.followed_by) and field.may_hold(part):
                yield [part]
            return
        for end in _places_of(field.followed_by, text):
            self._count_step(text)
            if field.is_one_word and " " in text[:end]:
                return
            if field.may_hold(text[:end]):
                for others in self._splits(text[end + len(field.followed_by) :], fields[1:]):
                    yield [text[:end], *others]

    def _filled(self, template: Template, parts: list[str]) -> Reading | None:
        # A short part is the quickest to rule the split out.
        shortest_first = sorted(zip(template.fields, parts, strict=True), key=lambda pair: len(pair[1]))
        readings: dict[str, Reading] = {}
        for field, part in shortest_first:
            reading = self._read_field(part, field)
            # A field that stands twice must hold the same both times.
            if reading is None or readings.setdefault(field.name, reading) != reading:
                return None
        text = self._phrasebook.write(template, {name: reading.text for name, reading in readings.items()})
        return _made_of([readings[field.name] for field in template.fields], text)

    def _read_field(self, text: str, field: Field) -> Reading | None:
        match field.kind:
            case Kind.NUMBER:
                number = rewrite_number(text, self._phrasebook.language)
                return Reading(number) if number else None
            case Kind.KEPT:
                return _kept(text)
            case Kind.OPEN:
                return self._read_or_keep(text)
            case Kind.KNOWN:
                return self._read_nested(text, field)

    def _read_or_keep(self, text: str) -> Reading:
        """Of a list with semicolons, only the unknown items are kept."""
        return self.read(text) or self._as_list(text, "; ", keep_unknown=True) or _unknown(text)

    def _read_nested(self, text: str, field: Field) -> Reading | None:
        reading = self.read(text)
        if reading is None or (field.followed_by in _WEAK_JOINS and reading.ends_in_kept_words(text)):
            return None
        return reading

    def _as_list(self, text: str, separator: str, keep_unknown: bool = False) -> Reading | None:
        pieces = _split_outside_brackets(text, separator)
        if len(pieces) == 1:
            return None
        best: dict[int, Reading | None] = {}  # the reading of the first pieces, by how many they are

        def ending_at(end: int) -> Iterator[Reading]:
            """With the shortest last item first."""
            for start in reversed(range(max(end - 1 - _MOST_SEPARATORS_IN_AN_ITEM, 0), end)):
                is_whole_text = end - start == len(pieces)
                if is_whole_text or (start and not best[start]):
                    continue
                english = separator.join(pieces[start:end])
                item = self.read(english)
                if item is None and keep_unknown and end - start == 1:
                    item = _unknown(english)
                is_weakly_joined = separator in _WEAK_JOINS and end < len(pieces)
                if item and not (is_weakly_joined and item.ends_in_kept_words(english)):
                    yield _appended(best.get(start), separator, item)

        for end in range(1, len(pieces) + 1):
            best[end] = _best(ending_at(end))
        return best[len(pieces)]


def _places_of(part: str, text: str) -> Iterator[int]:
    place = text.find(part)
    while place >= 0:
        yield place
        place = text.find(part, place + 1)


def _split_outside_brackets(text: str, separator: str) -> list[str]:
    pieces: list[str] = []
    open_brackets = 0
    for piece in text.split(separator):
        if open_brackets > 0:
            pieces[-1] += separator + piece
        else:
            pieces.append(piece)
        open_brackets += piece.count("(") - piece.count(")")
    return pieces


def _best(readings: Iterable[Reading | None]) -> Reading | None:
    """The first that knows every word; else the first of those that keep the least."""
    best = None
    for reading in readings:
        if reading and not reading.has_unknown_words:
            return reading
        if reading and (best is None or reading.kept_length < best.kept_length):
            best = reading
    return best


def _kept(text: str) -> Reading:
    return Reading(text, (text,))


def _unknown(text: str) -> Reading:
    """A file's name is no more than kept: no other reading would do better with it."""
    return Reading(text, (text,), has_unknown_words=not FILE_NAME.fullmatch(text))


def _made_of(parts: list[Reading], text: str) -> Reading:
    kept = tuple(words for part in parts for words in part.kept)
    return Reading(text, kept, any(part.has_unknown_words for part in parts))


def _appended(first_items: Reading | None, separator: str, item: Reading) -> Reading:
    if first_items is None:
        return item
    return _made_of([first_items, item], first_items.text + separator + item.text)
