import pytest
from hypothesis import given
from hypothesis import strategies as st

from carteira.errors import InputError
from carteira.formats.cotahist import parse
from tests.support import formats
from tests.support.cotahist import cotahist, line, zipped
from tests.support.formats import rows

VALE = line("VALE3", close=6063, name="VALE", spec="ON  EDJ NM", isin="BRVALEACNOR0")
CLEAN = cotahist(line(), VALE)


def test_every_field_is_read():
    parsed = parse(zipped(CLEAN), "f")
    assert rows(parsed, "date ticker isin name share_class ex_mark segment bdi distribution line")[1] == (
        "2024-11-08", "VALE3", "BRVALEACNOR0", "VALE", "ON", "EDJ", "NM", 2, 211, 3,
    )  # fmt: skip
    assert rows(parsed, "open high low average close trades quantity volume")[1] == (
        60.63, 60.64, 60.62, 60.63, 60.63, 120, 1000, 60630,
    )  # fmt: skip
    assert parsed.facts == {"trailer_count": 4, "quote_records": 2}


def test_only_the_cash_market_is_kept_whatever_its_bulletin_group():
    others = [line("PETR4F", market="020", bdi="96"), line(market="021", bdi="93"), line(market="017", bdi="92")]
    cash = [line("MXRF11", bdi="12"), line("AAPL34", bdi="34"), line("NEWC3", bdi="92")]
    assert rows(parse(cotahist(*others, *cash), "f"), "ticker bdi") == [("MXRF11", 12), ("AAPL34", 34), ("NEWC3", 92)]


def test_a_file_without_cash_rows_is_empty_not_an_error():
    assert rows(parse(cotahist(line(market="070")), "f"), "ticker") == []


@pytest.mark.parametrize(("encoding", "width"), [("latin-1", 245), ("utf-8", 246)])
def test_a_cedilla_leaves_the_fields_in_place(encoding, width):
    record = line(name="AÇO FORTE", encoding=encoding)
    assert len(record) == width
    assert rows(parse(cotahist(record, VALE), "f"), "name close") == [("AÇO FORTE", 36.18), ("VALE", 60.63)]


@pytest.mark.parametrize(
    "content",
    [
        cotahist(line(), VALE, end=b"\n"),
        cotahist(line(), VALE, end=b"\r"),
        cotahist(line(), VALE, end=b"  \r\n"),
        cotahist(line(), VALE, trim=True),
        cotahist(line(), VALE, count=2),
        CLEAN.rstrip(),
        CLEAN + b"\r\n\r\n\x1a",
        CLEAN.decode().encode("utf-8-sig"),
        CLEAN.decode().encode("utf-16"),
        zipped(CLEAN, "any name"),
    ],
    ids=range(10),
)
def test_resaved_files_give_the_same_rows(content):
    assert formats.parse(content).frames["quotes"].equals(parse(CLEAN, "f").frames["quotes"])


def test_a_blank_distribution_number_may_be_trimmed():
    assert rows(parse(cotahist(line()[:242]), "f"), "isin distribution") == [("BRPETRACNPR6", None)]


def test_a_price_per_thousand_becomes_a_price_per_share():
    parsed = parse(cotahist(line("FNAM11", close=36, factor=1000, quantity=5_000_000, spec="CI *")), "f")
    assert rows(parsed, "close high quantity volume share_class") == [(0.00036, 0.00037, 5_000_000, 1800, "CI")]


def test_one_ticker_under_two_isins_is_kept_twice():
    parsed = parse(cotahist(line(), line(isin="BRPETRACNPR7")), "f")
    assert rows(parsed, "isin") == [("BRPETRACNPR6",), ("BRPETRACNPR7",)]


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("ON  REC N1", ("ON REC", None, "N1")),
        ("ON *EJ  N1", ("ON", "EJ", "N1")),
        ("DIR*PRE N1", ("DIR PRE", None, "N1")),
        ("DRN A", ("DRN", None, None)),
        ("FIDCER", ("FIDC", "ER", None)),
        ("CI  ATZ", ("CI", "ATZ", None)),
    ],
)
def test_the_specification_is_split(spec, expected):
    assert rows(parse(cotahist(line(spec=spec)), "f"), "share_class ex_mark segment") == [expected]


