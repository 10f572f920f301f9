"""A user's table against what is stored. The market is ten days of three tickers, with made-up figures."""

import shutil
from datetime import date

import pandas as pd
import pytest

from carteira.context import open_context
from carteira.home import Home
from carteira.loading import parsing
from carteira.loading.comparing import tables
from carteira.loading.comparing.findings import Cause
from carteira.loading.comparing.stored import Stored
from carteira.loading.loader import Loader

DAYS = list(pd.bdate_range("2024-04-08", "2024-04-19").date)
# BBAS3 splits in two after 15 April, and pays JCP with its last cum day on the 10th.
CLOSES = {
    "BBAS3": [57.2, 57.9, 58.1, 57.7, 56.9, 56.4, 27.9, 28.0, 27.8, 27.7],
    "VALE3": [62.1, 62.5, 61.6, 61.9, 61.3, 61.8, 61.4, 62.2, 62.3, 63.4],
    "VIVT3": [50.1, 50.6, 50.2, 49.0, 49.3, 48.8, 48.9, 48.7, 47.5, 47.9],
}
DISTRIBUTIONS = {"BBAS3": [1, 1, 1, 2, 2, 2, 3, 3, 3, 3], "VALE3": [1] * 4 + [2] * 6, "VIVT3": [1] * 3 + [2] * 7}
LONG_AGO = list(pd.bdate_range("2023-07-03", periods=30).date)
QUOTES = "date,ticker,close\n"
VOLUMES = "date,ticker,close,volume\n"
CASH = "ticker,last_cum_date,kind,amount\n"
SHARES = "ticker,last_cum_date,kind,shares_after\n"
LEVELS = "index,date,level\n"
FLOATS = "ticker,date,free_float\n"
COUNTS = "issuer,as_of,common,preferred\n"
OTHER_ROWS = """
INSERT INTO raw_cash_events (source, issuer, share_class, last_cum_date, kind, amount) VALUES
    ('history', 'BBAS', 'ON', '2024-04-10', 'JRS CAP PROPRIO', 0.41),
    ('history', 'BBAS', 'ON', '2024-04-10', 'DIVIDENDO', 0.22),
    ('history', 'BBAS', 'ON', '2024-02-21', 'JRS CAP PROPRIO', 0.6),
    ('history', 'BBAS', 'ON', '2024-02-21', 'RENDIMENTO', 0.0027),
    ('history', 'BBAS', 'ON', '2024-02-21', 'RENDIMENTO', 0.0056),
    ('history', 'VIVT', 'ON', '2024-04-10', 'REST CAP DIN', 1.23337);
INSERT INTO raw_cash_events (source, issuer, share_class, last_cum_date, kind, amount, cum_price) VALUES
    ('history', 'NOVO', 'ON', '2023-07-04', 'DIVIDENDO', 0.15, 37),
    ('history', 'NOVO', 'ON', '2023-08-01', 'DIVIDENDO', 0.12, 37);
INSERT INTO raw_share_events (source, issuer, isin, last_cum_date, kind, shares_after) VALUES
    ('supplement', 'BBAS', 'BRBBASACNOR0', '2024-04-15', 'DESDOBRAMENTO', 2),
    ('supplement', 'VIVT', 'BRVIVTACNOR0', '2020-04-15', 'BONIFICACAO', 1.05);
INSERT INTO raw_levels VALUES ('IBOV', '2024-04-08', 128857, 'feed'), ('IBOV', '2024-04-09', 129890, 'feed'),
    ('IDIV', '2024-04-08', 8900, 'feed'), ('IDIV', '2024-04-09', 891, 'feed'), ('IDIV', '2024-04-10', 8850, 'feed');
INSERT INTO raw_share_counts VALUES ('VALE', '2024-04-08', 4.5e9, 0, 'feed'), ('VIVT', '2024-04-08', 1.6e9, 0, 'feed');
INSERT INTO raw_companies (issuer, as_of, cnpj) VALUES ('VALE', '2024-04-08', '1'), ('VIVT', '2024-04-08', '2');
INSERT INTO raw_free_float (source, as_of, cnpj, common) VALUES
    ('cvm', '2024-01-10', '1', 4.2e9), ('cvm', '2024-01-10', '2', 4e5);
"""


def quote(day, ticker, close, distribution):
    return {
        "date": day,
        "ticker": ticker,
        "isin": f"BR{ticker[:4]}ACNOR0",
        "share_class": "ON",
        "close": close,
        "quantity": 1_000_000,
        "volume": close * 1_000_000,
        "distribution": distribution,
        "origin": "feed",
    }


