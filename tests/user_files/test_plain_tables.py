import pytest

from carteira.errors import InputError
from tests.support.formats import parse, rows


def test_the_full_trade_count_wins():
    table = "date,ticker,close,trades,trades_full\n2021-01-11,HAPV3,18.1,2991,102991\n2021-01-12,HAPV3,18,500,\n"
    assert rows(parse(table), "trades open") == [(102991, None), (500, None)]


def test_a_share_event_that_hands_out_a_value_is_a_handout():
    parsed = parse(
        "ticker,last_cum_date,kind,shares_after,price\n"
        "PCAR3,2021-02-26,Cisão,1,14.7\nAXIA3,2025-12-19,BONIFICACAO,1,13.07\nABCB4,2012-07-02,SUBSCRICAO,1,7.86\n"
        "MGLU3,2020-10-13,split,4,\nITSA4,2022-11-10,BONIFICACAO,1.1,13.65\nSLCE3,2019-04-30,DESDOBRAMENTO,1,\n"
    )
    assert rows(parsed, "ticker kind value", "handouts") == [("PCAR3", "CISAO", 14.7), ("AXIA3", "BONIFICACAO", 13.07)]
    assert rows(parsed, "ticker shares_after price", "share_events") == [
        ("ABCB4", 1, 7.86), ("MGLU3", 4, None), ("ITSA4", 1.1, None), ("SLCE3", 1, None),
    ]  # fmt: skip


def test_valor_is_an_amount_or_a_handout_by_its_kinds():
    assert list(parse("código;data com;tipo;valor\nPCAR3;26/02/2021;Cisão;14,7").frames) == ["handouts"]
    assert list(parse("ticker,last_cum_date,kind,value\nPETR4,2021-02-26,DIVIDENDO,0.7").frames) == ["cash_events"]
    with pytest.raises(InputError, match="line 3: this kind is not cash"):
        parse("código;data com;tipo;valor\nPCAR3;26/02/2021;JCP;1,7\nPCAR3;26/02/2021;Cisão;14,7")


def test_ticker_changes():
    parsed = parse(
        "old_ticker,new_ticker,first_date,ratio,kind,price_history,trading_history\n"
        "VIIA3,BHIA3,2023-09-20,,Rename,,\nCESP6,AURE3,2022-03-28,,merger,sim,FALSE\nAAAA3,BBBB3,2022-03-28,2,none,0,1\n"
    )
    assert rows(parsed, "ratio kind price_history trading_history") == [
        (1, "rename", None, None), (None, "merger", True, False), (2, "none", False, True),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("columns", "values", "expected"),
    [
        ("date,quantity", "2024-05-03,10", ("2024-01", "final", "day")),
        ("date", "2024-05-06", ("2024-05", "final", "members")),
        ("date,basis", "2024-04-17,preview", ("2024-05", "preview2", "preview")),
        ("date,stage", "2024-04-17,preview1", ("2024-05", "preview1", "preview")),
        ("date,period", "2024-04-02,2024-05", ("2024-05", "preview1", "preview")),
        ("date,period,basis", "2024-04-30,2024-05,rebalance", ("2024-05", "final", "rebalance")),
    ],
)
def test_a_portfolio_row_is_placed(columns, values, expected):
    assert rows(parse(f"index,ticker,{columns}\nIBOV,PETR4,{values}\n"), "period stage basis") == [expected]


@pytest.mark.parametrize(
    ("table", "dataset", "columns", "expected"),
    [
        ("ticker,date,free_float\nPETR4,2024-01-15,4500", "free_float", "as_of quantity", ("2024-01-15", 4500)),
        ("index,period,ticker,score\nISE,2024-01,PETR4,71.5", "eligibility", "index_code score", ("ISEE", 71.5)),
        ("index,period,ticker\nITAG,2024-01,PETR4", "eligibility", "period score", ("2024-01", None)),
        ("as_of,issuer,common\n2024-01-15,B3SA,900", "share_counts", "issuer common preferred", ("B3SA", 900, None)),
        ("índice;data;pontos\nIbovespa;15/01/2024;131.520,91", "levels", "index_code level", ("IBOV", 131520.91)),
    ],
)
def test_the_other_tables(table, dataset, columns, expected):
    assert rows(parse(table), columns, dataset) == [expected]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("date,level\n2024-01-15,5", "--index"),
        ("ticker,free_float\nPETR4,5000", "--as-of"),
        ("index,period,ticker,quantity\nIBOV,2024-01,PETR4,5", "needs the column date"),
        ("index,date,ticker,basis\nIBOV,2024-02-01,PETR4,preview", "line 2: no preview of 2024-05"),
        ("index,period,ticker\nIBOV,2024-02,PETR4", "line 2: period"),
        ("index,period,ticker\n../etc,2024-01,PETR4", "line 2: index_code"),
        ("ticker,last_cum_date,kind,shares_after\nMGLU3,2020-10-13,split,", "line 2: shares_after is empty"),
    ],
)
def test_what_is_missing_is_named(table, message):
    with pytest.raises(InputError, match=message):
        parse(table)


def test_an_option_stands_in_for_a_column():
    assert rows(parse("date,close\n2024-01-15,5", index_code="SMLL"), "index_code level") == [("SMLL", 5)]


def test_a_priority_offering_keeps_its_price_and_is_no_handout():
    parsed = parse("ticker,last_cum_date,kind,shares_after,price\nLIGT3,2021-01-13,PRIORIDADE SUBS,1,20\n")
    assert list(parsed.frames) == ["share_events"]
    assert rows(parsed, "shares_after price") == [(1, 20)]
