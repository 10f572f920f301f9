"""COTAHIST, B3's fixed-width file of daily quotes (série histórica), as TXT or ZIP."""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from carteira.errors import InputError
from carteira.formats.cotahist_records import RecordReader
from carteira.reading import codes, datasets, dates, limits, text, zips
from carteira.reading.bad_rows import BadRow, refuse_if_too_many
from carteira.reading.parsed import Parsed

# Field: first and last position, from 1, as in B3's layout.
NUMBERS = {
    "date": (3, 10),
    "bdi": (11, 12),
    "open": (57, 69),
    "high": (70, 82),
    "low": (83, 95),
    "average": (96, 108),
    "close": (109, 121),
    "trades": (148, 152),
    "quantity": (153, 170),
    "volume": (171, 188),
    "price_factor": (211, 217),
    "distribution": (243, 245),
}
TEXTS = {"ticker": (13, 24), "name": (28, 39), "specification": (40, 49), "currency": (53, 56), "isin": (231, 242)}
PRICES = ("open", "high", "low", "average", "close")
_EX_MARK = re.compile(r"E[A-Z]*|ATZ")


def recognises(start: bytes) -> bool:
    """Whether a file that begins with `start` is COTAHIST, or a piece of one."""
    opening = start[:1000].decode(text.marked_encoding(start) or "latin-1", "ignore").lstrip()
    return bool(re.match(r"00COTAHIST|01[0-9]{10}[A-Z0-9 ]{12}[0-9]{3}", opening))


def parse(content: bytes, name: str) -> Parsed:
    """The standard-lot cash market (010), with prices per share."""
    reader = RecordReader(name)
    # Growing one buffer per field, rather than joining pieces at the end, halves the peak memory.
    fields = {field: bytearray() for field in ("line", *NUMBERS, *TEXTS)}
    for records, lines in reader.cash_records(_chunks(content, name)):
        for field, values in _cut_fields(records, lines, reader).items():
            fields[field] += values.tobytes()
    quotes, warnings = _quotes(fields, reader)
    bad_rows = _bad_rows(quotes, reader.faults)
    refuse_if_too_many(name, bad_rows, len(quotes), "line")
    if bad_rows:
        quotes = quotes[~quotes["line"].isin(reader.faults)].reset_index(drop=True)
    if (unnamed := quotes["ticker"].isna()).any():
        first = quotes["line"][unnamed].iloc[0]
        warnings.append(f"{unnamed.sum()} rows without a valid ticker are left out, from line {first}")
        quotes = quotes[~unnamed].reset_index(drop=True)
    facts = {"trailer_count": reader.trailer_count, "quote_records": reader.quote_records}
    return Parsed("cotahist", {"quotes": quotes}, facts, warnings, bad_rows)


def _bad_rows(quotes: pd.DataFrame, faults: dict[int, str]) -> list[BadRow]:
    """Only those of the cash market: a faulty record of another is of no use anyway."""
    if not faults:
        return []
    rows = quotes.loc[quotes["line"].isin(faults), ["line", "date", "ticker", "isin"]]
    return [
        BadRow("quotes", line, faults[line], day and day.date(), ticker, isin=isin)
        for line, day, ticker, isin in rows.astype(object).where(rows.notna(), None).itertuples(index=False)
    ]


def _chunks(content: bytes, name: str) -> Iterator[bytes]:
    if zips.is_zip(content):
        members = zips.members(content, name)
        if len(members) > 1:
            raise InputError(name, f"the ZIP holds {len(members)} files, and a COTAHIST ZIP holds one")
        return zips.stream(content, members[0], name)
    limits.enforce(name, len(content), limits.MAX_UNZIPPED_BYTES, "bytes")
    text.refuse_non_data(content[:2000].decode("latin-1"), name)
    if text.marked_encoding(content) not in (None, "utf-8-sig"):
        limits.enforce(name, len(content), limits.MAX_TABLE_BYTES, "bytes for UTF-16 text")
        content = text.decode(content, name).encode("latin-1", "replace")
    return zips.slices(content)