@pytest.fixture(scope="module")
def stored(empty_home, tmp_path_factory):
    home = Home(shutil.copytree(empty_home.root, tmp_path_factory.mktemp("compared") / "home"))
    rows = [quote(day, "WEGE3", 37.0, 1) for day in LONG_AGO]
    for ticker, closes in CLOSES.items():
        for day, close, distribution in zip(DAYS, closes, DISTRIBUTIONS[ticker], strict=True):
            rows.append(quote(day, ticker, close, distribution))
    with open_context(home) as context:
        context.warehouse.insert("raw_quotes", pd.DataFrame(rows))
        context.warehouse.execute(OTHER_ROWS)
        yield Stored(context.warehouse.db, Loader(context).archive, context.schedule, with_imports=True)


def findings(stored, text):
    arguments = {"as_of": "2024-05-02", "options": {}}
    return tables.compare(stored, parsing.parse("file", "a.csv", [text.encode()], arguments, stored.schedule))


def closes(ticker, times=1.0, days=slice(None), decimals=2):
    pairs = zip(DAYS[days], CLOSES[ticker][days], strict=True)
    return "".join(f"{day},{ticker},{close * times:.{decimals}f}\n" for day, close in pairs)


HELD = {
    "adjusted for dividends": (QUOTES + closes("VALE3", 0.95, slice(2), 6), Cause.DIVIDEND_ADJUSTED),
    "adjusted and rounded": (QUOTES + closes("VALE3", 0.95), Cause.DIVIDEND_ADJUSTED),
    "one adjusted day": (QUOTES + closes("VALE3", 0.9513, slice(1), 6), Cause.DIVIDEND_ADJUSTED),
    "adjusted up to a payment": (
        QUOTES + closes("VALE3", 0.98, slice(4)) + closes("VALE3", 1, slice(4, None)),
        Cause.DIVIDEND_ADJUSTED,
    ),
    "one ticker of three": (QUOTES + closes("VIVT3") + closes("VALE3", 0.9) + closes("BBAS3"), Cause.DIVIDEND_ADJUSTED),
    "adjusted for a stored split": (QUOTES + closes("BBAS3", 0.5, slice(6)), Cause.SPLIT_ADJUSTED),
    "for a split and dividends": (QUOTES + closes("BBAS3", 0.46, slice(6)), Cause.SPLIT_ADJUSTED),
    "for a split still unknown": (QUOTES + closes("VALE3", 0.25), Cause.SPLIT_ADJUSTED),
    "for dividends, across a split": (QUOTES + closes("BBAS3", 0.52), Cause.DIVIDEND_ADJUSTED),
    "adjoining, split": (QUOTES + "2024-04-04,BBAS3,28.4\n2024-04-05,BBAS3,28.3\n", Cause.SPLIT_ADJUSTED),
    "adjoining, in cents": (QUOTES + "2024-04-22,VALE3,6310\n", Cause.FACTOR),
    "nothing stored": (QUOTES + "2024-04-22,PETR4,33.184723\n", Cause.FRACTIONS_OF_A_CENT),
    "prices in cents": (QUOTES + closes("VALE3", 100), Cause.FACTOR),
    "volume in shares": (VOLUMES + "2024-04-08,VALE3,62.1,1000000\n", Cause.VOLUME_IN_SHARES),
    "adjoining, volume in shares": (
        VOLUMES + "".join(f"2024-04-{day},VALE3,63.1,1200000\n" for day in (22, 23, 24)),
        Cause.VOLUME_IN_SHARES,
    ),
    "volume in thousands": (VOLUMES + "2024-04-08,VALE3,62.1,62100\n", Cause.FACTOR),
    "quantity in lots": ("date,ticker,close,quantity\n2024-04-08,VALE3,62.1,10000\n", Cause.FACTOR),
    "another asset's prices": (
        QUOTES + "".join(f"{day},WEGE3,{20 + number * 7 % 11}\n" for number, day in enumerate(LONG_AGO)),
        Cause.UNEXPLAINED,
    ),
    "restated amount": (CASH + "BBAS3,2024-04-10,JCP,0.205\n", Cause.RESTATED),
    "restated cum price": (CASH[:-1] + ",cum_price\nBBAS3,2024-04-08,JCP,0.1,28.6\n", Cause.RESTATED),
    "filed under a later code": (CASH + "WEGE3,2023-07-04,JCP,0.15\n", Cause.OTHER_LABEL),
    "amount in cents": (CASH + "BBAS3,2024-04-10,JCP,41\n", Cause.FACTOR),
    "net of tax": (CASH + "BBAS3,2024-04-10,JCP,0.3485\nBBAS3,2024-02-21,JCP,0.51\n", Cause.NET_OF_TAX),
    "another label": (CASH + "VIVT3,2024-04-10,AMORTIZACAO,1.2334\n", Cause.OTHER_LABEL),
    "a day's payments as one": (CASH + "BBAS3,2024-04-10,DIVIDENDO,0.63\n", Cause.OTHER_LABEL),
    "ex-date of a stored payment": (CASH + "BBAS3,2024-02-22,JCP,0.6\n", Cause.EX_DATES),
    "ex-date by the quotes": (CASH + "VALE3,2024-04-12,DIVIDENDO,0.7\n", Cause.EX_DATES),
    "a holding's payment": (CASH + "VALE3,2024-04-11,DIVIDENDO,700\n", Cause.ABOVE_PRICE),
    "ex-date of a bonus": (SHARES + "VIVT3,2020-04-16,BONIFICACAO,1.05\n", Cause.EX_DATES),
    "bonus in percent": (SHARES + "VIVT3,2020-04-15,BONIFICACAO,5\n", Cause.RATIO_AS_PERCENT),
    "split ten times over": (SHARES + "BBAS3,2024-04-15,DESDOBRAMENTO,20\n", Cause.FACTOR),
    "ex-date of a handout": ("ticker,last_cum_date,kind,value\nVALE3,2024-04-12,CISAO,0.7\n", Cause.EX_DATES),
    "level in thousands": (LEVELS + "IBOV,2024-04-08,128.857\n", Cause.FACTOR),
    "adjoining level": (LEVELS + "IBOV,2024-04-10,128.053\n", Cause.FACTOR),
    "float in thousands": (FLOATS + "VALE3,2024-04-10,4190000\n", Cause.FACTOR),
    "count in thousands": (COUNTS + "VALE,2024-04-19,4500000,0\n", Cause.FACTOR),
}
LOADED = {
    "the same quotes": QUOTES + closes("BBAS3") + closes("VALE3"),
    "one close corrected": QUOTES + "2024-04-09,VALE3,61.5\n",
    "two closes corrected": QUOTES + "2024-04-09,VALE3,61.5\n2024-04-10,VALE3,61.1\n",
    "corrected among the rest": QUOTES + closes("VALE3", 1, slice(7)) + closes("VALE3", 0.98, slice(7, None)),
    "the next day": VOLUMES + "2024-04-22,VALE3,63.1,70000000\n",
    "a volume corrected": VOLUMES + "2024-04-08,VALE3,62.1,81000000\n",
    "the same payments": CASH + "BBAS3,2024-04-10,JCP,0.41\nBBAS3,2024-04-10,DIVIDENDO,0.22\n",
    "an amount corrected": CASH + "BBAS3,2024-04-10,JCP,0.45\n",
    "a payment cancelled": CASH + "BBAS3,2024-04-10,JCP,0\n",
    "a label corrected": CASH + "VIVT3,2024-04-10,AMORTIZACAO,1.23337\nVIVT3,2024-04-10,REST CAP DIN,0\n",
    "a day corrected": CASH + "BBAS3,2024-02-22,JCP,0.6\nBBAS3,2024-02-21,JCP,0\n",
    "a missing payment": CASH + "VALE3,2024-04-11,DIVIDENDO,0.7\n",
    "a second kind": CASH + "VIVT3,2024-04-10,DIVIDENDO,0.3\n",
    "a split cancelled": SHARES + "BBAS3,2024-04-15,DESDOBRAMENTO,1\n",
    "a bonus corrected": SHARES + "VIVT3,2020-04-15,BONIFICACAO,1.1\n",
    "a level corrected": LEVELS + "IBOV,2024-04-08,128900\n",
    "B3's slipped decimal mended": LEVELS + "IDIV,2024-04-09,8910\n",
    "a newer float": FLOATS + "VALE3,2024-04-10,3900000000\n",
    "a float filed in thousands, mended": FLOATS + "VIVT3,2024-04-10,400000000\n",
    "a newer count": COUNTS + "VALE,2024-04-19,4300000000,0\n",
}


@pytest.mark.parametrize(("text", "cause"), HELD.values(), ids=HELD)
def test_a_telltale_shape_is_named(stored, text, cause):
    assert {(one.cause, one.holds_batch) for one in findings(stored, text)} == {(cause, True)}


@pytest.mark.parametrize("text", LOADED.values(), ids=LOADED)
def test_a_correction_or_an_addition_is_not(stored, text):
    assert findings(stored, text) == []


def test_one_instalment_in_place_of_two_is_a_warning(stored):
    (finding,) = findings(stored, CASH + "BBAS3,2024-02-21,RENDIMENTO,0.0056\n")
    assert not finding.holds_batch
    assert finding.evidence == f"has RENDIMENTO of 0.0056 on {date(2024, 2, 21)}, against 2 that add up to 0.0083"
