import pytest

from carteira.errors import InputError
from carteira.user_files import holdings
from tests.support.formats import workbook


def positions(*held, code="Código de Negociação"):
    lines = [[f"{ticker} - NOME", "CORRETORA", ticker, quantity, 1, 99.5] for ticker, quantity in held]
    headings = ["Produto", "Instituição", code, "Quantidade", "Quantidade Disponível", "Valor Atualizado"]
    return [headings, *lines, [], [None] * 5 + ["Total"], [None] * 5 + [199]]


def test_the_position_export_adds_up_its_sheets_of_listed_assets():
    sheets = {
        "Acoes": positions(("WEGE3", 200), ("SANB11", 30), ("WEGE3", 5)),
        "Fundo de Investimento": positions(("KNRI11", 12)),
        "Renda Fixa": positions(("CDB1234ABC", 3), code="Código"),
    }
    found = holdings.parse(workbook(**sheets), "f")
    assert found.quantities == {"WEGE3": 205, "SANB11": 30, "KNRI11": 12}
    assert found.is_b3s_export
    assert any("'Renda Fixa' is left out" in warning for warning in found.warnings)


def test_a_baskets_cash_is_noted():
    basket = """Fundo de Índice
Fund Holdings as of,"3 jun 2024"

Código,Nome,Peso (%),Cotas,Setor
"WEGE3","WEG","70,00","21.000","Indústria"
"CXSE3","CAIXA","29,50","9.000","Financeiro"
"BRL","BRL CASH","0,50","1.250,75","Cash and/or Derivatives"
"INDM4","IBOV FUT","0,00","3","Cash and/or Derivatives"
"O conteúdo deste arquivo é informativo"
"""
    found = holdings.parse(basket.encode(), "f")
    assert found.quantities == {"WEGE3": 21000, "CXSE3": 9000}
    assert any("line 7, 'BRL', is cash" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (workbook([["Data do Negócio", "Código de Negociação", "Quantidade"], ["03/06/2024", "WEGE3", 5]]), "trades"),
        (b"Ativo;Operacao;Qtd\nWEGE3;Compra;300\nWEGE3;Venda;100\n", "list of trades"),
        (b"Ativo;Tipo;Qtd\nWEGE3;C;300\nWEGE3;V;100\n", "list of trades"),
        (b"Entrada/Saida;Produto;Quantidade\nCredito;WEGE3 - WEG;300\n", "list of trades"),
        (b"date,ticker,quantity\n2024-06-03,WEGE3,300\n2024-06-04,WEGE3,300\n", "line 3: .* several dates"),
        (b"ticker,quantity,side\nWEGE3,300,long\nVALE3,100,short\n", "line 3: 'side' is 'short'"),
        (b"ticker,quantity\nWEGE3,300\n,100\n", "line 3: ticker is empty"),
        (workbook(*[[["ticker", "quantity"], ["WEGE3", 5]]] * 2), "2 of its sheets"),
        (b"Ativo;Qtd;Posicao\nWEGE3;300;Comprado\nVALE3;100;Vendido\n", "line 3: 'Posicao' is 'Vendido'"),
        (b"Ticker,Qty,Direction\nWEGE3,300,Long\nVALE3,100,Short\n", "line 3: 'Direction' is 'Short'"),
        (b"Ativo;Evento;Qtd\nWEGE3;Compra;300\nWEGE3;Venda;100\nWEGE3;Bonificacao;20\n", "list of trades"),
        (b"Ativo;Evento;Qtd\nWEGE3;Compra a vista;300\nWEGE3;Venda a vista;100\n", "list of trades"),
        (b"Ativo;Natureza;Qtd\nWEGE3;Credito;300\nWEGE3;Debito;100\n", "list of trades"),
        (b"Ativo;Tipo;Qtd\nWEGE3;C;300\nWEGE3;V;100\nWEGE3;B;20\n", "list of trades"),
        (b"Position date,Ticker,Qty\n2024-06-03,WEGE3,300\n2024-06-04,WEGE3,300\n", "several dates"),
        (b"Data do pregao;Ativo;Qtd\n03/06/2024;WEGE3;300\n04/06/2024;WEGE3;300\n", "several dates"),
    ],
    ids=range(16),
)
def test_what_is_not_one_days_holdings_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        holdings.parse(content, "f")


def test_an_analysts_opinion_is_no_trade():
    table = "Ativo;Qtd;Opinião\nWEGE3;300;Compra\nVALE3;100;Venda\nITUB4;200;Neutro\n"
    assert holdings.parse(table.encode(), "f").quantities == {"WEGE3": 300, "VALE3": 100, "ITUB4": 200}
