"""Splits COTAHIST's bytes into records, checks the file's frame, and keeps only the cash market."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator

import numpy as np

from carteira.errors import InputError
from carteira.reading import limits, text

WIDTH = 245
_TRIMMED_WIDTHS = (230, 242)  # without a blank ISIN and distribution number, or without the latter
_MARKET = slice(24, 27)
_CASH_MARKET = 10
_TRAILER_COUNT = slice(31, 42)
_LONGEST_LINE = 4096
_ROWS_AT_ONCE = 4096
_MOST_FAULTS = 20_000  # beyond which there is no point in reading on


class RecordReader:
    def __init__(self, name: str) -> None:
        self.name = name
        self.lines_read = self.quote_records = 0
        self.has_header = False
        self.trailer_count = -1
        self.faults: dict[int, str] = {}  # by line, why a record cannot be read

    def note_fault(self, line: int, cause: str) -> None:
        """The first cause stands, since a record out of shape also has the wrong text in its fields."""
        self.faults.setdefault(int(line), cause)
        if len(self.faults) > _MOST_FAULTS:
            first = min(self.faults)
            raise self._error(f"{self.faults[first]} (over {_MOST_FAULTS:,} records cannot be read)", first)

    def cash_records(self, chunks: Iterable[bytes]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Blocks of market 010: a byte matrix with a row per record, and the records' line numbers."""
        blocks: list[tuple[np.ndarray, np.ndarray]] = []
        kept = waiting = 0
        for block in self._records(chunks):
            blocks.append(self._cash_only(*block))
            waiting += len(blocks[-1][1])
            if waiting >= _ROWS_AT_ONCE or self.trailer_count >= 0:
                limits.enforce(self.name, kept := kept + waiting, limits.MAX_ROWS, "rows")
                yield np.concatenate([rows for rows, _ in blocks]), np.concatenate([lines for _, lines in blocks])
                blocks, waiting = [], 0

    def _records(self, chunks: Iterable[bytes]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        rest = b""
        for chunk in chunks:
            block = rest + chunk
            # A final CR waits for the next chunk, which may start with its LF.
            end = (block.rfind(b"\n") + 1) or (block.rfind(b"\r", 0, -1) + 1)
            rest = block[end:]
            if end:
                yield self._regular(block, end) or self._line_by_line(block[:end])
            if len(rest) > _LONGEST_LINE:
                raise self._error(f"the line is far longer than COTAHIST's {WIDTH} characters", self.lines_read + 1)
        yield self._line_by_line(rest)
        if self.trailer_count < 0:
            raise self._error("the file is cut short: it ends without its trailer (record 99)", self.lines_read)

    def _regular(self, block: bytes, end: int) -> tuple[np.ndarray, np.ndarray] | None:
        """The block as a matrix without copying, if it is nothing but whole quote records."""
        stride = block.find(b"\n") + 1
        if stride not in (WIDTH + 1, WIDTH + 2) or end % stride or not self.has_header or self.trailer_count >= 0:
            return None
        rows = np.frombuffer(block, np.uint8, end).reshape(-1, stride)
        regular = (rows[:, 0] == ord("0")) & (rows[:, 1] == ord("1")) & (rows[:, -1] == ord("\n"))
        if not (regular & ((rows[:, -2] == ord("\r")) == (stride == WIDTH + 2))).all():
            return None
        self.lines_read += len(rows)
        return rows, np.arange(self.lines_read - len(rows), self.lines_read) + 1

    def _line_by_line(self, block: bytes) -> tuple[np.ndarray, np.ndarray]:
        records, lines = [], []
        for line in (block if self.lines_read else block.removeprefix(codecs.BOM_UTF8)).splitlines():
            self.lines_read += 1
            if line.startswith(b"01") and self.has_header and self.trailer_count < 0:
                records.append(line if len(line) == WIDTH else self._fitted(line))
                lines.append(self.lines_read)
            elif line.strip(b" \t\x1a"):
                self._header_or_trailer(line)
        limits.enforce(self.name, self.lines_read - self.quote_records - len(lines), limits.MAX_ROWS, "blank lines")
        return np.frombuffer(b"".join(records), np.uint8).reshape(-1, WIDTH), np.array(lines, np.int64)

    def _header_or_trailer(self, line: bytes) -> None:
        if not self.has_header:
            if not line.startswith(b"00COTAHIST"):
                raise self._error("COTAHIST's header (00COTAHIST) is missing")
            self.has_header = True
        elif self.trailer_count >= 0:
            raise self._error("there is more after the trailer; import joined files one by one")
        elif not line.startswith(b"99COTAHIST"):
            raise self._error(f"{text.shown(line.decode('latin-1'))} is not a quote record or the trailer")
        elif not re.fullmatch(rb"[0-9]{11}", line[_TRAILER_COUNT]):
            raise self._error("the trailer is cut short or its record count is not a number")
        else:
            self.trailer_count = int(line[_TRAILER_COUNT])

    def _fitted(self, line: bytes) -> bytes:
        """Put the fields back in place after a name in UTF-8, or blanks added or trimmed at the end."""
        fitted = unicodedata.normalize("NFC", text.decode(line, self.name)).encode("latin-1", "replace").rstrip()
        # Lost characters would pull the ISIN's letters into the digits before it.
        if len(fitted) == WIDTH or (len(fitted) in _TRIMMED_WIDTHS and fitted[202:230].isdigit()):
            return fitted.ljust(WIDTH)
        fault = "is cut short" if len(fitted) < WIDTH else "is too long"
        self.note_fault(self.lines_read, f"the record {fault}: it has {len(fitted)} characters, not {WIDTH}")
        return fitted[: _MARKET.stop].ljust(WIDTH)  # enough to say whose it is

    def _cash_only(self, rows: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self.quote_records += len(rows)
        digits = np.ascontiguousarray(rows[:, _MARKET].T) - np.uint8(ord("0"))
        cash = np.array([100, 10, 1]) @ digits == _CASH_MARKET
        if digits.max(initial=0) > 9:
            unknown = (digits > 9).any(axis=0)
            for line in lines[unknown]:
                self.note_fault(line, "the market (positions 25 to 27) is not a number")
            cash |= unknown  # it may be a share's, so it is kept to be set aside
        return rows[cash, :WIDTH], lines[cash]

    def _error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(self.name, cause, f"line {line or self.lines_read or 1}")
