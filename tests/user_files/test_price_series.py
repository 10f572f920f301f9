"""Prices from Yahoo, yfinance and Investing.com, and what a table of quotes shows of its own meaning."""

import pytest

from carteira.errors import InputError
from carteira.reading.options import FIRST_EDITION
from tests.support.formats import parse, rows

YAHOO = """Date,Open,High,Low,Close,Adj Close,Volume
2024-05-29,38.000000,38.599998,37.500000,37.799999,36.912345,5100
2024-05-30,null,null,null,null,null,null
2024-05-31,37.799999,37.799999,37.799999,37.799999,36.912345,0
"""
QUOTE = "date ticker close quantity volume"


@pytest.mark.parametrize(("name", "ticker"), [("WEGE3.SA.csv", None), ("WEGE3 (1).csv", None), ("test3.csv", "wege3")])
def test_one_tickers_volume_is_in_shares(name, ticker):
    parsed = parse(YAHOO, name, ticker=ticker)
    assert rows(parsed, QUOTE, "quotes") == [("2024-05-29", "WEGE3", 37.8, 5100, None)]
    assert parsed.left_out == 2
    assert parsed.doubts == []


def test_a_series_must_say_whose_it_is():
    with pytest.raises(InputError, match=r"ticker is missing: give --ticker .* or --index"):
        parse(YAHOO, "test3.csv")
    with pytest.raises(InputError, match="named as WEGE3's prices, but --index says IBOV"):
        parse(YAHOO, "WEGE3.SA.csv", index_code="IBOV")
    assert rows(parse(YAHOO, "^BVSP.csv"), "index_code level", "levels") == [("IBOV", 37.8), ("IBOV", 37.8)]


@pytest.mark.parametrize(
    "table",
    [
        "Date,Ticker,Close,Volume\n2024-05-29,WEGE3.SA,37.5,5100\n2024-05-29,^BVSP,122707.0,0\n",
        "Price,Close,Close,Volume,Volume\nTicker,WEGE3.SA,^BVSP,WEGE3.SA,^BVSP\nDate,,,,\n2024-05-29,37.5,122707.0,5100,0\n",
        "Ticker,WEGE3.SA,,^BVSP,\nPrice,Close,Volume,Close,Volume\nDate,,,,\n2024-05-29,37.5,5100,122707.0,0\n",
        "Date,Close,Close,Volume,Volume\n,WEGE3.SA,^BVSP,WEGE3.SA,^BVSP\n2024-05-29,37.5,122707.0,5100,0\n",
        "Note,Volume,Close,Close,Price\nx,WEGE3.SA,^BVSP,WEGE3.SA,Ticker\nx,,,,Date\nx,5100,122707.0,37.5,2024-05-29\n",
    ],
    ids=["long", "by field", "by ticker", "two rows", "rearranged"],
)
def test_yfinances_shapes(table):
    parsed = parse(table)
    assert rows(parsed, QUOTE, "quotes") == [("2024-05-29", "WEGE3", 37.5, 5100, None)]
    assert rows(parsed, "index_code level", "levels") == [("IBOV", 122707)]


INVESTING = '"Data","Último","Abertura","Vol.","Var%"\n"03.06.2024","122.032","122.100","9,25B","-0,05%"\n'


@pytest.mark.parametrize(
    "table",
    [
        INVESTING,
        INVESTING.replace("Último", "Fechamento"),
        '"Date","Price","Open","Vol.","Change %"\n"Jun 03, 2024","122,032","122,100","9.25B","-0.05%"\n',
    ],
)
def test_investings_other_columns_show_its_decimal_mark(table):
    parsed = parse(table, index_code="IBOV")
    assert rows(parsed, "date level") == [("2024-06-03", 122032)]
    assert "Vol." in parsed.ignored_columns


def test_a_level_that_a_spreadsheet_divided_by_a_thousand_is_refused():
    with pytest.raises(InputError, match=r"line 2: the level 122\.032 has over two decimals"):
        parse("Data;Último;Var%\n03.06.2024;122,032;-0,05%\n", index_code="IBOV")


def test_an_archived_file_is_read_as_it_was():
    table = "Date,Ticker,Close,Volume,Currency\n2024-05-29,WEGE3.SA,37.5,5100,USD\n"
    assert rows(parse(table, edition=FIRST_EDITION), QUOTE) == [("2024-05-29", "WEGE3", 37.5, None, 5100)]
    with pytest.raises(InputError, match="line 2: 'Currency' is 'USD'"):
        parse(table)


def quotes(headings, *figures):
    lines = [f"2024-06-{day},WEGE3,{values}\n" for day, values in enumerate(figures, 10)]
    return f"date,ticker,{headings}\n" + "".join(lines)


@pytest.mark.parametrize(
    ("table", "doubt"),
    [
        (quotes("close,volume", "40,5100", "40,7300", "40,900", "40,12400", "40,6600"), "looks like shares"),
        (quotes("close,quantity,volume", "40,5100,5100"), "the volume is in shares"),
        (quotes("close,quantity,volume", *["20,100,4000"] * 5), "it gives 40 a share, and the close is 20"),
        (quotes("close,low,high,quantity,volume", *["36,35,37,100,4000"] * 5), "the prices are adjusted"),
        (quotes("Close,Adj Close", "0.4132,0.39"), "fractions of a cent"),
        (quotes("Close,Stock Splits", "20,0", "20,2"), "before 2024-06-11 are adjusted for the split on line 3"),
    ],
)
def test_a_table_that_speaks_against_itself_is_doubted(table, doubt):
    (found,) = parse(table).doubts
    assert doubt in found


def test_sound_tables_and_small_corrections_are_not_doubted():
    assert parse(quotes("close,volume", "40,5137", "40,7301", "40,900", "40,12466", "40,6612")).doubts == []
    assert parse(quotes("close,quantity,volume", "20,100,4000")).doubts == []


def test_adjusted_closes_alone_are_refused():
    with pytest.raises(InputError, match="line 1: it has only adjusted closes"):
        parse(quotes("Adj Close", "36.91"))


def test_prices_by_the_thousand():
    assert rows(parse(quotes("close,fatcot", "40,1000", "41,1")), "close") == [(0.04,), (41,)]


def test_a_column_of_names_does_not_make_yahoos_volume_one_in_reais():
    parsed = parse("Date,Ticker,Name,Close,Volume\n2024-05-29,WEGE3.SA,WEG,37.8,5100\n")
    assert rows(parsed, QUOTE, "quotes") == [("2024-05-29", "WEGE3", 37.8, 5100, None)]


def test_a_volume_that_says_it_is_in_reais_is_no_quantity():
    parsed = parse("Data;Código;Fechamento;Volume (R$)\n29/05/2024;WEGE3.SA;37,80;192780\n")
    assert rows(parsed, QUOTE, "quotes") == [("2024-05-29", "WEGE3", 37.8, None, 192780)]


@pytest.mark.parametrize("table", ["date,ticker,close\n{},WEGE3,37.8\n", "date,index,level\n{},IBOV,120000\n"])
def test_a_day_that_has_not_come_is_a_doubt(table):
    assert parse(table.format("2024-11-21")).doubts == []  # the day of the import
    assert "2042-11-21, on line 2, has not come yet" in parse(table.format("2042-11-21")).doubts[0]
