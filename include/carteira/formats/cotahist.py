"""COTAHIST, B3's fixed-width file of daily quotes (série histórica), as TXT or ZIP."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from carteira.errors import InputError
from carteira.formats.cotahist_layout import EX_MARK, NUMBERS, SEGMENT, SHARE_CLASS, TEXTS, Field
from carteira.formats.cotahist_records import Block, RecordReader
from carteira.language import counted_phrase, phrase
from carteira.reading import codes, datasets, dates, limits, text, zips
from carteira.reading.bad_rows import BadRow, refuse_if_too_many
from carteira.reading.parsed import Parsed

_PRICES = ("open", "high", "low", "average", "close")
_CENTAVOS = 100
_EX_MARK = re.compile(r"E[A-Z]*|ATZ")
_HEADER_OR_QUOTE = re.compile(r"00COTAHIST|01[0-9]{10}[A-Z0-9 ]{12}[0-9]{3}")
_OLD_CODE = re.compile(r"[A-Z][A-Z0-9]{0,2} +[0-9]{1,2}")  # padded inside, as in "BB  4" of the 1990s
_OPENING_BYTES = 1000


def recognises(start: bytes) -> bool:
    """Whether a file that begins with `start` is COTAHIST, or a piece of one."""
    return bool(_HEADER_OR_QUOTE.match(text.opening(start, _OPENING_BYTES).lstrip()))


def parse(content: bytes, name: str) -> Parsed:
    """The standard-lot cash market (010), with prices per share."""
    reader = RecordReader(name)
    buffers = _field_buffers(_chunks(content, name), reader)
    texts = {field: _Texts(buffers.pop(field), TEXTS[field].width) for field in TEXTS}
    numbers = {field: np.frombuffer(buffers.pop(field), np.int64) for field in ("line", *NUMBERS)}
    quotes = datasets.from_columns("quotes", _number_columns(numbers, reader) | _text_columns(texts))
    warnings = _currency_warnings(texts["currency"])

    bad_rows = _bad_rows(quotes, reader.faults)
    refuse_if_too_many(name, bad_rows, len(quotes), "line")
    if bad_rows:
        quotes = quotes[~quotes["line"].isin(reader.faults)].reset_index(drop=True)
    lacks_ticker = quotes["ticker"].isna()
    if lacks_ticker.any():
        first_line = quotes["line"][lacks_ticker].iloc[0]
        warnings.append(
            counted_phrase(
                "{count} rows without a valid ticker are left out, from line {line}",
                count=lacks_ticker.sum(),
                line=first_line,
            )
        )
        quotes = quotes[~lacks_ticker].reset_index(drop=True)
    facts = {"trailer_count": reader.trailer_count, "quote_records": reader.quote_records}
    return Parsed("cotahist", {"quotes": quotes}, facts, warnings, bad_rows)


def _bad_rows(quotes: pd.DataFrame, faults: dict[int, str]) -> list[BadRow]:
    """Only those of the cash market: a faulty record of another is of no use anyway."""
    if not faults:
        return []
    faulty = quotes.loc[quotes["line"].isin(faults), ["line", "date", "ticker", "isin"]]
    bad_rows = []
    for row in datasets.to_rows(faulty):
        day = row["date"].date() if row["date"] else None
        bad_rows.append(BadRow("quotes", row["line"], faults[row["line"]], day, row["ticker"], isin=row["isin"]))
    return bad_rows


def _chunks(content: bytes, name: str) -> Iterator[bytes]:
    if zips.is_zip(content):
        members = zips.members(content, name)
        if len(members) > 1:
            raise InputError(
                name, phrase("the ZIP holds {files} files, and a COTAHIST ZIP holds one", files=len(members))
            )
        return zips.stream(content, members[0], name)
    limits.enforce(name, len(content), limits.MAX_UNZIPPED_BYTES, "bytes")
    text.refuse_non_data(content[: text.OPENING_CHARACTERS].decode("latin-1"), name)
    if text.marked_encoding(content) not in (None, "utf-8-sig"):
        limits.enforce(name, len(content), limits.MAX_TABLE_BYTES, "bytes for UTF-16 text")
        content = text.decode(content, name).encode("latin-1", "replace")
    return zips.slices(content)


def _field_buffers(chunks: Iterator[bytes], reader: RecordReader) -> dict[str, bytearray]:
    """Numbers as int64, and texts as written. Growing one buffer per field halves the memory of joining pieces."""
    buffers = {name: bytearray() for name in ("line", *NUMBERS, *TEXTS)}
    for block in reader.cash_records(chunks):
        buffers["line"] += block.lines.tobytes()
        for name, field in NUMBERS.items():
            buffers[name] += _read_number(block, name, field, reader).tobytes()
        for name, field in TEXTS.items():
            buffers[name] += block.records[:, field.span].tobytes()
    return buffers


def _read_number(block: Block, name: str, field: Field, reader: RecordReader) -> np.ndarray:
    written = block.records[:, field.span]
    digits = written - np.uint8(ord("0"))  # wraps around, so that any other character is above 9
    if name == "distribution":
        is_blank = (written == ord(" ")).all(axis=1)
        digits[is_blank] = 0
    if digits.max(initial=0) > 9:
        for row in np.flatnonzero((digits > 9).any(axis=1)):
            value = text.shown(written[row].tobytes().decode("latin-1"))
            reader.note_fault(
                block.lines[row],
                phrase(
                    "{column!s} ({positions}) holds {given!s}, which is not a number",
                    column=name,
                    positions=field,
                    given=value,
                ),
            )
            digits[row] = 0
    return digits @ field.place_values


def _number_columns(numbers: dict[str, np.ndarray], reader: RecordReader) -> dict[str, Any]:
    """Empties `numbers` as it goes, so that each field's memory is freed once it is converted."""
    lines = numbers["line"]
    shares_quoted = _price_factors(numbers.pop("price_factor"), lines, reader)
    columns: dict[str, Any] = {name: numbers.pop(name) for name in ("line", "bdi", "trades", "quantity")}
    for price in _PRICES:
        columns[price] = numbers.pop(price) / (_CENTAVOS * shares_quoted)
    columns["date"] = _days(numbers.pop("date"), lines, reader)
    columns["volume"] = numbers.pop("volume") / _CENTAVOS
    distribution = numbers.pop("distribution")
    columns["distribution"] = pd.arrays.IntegerArray(distribution, mask=distribution == 0)
    return columns