def _cut_fields(records: np.ndarray, lines: np.ndarray, reader: RecordReader) -> dict[str, np.ndarray]:
    fields = {"line": lines}
    for field, (first, last) in NUMBERS.items():
        written = records[:, first - 1 : last]
        digits = written - np.uint8(ord("0"))
        if field == "distribution":  # may be blank
            digits[(written == ord(" ")).all(axis=1)] = 0
        if digits.max(initial=0) > 9:
            for row in np.flatnonzero((digits > 9).any(axis=1)):
                value = text.shown(written[row].tobytes().decode("latin-1"))
                cause = f"{field} (positions {first} to {last}) holds {value}, which is not a number"
                reader.note_fault(lines[row], cause)
                digits[row] = 0
        fields[field] = digits @ 10 ** np.arange(last - first, -1, -1)
    for field, (first, last) in TEXTS.items():
        fields[field] = records[:, first - 1 : last]
    return fields


def _quotes(buffers: dict[str, bytearray], reader: RecordReader) -> tuple[pd.DataFrame, list[str]]:
    ticker, short_name, specification, currency, isin = (
        _Texts(buffers.pop(field), last - first + 1) for field, (first, last) in TEXTS.items()
    )
    fields = {field: np.frombuffer(buffers.pop(field), np.int64) for field in list(buffers)}
    lines, factor = fields["line"], fields["price_factor"]
    if not factor.all():
        for line in lines[factor == 0]:
            reader.note_fault(line, "the price factor (FATCOT) is zero")
        factor = np.maximum(factor, 1)
    columns = {
        **{field: fields[field] for field in ("line", "bdi", "trades", "quantity")},
        **{price: fields.pop(price) / (100 * factor) for price in PRICES},
        "date": _days(fields.pop("date"), lines, reader),
        "volume": fields.pop("volume") / 100,
        "distribution": pd.arrays.IntegerArray(fields["distribution"], fields["distribution"] == 0),
        "ticker": ticker.read(_ticker),
        "isin": isin.read(str),
        "name": short_name.read(str),
        "share_class": specification.read(_share_class),
        "ex_mark": specification.read(_ex_mark),
        "segment": specification.read(lambda value: value[8:]),
    }
    quotes, warnings = datasets.from_columns("quotes", columns), []
    if others := sorted({value.strip() for value in currency.distinct} - {"R$", ""}):
        warnings.append(f"prices in {', '.join(map(text.shown, others))} are loaded as written, not converted to R$")
    return quotes, warnings


def _days(written: np.ndarray, lines: np.ndarray, reader: RecordReader) -> np.ndarray:
    positions, distinct = pd.factorize(written)
    days = [dates.read(f"{value:08d}", "dmy") for value in distinct]
    read = np.array(days, dtype=datasets.DAY)[positions]
    for row in np.flatnonzero(np.isnat(read)):
        reader.note_fault(lines[row], f"'{written[row]:08d}' is not a date")
    return read


class _Texts:
    """A text field, decoded once per distinct value."""

    def __init__(self, written: bytearray, width: int) -> None:
        count = len(written) // width
        encoded = pa.Array.from_buffers(pa.binary(width), count, [None, pa.py_buffer(written)]).dictionary_encode()
        self.positions = encoded.indices
        self.distinct = [value.decode("latin-1") for value in encoded.dictionary.to_pylist()]

    def read(self, reader: Callable[[str], str]) -> pa.Array:
        return pa.array([text.tidy(reader(value)) for value in self.distinct], pa.large_string()).take(self.positions)


def _ticker(value: str) -> str:
    code = value.replace(" ", "")  # codes of the 1990s have a space inside
    return code if codes.TICKER.fullmatch(code) else ""


def _ex_mark(specification: str) -> str:
    mark = specification[4:8].strip()
    return mark if _EX_MARK.fullmatch(mark) else ""


def _share_class(specification: str) -> str:
    """Receipts and rights qualify their class where the ex-mark would be. There, a BDR names its underlying class."""
    share_class = specification[:4].replace("*", "")
    plain = _ex_mark(specification) or share_class.startswith("DR")
    return share_class if plain else f"{share_class} {specification[4:8]}"
