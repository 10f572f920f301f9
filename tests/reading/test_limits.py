"""Oversized and mangled input ends in a message, never in a crash."""

import struct
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carteira.errors import InputError
from carteira.formats import replies
from carteira.reading import datasets, limits
from tests.support.cotahist import cotahist, line, zipped
from tests.support.formats import LEVELS, MEMBERSHIPS, PORTFOLIO, page, parse, workbook

QUOTES = [["date", "ticker", "close", "name"], *[["2024-11-08", "PETR4", "36.18", "x" * 2000]] * 20]
CSV = "\n".join(map(",".join, QUOTES))
PARQUET = pd.DataFrame(QUOTES[1:], columns=QUOTES[0]).to_parquet()
COTAHIST = cotahist(*[line()] * 20)


@pytest.mark.parametrize(
    ("limit", "value", "contents"),
    [
        ("MAX_ROWS", 10, [CSV, PARQUET, workbook(QUOTES), COTAHIST, cotahist(*[b""] * 20)]),
        ("MAX_COLUMNS", 3, [CSV, PARQUET, workbook(QUOTES)]),
        ("MAX_CELLS", 50, [CSV, PARQUET, workbook(QUOTES)]),
        ("MAX_TABLE_BYTES", 30_000, [CSV, PARQUET, workbook(QUOTES), zipped(CSV)]),
        ("MAX_UNZIPPED_BYTES", 1000, [zipped(COTAHIST), COTAHIST]),
        ("MAX_DOWNLOAD_BYTES", 100, [zipped(COTAHIST)]),
        ("MAX_REPLY_BYTES", 10, [page([])]),
    ],
    ids=range(7),
)
def test_each_limit_refuses(monkeypatch, limit, value, contents):
    monkeypatch.setattr(limits, limit, value)
    for content in contents:
        with pytest.raises(InputError, match=f"over the limit of {value:,}"):
            parse(content)


def test_too_many_pages_are_refused_on_the_first():
    with pytest.raises(InputError, match="500 pages"):
        replies.page_counts(page([{}], pages=10**6), "r")


def test_a_zip_that_understates_its_size_is_not_inflated():
    content = bytearray(zipped(COTAHIST))
    struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 24, 1000)
    with pytest.raises(InputError, match="does not match its size"):
        parse(bytes(content))


@pytest.mark.parametrize(
    "content",
    [
        '{"a":' * 100_000,
        '{"results": [{"cod": ' + "9" * 5000 + "}]}",
        '{"cashDividends": 3}',
        b"00COTAHIST" + b"0" * 10_000,
        b"PK\x05\x06" + bytes(18),
    ],
    ids=range(5),
)
def test_oddities_are_refused(content):
    with pytest.raises(InputError):
        parse(content)


SEEDS = [
    *(
        text.encode()
        for text in (PORTFOLIO, LEVELS, MEMBERSHIPS, "index,date,ticker,quantity\nIBOV,2024-09-10,PETR4,5\n")
    ),
    cotahist(line(), line("VALE3")),
    zipped(cotahist(line())),
    page([{"cod": "PETR4", "theoricalQty": "4.500", "part": "100,000"}], header={"date": "04/09/24"}),
]


@settings(max_examples=200)
@given(
    st.sampled_from(SEEDS),
    st.lists(st.tuples(st.integers(0, 1000), st.integers(0, 4), st.binary(max_size=4)), max_size=3),
)
def test_mangled_files_give_typed_frames_or_a_message(content, edits):
    for at, dropped, added in edits:
        at %= len(content)
        content = content[:at] + added + content[at + dropped :]
    with suppress(InputError):
        for dataset, frame in parse(content, index_code="IBOV", as_of="2024-11-21").frames.items():
            assert frame.dtypes.astype(str).to_dict() == datasets.columns_of(dataset) | {"line": "int64"}
