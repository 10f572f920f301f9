"""Files as people bring them: a variant gives the clean file's rows, or a message that names the cause."""

import io
from datetime import date, datetime
from decimal import Decimal

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carteira.errors import CarteiraError, InputError
from carteira.reading import dates, numerals
from carteira.reading.options import ImportOptions
from carteira.user_files import holdings
from tests.support.cotahist import zipped
from tests.support.formats import parse, rows, workbook

HEAD = "ticker,last_cum_date,kind,amount\n"
CLEAN = HEAD + "PETR4,2024-06-03,JRS CAP PROPRIO,1.125\nVALE3,2024-08-22,DIVIDENDO,1234.5\n"
BRAZILIAN = (
    "Código;Data Com;Tipo;Valor (R$)\r\n"
    "petr4;03/06/2024;Juros sobre Capital Próprio;1,125\r\nvale3;22/08/2024;Dividendo;1.234,50\r\n"
)
TYPED = [
    ["ticker", "last_cum_date", "kind", "amount"],
    ["PETR4", datetime(2024, 6, 3), "JCP", 1.125],
    ["VALE3", "22/08/2024", "DIVIDENDO", "1.234,50"],
]


def parquet(**columns):
    body = io.BytesIO()
    pd.read_csv(io.StringIO(CLEAN)).assign(**columns).to_parquet(body)
    return body.getvalue()


