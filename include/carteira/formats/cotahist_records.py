"""Splits COTAHIST's bytes into records, checks the file's frame, and keeps only the cash market."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from carteira.errors import InputError
from carteira.formats.cotahist_layout import CASH_MARKET, DIGITS_BEFORE_ISIN, MARKET, TRAILER_COUNT, WIDTH
from carteira.language import phrase
from carteira.reading import limits, text

_TRIMMED_WIDTHS = (230, 242)  # without a blank ISIN and distribution number, or without the latter
_LONGEST_LINE = 4096
_ROWS_AT_ONCE = 4096
_MOST_FAULTS = 20_000  # beyond which there is no point in reading on
_BLANK_BYTES = b" \t\x1a"


@dataclass(frozen=True)
class Block:
    records: np.ndarray  # bytes, with a row per quote record
    lines: np.ndarray  # each record's line number, from 1

    @classmethod
    def joining(cls, blocks: list["Block"]) -> "Block":
        records = np.concatenate([block.records for block in blocks])
        lines = np.concatenate([block.lines for block in blocks])
        return cls(records, lines)


class RecordReader:
    def __init__(self, name: str) -> None:
        self.name = name
        self.lines_read = 0
        self.quote_records = 0  # of every market
        self.has_header = False
        self.has_trailer = False
        self.trailer_count = 0
        self.faults: dict[int, str] = {}  # by line, why a record cannot be read

    @property
    def _expects_quotes(self) -> bool:
        return self.has_header and not self.has_trailer

    def note_fault(self, line: int, cause: str) -> None:
        """The first cause stands, since a record out of shape also has the wrong text in its fields."""
        self.faults.setdefault(int(line), cause)
        if len(self.faults) > _MOST_FAULTS:
            first = min(self.faults)
            raise self._error(
                phrase("{error} (over {most:,} records cannot be read)", error=self.faults[first], most=_MOST_FAULTS),
                first,
            )

    def cash_records(self, chunks: Iterable[bytes]) -> Iterator[Block]:
        """The records of the cash market. They are a small part of each chunk, so they are gathered first."""
        pending: list[Block] = []
        pending_rows = 0
        total_rows = 0
        for block in self._blocks(chunks):
            cash = self._cash_only(block)
            pending.append(cash)
            pending_rows += len(cash.lines)
            total_rows += len(cash.lines)
            if pending_rows >= _ROWS_AT_ONCE or self.has_trailer:
                limits.enforce(self.name, total_rows, limits.MAX_ROWS, "rows")
                yield Block.joining(pending)
                pending = []
                pending_rows = 0

    def _blocks(self, chunks: Iterable[bytes]) -> Iterator[Block]:
        unfinished_line = b""
        for chunk in chunks:
            content = unfinished_line + chunk
            end = _end_of_whole_lines(content)
            unfinished_line = content[end:]
            if end:
                yield self._without_copying(content, end) or self._line_by_line(content[:end])
            if len(unfinished_line) > _LONGEST_LINE:
                raise self._error(
                    phrase("the line is far longer than COTAHIST's {width} characters", width=WIDTH),
                    self.lines_read + 1,
                )
        yield self._line_by_line(unfinished_line)
        if not self.has_trailer:
            raise self._error(phrase("the file is cut short: it ends without its trailer (record 99)"), self.lines_read)

    def _without_copying(self, content: bytes, end: int) -> Block | None:
        """The fast path, for content that is nothing but whole quote records with one kind of line end."""
        stride = content.find(b"\n") + 1
        if not self._expects_quotes or stride not in (WIDTH + 1, WIDTH + 2) or end % stride:
            return None
        records = np.frombuffer(content, np.uint8, end).reshape(-1, stride)
        is_quote = (records[:, 0] == ord("0")) & (records[:, 1] == ord("1"))
        has_line_feed = records[:, -1] == ord("\n")
        has_carriage_return = records[:, -2] == ord("\r")
        is_crlf = stride == WIDTH + 2
        if not (is_quote & has_line_feed & (has_carriage_return == is_crlf)).all():
            return None
        lines = np.arange(len(records)) + self.lines_read + 1
        self.lines_read += len(records)
        return Block(records, lines)

    def _line_by_line(self, content: bytes) -> Block:
        if not self.lines_read:
            content = content.removeprefix(codecs.BOM_UTF8)
        records = []
        lines = []
        for line in content.splitlines():
            self.lines_read += 1
            if line.startswith(b"01") and self._expects_quotes:
                records.append(line if len(line) == WIDTH else self._fitted(line))
                lines.append(self.lines_read)
            elif line.strip(_BLANK_BYTES):
                self._header_or_trailer(line)
        other_lines = self.lines_read - self.quote_records - len(lines)
        limits.enforce(self.name, other_lines, limits.MAX_ROWS, phrase("blank lines"))
        matrix = np.frombuffer(b"".join(records), np.uint8).reshape(-1, WIDTH)
        return Block(matrix, np.array(lines, np.int64))

    def _header_or_trailer(self, line: bytes) -> None:
        if not self.has_header:
            if not line.startswith(b"00COTAHIST"):
                raise self._error(phrase("COTAHIST's header (00COTAHIST) is missing"))
            self.has_header = True
        elif self.has_trailer:
            raise self._error(phrase("there is more after the trailer; import joined files one by one"))
        elif not line.startswith(b"99COTAHIST"):
            raise self._error(
                phrase("{given!s} is not a quote record or the trailer", given=text.shown(line.decode("latin-1")))
            )
        elif not re.fullmatch(rb"[0-9]{11}", line[TRAILER_COUNT.span]):
            raise self._error(phrase("the trailer is cut short or its record count is not a number"))
        else:
            self.has_trailer = True
            self.trailer_count = int(line[TRAILER_COUNT.span])

    def _fitted(self, line: bytes) -> bytes:
        """Put the fields back in place after a name in UTF-8, or blanks added or trimmed at the end."""
        characters = unicodedata.normalize("NFC", text.decode(line, self.name))
        fitted = characters.encode("latin-1", "replace").rstrip()
        # Lost characters would pull the ISIN's letters into the digits before it.
        is_only_trimmed = len(fitted) in _TRIMMED_WIDTHS and fitted[DIGITS_BEFORE_ISIN.span].isdigit()
        if len(fitted) == WIDTH or is_only_trimmed:
            return fitted.ljust(WIDTH)
        fault = phrase("is cut short") if len(fitted) < WIDTH else phrase("is too long")
        self.note_fault(
            self.lines_read,
            phrase(
                "the record {fault}: it has {length} characters, not {width}",
                fault=fault,
                length=len(fitted),
                width=WIDTH,
            ),
        )
        return fitted[: MARKET.last].ljust(WIDTH)  # enough to say whose it is

    def _cash_only(self, block: Block) -> Block:
        self.quote_records += len(block.records)
        # A row per digit, since NumPy is much faster along the long side.
        digits = np.ascontiguousarray(block.records[:, MARKET.span].T) - np.uint8(ord("0"))
        is_kept = MARKET.place_values @ digits == CASH_MARKET
        if digits.max(initial=0) > 9:
            is_unreadable = (digits > 9).any(axis=0)
            for line in block.lines[is_unreadable]:
                self.note_fault(line, phrase("the market ({positions}) is not a number", positions=MARKET))
            is_kept |= is_unreadable  # it may be a share's, so it is kept to be set aside
        return Block(block.records[is_kept, :WIDTH], block.lines[is_kept])

    def _error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(self.name, cause, phrase("line {line}", line=line or self.lines_read or 1))


def _end_of_whole_lines(content: bytes) -> int:
    """Where lines end in CR alone, a final CR waits for the next chunk, which may start with an LF."""
    if b"\n" in content:
        return content.rfind(b"\n") + 1
    return content.rfind(b"\r", 0, -1) + 1