def _price_factors(factors: np.ndarray, lines: np.ndarray, reader: RecordReader) -> np.ndarray:
    if factors.all():
        return factors
    for line in lines[factors == 0]:
        reader.note_fault(line, phrase("the price factor (FATCOT) is zero"))
    return np.maximum(factors, 1)


def _days(written: np.ndarray, lines: np.ndarray, reader: RecordReader) -> np.ndarray:
    positions, distinct = pd.factorize(written)
    days = [dates.read(f"{value:08d}", "dmy") for value in distinct]
    read = np.array(days, dtype=datasets.DAY)[positions]
    for row in np.flatnonzero(np.isnat(read)):
        digits = f"{written[row]:08d}"
        reader.note_fault(lines[row], phrase("{given!r} is not a date", given=digits))
    return read


class _Texts:
    """A text field, decoded once per distinct value."""

    def __init__(self, written: bytearray, width: int) -> None:
        count = len(written) // width
        values = pa.Array.from_buffers(pa.binary(width), count, [None, pa.py_buffer(written)])
        encoded = values.dictionary_encode()
        self.positions = encoded.indices
        self.distinct = [value.decode("latin-1") for value in encoded.dictionary.to_pylist()]

    def read(self, reader: Callable[[str], str]) -> pa.Array:
        values = [text.tidy(reader(value)) for value in self.distinct]
        return pa.array(values, pa.large_string()).take(self.positions)


def _text_columns(texts: dict[str, _Texts]) -> dict[str, pa.Array]:
    specification = texts["specification"]
    return {
        "ticker": texts["ticker"].read(_ticker),
        "isin": texts["isin"].read(str),
        "name": texts["name"].read(str),
        "share_class": specification.read(_share_class),
        "ex_mark": specification.read(_ex_mark),
        "segment": specification.read(lambda value: value[SEGMENT]),
    }


def _currency_warnings(currencies: _Texts) -> list[str]:
    others = sorted({value.strip() for value in currencies.distinct} - {"R$", ""})
    if not others:
        return []
    return [
        phrase(
            "prices in {currencies!s} are loaded as written, not converted to R$",
            currencies=", ".join(map(text.shown, others)),
        )
    ]


def _ticker(value: str) -> str:
    code = value.replace(" ", "")
    return code if codes.TICKER.fullmatch(code) or _OLD_CODE.fullmatch(value.strip()) else ""


def _ex_mark(specification: str) -> str:
    mark = specification[EX_MARK].strip()
    return mark if _EX_MARK.fullmatch(mark) else ""


def _share_class(specification: str) -> str:
    """Receipts and rights qualify their class where the ex-mark would be. There, a BDR names its underlying class."""
    share_class = specification[SHARE_CLASS].replace("*", "")
    is_plain = _ex_mark(specification) or share_class.startswith("DR")
    return share_class if is_plain else f"{share_class} {specification[EX_MARK]}"