def test_a_ticker_that_could_not_be_a_file_name_is_left_out_with_a_warning():
    parsed = parse(cotahist(line("../../X1"), VALE), "f")
    assert rows(parsed, "ticker") == [("VALE3",)]
    assert "line 2" in parsed.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN[: 247 * 2 + 100], "line 3: the file is cut short"),
        (CLEAN[: 247 * 3], "line 3: the file is cut short"),
        (CLEAN[: 247 * 3 + 35], "line 4: the trailer is cut short"),
        (CLEAN[247:], "line 1: COTAHIST's header"),
        (CLEAN + CLEAN, "line 5: there is more after the trailer"),
        (cotahist(line(), *[VALE[:115] + b"ABC" + VALE[118:]] * 2), r"line 3: close .* not a number \(2 of 3 rows"),
        (cotahist(VALE[:60] + VALE[63:]), "line 2: the record is cut short"),
        (cotahist(line(market="01O")), "line 2: the market"),
        (cotahist(line(day="20240231")), "line 2: '20240231' is not a date"),
        (cotahist(VALE[:210] + b"0000000" + VALE[217:]), "line 2: the price factor"),
        (zipped(CLEAN)[:-30], "ZIP is cut short"),
        (zipped(CLEAN, other=b"x"), "holds 2 files"),
        (b"", "empty"),
        (b"<!DOCTYPE html>", "web page"),
    ],
    ids=range(14),
)
def test_damage_is_refused_by_line(content, message):
    with pytest.raises(InputError, match=message):
        parse(content, "f")


@pytest.mark.parametrize("end", [b"\r\n", b"\n"])
@pytest.mark.parametrize("pack", [bytes, zipped])
def test_lines_keep_their_numbers_across_chunks(end, pack):
    records = [line(close=100 + n, market="010" if n % 2 else "070") for n in range(15_000)]
    records[5001] = line(close=5101, name="AÇO", encoding="utf-8")
    parsed = parse(pack(cotahist(*records, end=end)), "f")
    assert rows(parsed, "line close") == [(n + 2, (100 + n) / 100) for n in range(1, 15_000, 2)]
    records[11_001] = records[11_001].replace(b"R$  0", b"R$  x")
    assert [row.line for row in parse(pack(cotahist(*records, end=end)), "f").bad_rows] == [11_003]


@pytest.mark.parametrize(
    ("record", "day", "reason"),
    [
        (VALE[:210] + b"0000000" + VALE[217:], "2024-11-08", "the price factor (FATCOT) is zero"),
        (VALE[:115] + b"ABC" + VALE[118:], "2024-11-08", "close (positions 109 to 121) holds"),
        (VALE[:60] + VALE[63:], "2024-11-08", "the record is cut short"),
        (VALE[:60] + b"00" + VALE[60:], "2024-11-08", "the record is too long"),
        (line("VALE3", market="01O"), "2024-11-08", "the market"),
        (line("VALE3", day="20240231"), "None", "'20240231' is not a date"),
    ],
    ids=range(6),
)
def test_an_unreadable_record_costs_only_itself(record, day, reason):
    parsed = parse(cotahist(line(), record, line("ABEV3")), "f")
    assert rows(parsed, "ticker close") == [("PETR4", 36.18), ("ABEV3", 36.18)]
    (bad,) = parsed.bad_rows
    assert (bad.line, bad.ticker, str(bad.day)) == (3, "VALE3", day)
    assert bad.reason.startswith(reason)
    assert parsed.facts["quote_records"] == 3


def test_a_misshapen_option_is_of_no_account():
    parsed = parse(cotahist(line(), line(market="070")[:200]), "f")
    assert (rows(parsed, "ticker"), parsed.bad_rows, parsed.warnings) == ([("PETR4",)], [], [])


@given(
    st.lists(
        st.tuples(
            st.from_regex(r"[A-Z]{4}[1-9]", fullmatch=True),
            st.sampled_from(["010", "020", "021", "070"]),
            st.integers(1, 10**11),
            st.sampled_from([1, 10, 1000, 10**6]),
            st.integers(0, 99_999),
        )
    )
)
def test_what_is_written_is_read(quotes):
    content = cotahist(*(line(t, market=m, close=c, factor=f, trades=n) for t, m, c, f, n in quotes))
    expected = [(t, c / (100 * f), n) for t, m, c, f, n in quotes if m == "010"]
    assert rows(parse(content, "f"), "ticker close trades") == expected


@given(st.integers(0, 247 * 3 + 41))
def test_a_file_cut_anywhere_before_its_count_is_refused(length):
    with pytest.raises(InputError):
        parse(CLEAN[:length], "f")


def test_an_old_code_loses_the_spaces_inside_it():
    parsed = parse(cotahist(line("BB  4"), line("PET 4")), "f")
    assert (rows(parsed, "ticker"), parsed.warnings) == ([("BB4",), ("PET4",)], [])
