"""B3's dividend table, and the columns that give an amount its meaning."""

import pytest

from carteira.errors import InputError
from tests.support.formats import parse, rows

HEADINGS = (
    "Tipo de Ativo;Data da Aprovação (I);Valor do Provento (R$);Proventos por unidade ou mil;Tipo do Provento (II);"
    "Últ. Dia 'Com';Últ. Preço 'Com';Preço por unidade ou mil;Provento/Preço(%)\n"
)
PREFERRED = "PN;10/03/2004;2,50;1.000;DIVIDENDO;15/03/2004;50,00;1000;5,0\n"
COMMON = "ON;10/03/2004;2,00;1;DIVIDENDO;15/03/2004;40,00;1000;5,0\n"
RENAMED = HEADINGS.replace("Valor do Provento (R$)", "Valor").replace("Últ. Dia 'Com'", "Data Com")
PLAIN = "ticker,last_cum_date,kind,amount,{}\nWEGE3,2024-06-03,JCP,0.5,{}\n"


@pytest.mark.parametrize("headings", [HEADINGS, RENAMED.replace("Tipo do Provento (II)", "Tipo")])
def test_amounts_per_thousand_shares(headings):
    parsed = parse(f"Código;{headings}ITSA4;{PREFERRED}ITSA3;{COMMON}")
    assert rows(parsed, "ticker last_cum_date approved amount cum_price") == [
        ("ITSA4", "2004-03-15", "2004-03-10", 0.0025, 0.05),
        ("ITSA3", "2004-03-15", "2004-03-10", 2, 0.04),
    ]
    assert parsed.warnings == ["these columns are ignored: 'Provento/Preço(%)'"]


def test_an_issuers_table_gives_a_ticker_only_its_own_class():
    parsed = parse(HEADINGS + PREFERRED + COMMON, ticker="ITSA4")
    assert rows(parsed, "ticker amount") == [("ITSA4", 0.0025)]
    assert "line 3, of another class than ITSA4, is left out" in parsed.warnings


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (HEADINGS + PREFERRED, "give --ticker"),
        (f"Código;{HEADINGS}ITSA4;{COMMON}", "line 2: the payment is on ON shares"),
        (f"Código;{HEADINGS}ITSA4;{PREFERRED.replace('1.000', '')}", "line 2: .* the unit is not known"),
        (PLAIN.format("Moeda", "US$"), "line 2: 'Moeda' is 'US\\$'"),
        (PLAIN.format("Unidade", "centavos"), "line 2: 'Unidade' is 'centavos'"),
        (PLAIN.format("Lote", "1000"), "line 2: 'Lote' is '1000'"),
        (PLAIN.format("Moeda do provento", "USD"), "line 2: 'Moeda do provento' is 'USD'"),
        (PLAIN.format("Earnings per unit or thousand", "1000"), "name it 'per shares'"),
        (PLAIN.format("Proventos por unidade ou mil (IV)", "1000"), "name it 'per shares'"),
        (PLAIN.format("Lot size", "1000"), "name it 'per shares'"),
        ("Valores em R$ por lote de mil ações\n" + PLAIN.format("Nota", ""), "title: .* for a thousand shares"),
        (PLAIN.replace("amount", "Valor (%)").format("Nota", ""), "line 1: 'Valor .%.' is not in R"),
        (PLAIN.replace("amount", "Amount (€)").format("Nota", ""), "line 1: 'Amount .€.' is not in R"),
        (PLAIN.format("Ajustado", "sim"), "not adjusted ones"),
        ("Papel;Data Ex;Tipo;Valor\nWEGE3;04/06/2024;JCP;0,5\n", "line 1: it has ex-dates"),
        ("Date,Dividends\n2024-06-04,0.5\n", "Yahoo's dividends have ex-dates"),
    ],
)
def test_what_would_be_a_guess_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        parse(table)


def test_classes_under_another_heading_do_not_add_up_as_instalments():
    table = "{};Data Com;Tipo;Valor\nON;03/06/2024;JCP;0,50\nPN;03/06/2024;JCP;0,55\n"
    assert rows(parse(table.format("Espécie"), ticker="ITSA4"), "amount") == [(0.55,)]
    with pytest.raises(InputError, match=r"line 1: 'Ação' lists classes of shares.* 'Tipo de Ativo'"):
        parse(table.format("Ação"), ticker="ITSA4")


def test_a_title_may_speak_of_thousands_if_a_column_settles_it():
    parsed = parse(f"Valores por ação ou por lote de mil ações\nCódigo;{HEADINGS}ITSA4;{PREFERRED}")
    assert rows(parsed, "amount") == [(0.0025,)]


def test_a_currency_of_reais_is_only_named():
    assert parse(PLAIN.format("Moeda", "BRL")).ignored_columns == ["Moeda"]


def test_a_cum_date_comes_before_its_ex_date():
    assert parse(PLAIN.format("ex_date", "2024-06-04")).doubts == []
    assert "look like ex-dates" in parse(PLAIN.format("ex_date", "2024-06-03")).doubts[0]


def test_taxed_income_is_income():
    assert rows(parse("Papel;Data Com;Valor;Tipo\nWEGE3;03/06/2024;0,01;Rend. Tributado\n"), "kind") == [
        ("RENDIMENTO",)
    ]