VARIANTS = {
    "clean": CLEAN,
    **{name: BRAZILIAN.encode(name) for name in ("latin-1", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "tabs": BRAZILIAN.replace(";", "\t"),
    "sep line": "sep=;\r\n" + BRAZILIAN,
    "titles and blanks": "Proventos, 2024\n\n" + BRAZILIAN.replace("\r\n", "\r\n;;;\r\n \r\n"),
    "total and source": BRAZILIAN + "Total;;;1.235,625\r\nFonte: B3\r\n",
    "repeated headings": CLEAN.replace("VALE3", HEAD + "VALE3"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "spaces and case": CLEAN.upper().replace(",", " ,\u00a0"),
    "quoted": "\n".join(",".join(f'"{cell}" ' for cell in row.split(",")) for row in CLEAN.splitlines()),
    "scientific": CLEAN.replace("1.125", "1.125E+00").replace("1234.5", "1.2345E+03"),
    "currency": BRAZILIAN.replace(";1", ";R$ 1"),
    "month first": CLEAN.replace("2024-06-03", "6/3/2024").replace("2024-08-22", "8/22/2024"),
    "month names": CLEAN.replace("2024-06-03", "03-jun-24").replace("2024-08-22", "22 de agosto de 2024"),
    "times": CLEAN.replace("-03", "-03 00:00:00").replace("-22", "-23T01:00:00Z"),
    "day numbers": CLEAN.replace("2024-06-03", "45446").replace("2024-08-22", "20240822"),
    "yahoo tickers": CLEAN.replace("PETR4", "PETR4.SA"),
    "zipped": zipped(CLEAN, "events.csv"),
    "xlsx": workbook([["Notes"]], [["Proventos"], [], *([None, *row] for row in TYPED)]),
    "parquet": parquet(last_cum_date=[date(2024, 6, 3), date(2024, 8, 22)], nested=[[1], [2]]),
    "parquet decimals": parquet(amount=[Decimal("1.125"), Decimal("1234.5")], last_cum_date=[20240603, 20240822]),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_gives_the_clean_rows(variant):
    assert rows(parse(VARIANTS[variant]), "source ticker last_cum_date kind amount") == [
        ("user", "PETR4", "2024-06-03", "JRS CAP PROPRIO", 1.125),
        ("user", "VALE3", "2024-08-22", "DIVIDENDO", 1234.5),
    ]


@pytest.mark.parametrize(
    ("content", "flag", "options", "expected"),
    [
        (HEAD + "PETR4,03/06/2024,JCP,0.5", "--date-order", {"date_order": "mdy"}, ("2024-03-06", 0.5)),
        (
            HEAD.replace(",", ";") + "PETR4;2024-06-03;JCP;1.125",
            "--decimal",
            {"decimal": "comma"},
            ("2024-06-03", 1125),
        ),
        (HEAD + 'PETR4,2024-06-03,JCP,"1,125"', "--decimal", {"decimal": ","}, ("2024-06-03", 1.125)),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(content, flag, options, expected):
    with pytest.raises(InputError, match=f"line 2: .* can be .* or .*{flag}"):
        parse(content)
    assert rows(parse(content, **options), "last_cum_date amount") == [expected]


def test_decimal_commas_mean_that_the_day_is_first():
    assert rows(parse("ticker;data com;tipo;valor\nPETR4;03/06/2024;JCP;0,5"), "last_cum_date") == [("2024-06-03",)]


def test_a_code_page_can_be_named():
    content = "as_of,issuer,sector,subsector\n2024-01-02,RDOR,Saúde,Serviços".encode("cp850")
    assert rows(parse(content, encoding="cp850"), "sector") == [("Saúde",)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "ITUB4,2024-08-22,JCP,abc\n", "line 4: amount 'abc' is not a number"),
        (CLEAN + "ITUB4,2024-08-22,JCP,inf\n", "line 4: amount 'inf' is not a number"),
        (CLEAN + "ITUB4,2024-08-22,JCP,\n", "line 4: amount is empty"),
        (CLEAN + "ITUB4,2024-08-22,JCP,0,35\n", "line 4: it has more fields"),
        (HEAD[:-1] + ",cum_price\nITUB4,2024-08-22,JCP,1,\nITUB4,2024-08-22,JCP,0,35,\n", "line 3: it has more fields"),
        (CLEAN + 'ITUB4,2024-08-22,JCP,"0,35"\n', "line 4: amount '0,35' is not written like '1234.5' on line 3"),
        (CLEAN + "ITUB4,2024-02-30,JCP,1\n", "line 4: last_cum_date '2024-02-30' is not a date"),
        (CLEAN + 'ITUB4,"2024-08-22,JCP,1\n', "line 4: a quote"),
        (CLEAN + "../x1,2024-08-22,JCP,1\n", "line 4: ticker '../x1' is not a ticker"),
        (CLEAN + "ITUB4,2024-08-22,JCP,1.23457E+11\n", "line 4: .*lost digits in a spreadsheet"),
        (CLEAN + "ITUB4,\0", "line 4: it has a NUL byte"),
        (HEAD[:-1] + ",source\nITUB4,2024-08-22,JCP,1.25,x\nITUB4,2024-08-22,JCP,1.2", "line 3: the file is cut short"),
        (HEAD[:-1] + ",Amount\nITUB4,2024-08-22,JCP,1,2\n", "line 1: .*could both be the amount"),
        (CLEAN.replace("last_cum_date", "ex_date"), "line 1: .*cash events.*needs the column last_cum_date"),
        (HEAD, "no rows"),
        ("", "empty"),
        ("a,b\n1,2\n", "not recognised"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (workbook(TYPED, TYPED), "2 of its sheets"),
        (workbook([*TYPED, ["ITUB4", "2024-08-22", "JCP", "#DIV/0!"]]), "row 4: amount '#DIV/0!'"),
        (parquet()[:-20], "cut short or damaged"),
        (parquet(amount=[1, None]), "row 2: amount"),
        (b"\xd0\xcf\x11\xe0" + bytes(500), "old Excel"),
    ],
    ids=range(23),
)
def test_a_bad_table_is_refused_with_its_place(content, message):
    with pytest.raises(InputError, match=message):
        parse(content)


@pytest.mark.parametrize(
    "option", [{"index_code": "../x"}, {"as_of": "3/6/24"}, {"decimal": ";"}, {"date_order": "y"}, {"encoding": "zlib"}]
)
def test_a_bad_option_is_refused(option):
    with pytest.raises(CarteiraError, match=r"--\S+ takes"):
        ImportOptions(**option)


def test_holdings_add_up_their_odd_lots():
    content = "Ativo;Quantidade\nPETR4;1.500\nVALE3;200\npetr4f;37\nTotal;1.737\n".encode("latin-1")
    assert holdings.parse(content, "f").quantities == {"PETR4": 1537, "VALE3": 200}
    for quantity, message in ("1.000", "--decimal"), ("-5", "negative"), ("2.5", "not a whole number"):
        with pytest.raises(InputError, match=f"line 2: .*{message}"):
            holdings.parse(f"ticker,quantity\nPETR4,{quantity}\n".encode(), "f")


@pytest.mark.parametrize("written", ["2024-09", "2024/9", "09/2024", "set/24", "Sep-24", "01/09/2024", "9/1/2024"])
def test_a_period_survives_a_spreadsheet(written):
    assert dates.period(written) == "2024-09"


@given(st.floats(-1e17, 1e17), st.sampled_from(".,"))
def test_a_typed_number_reads_the_same_under_both_marks(value, mark):
    assert numerals.read(numerals.exact(value), mark) == value


@given(
    st.lists(st.tuples(st.dates(date(1995, 1, 1), date(2040, 1, 1)), st.integers(1, 10**9)), min_size=1, max_size=4),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y"]),
    st.sampled_from([",.", ".,"]),
    st.sampled_from(["", ","]),
    st.integers(0, 4),
)
def test_a_table_is_read_right_or_called_ambiguous(events, day_format, marks, grouping, places):
    if day_format == "%m/%d/%Y":
        marks = ",."
    written = [
        f"{units / 10**places:{grouping}.{places}f}".translate(str.maketrans(",.", marks)) for _, units in events
    ]
    lines = [f"PETR4;{day:{day_format}};JCP;{amount}" for (day, _), amount in zip(events, written, strict=True)]
    try:
        found = rows(parse(HEAD.replace(",", ";") + "\n".join(lines)), "last_cum_date amount")
    except InputError as error:
        assert "can be" in error.cause
    else:
        assert found == [(day.isoformat(), units / 10**places) for day, units in events]
