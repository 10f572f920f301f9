"""The CSVs and workbooks that B3's and CVM's sites give."""

import base64
from datetime import date

import pytest

from carteira.errors import InputError
from carteira.formats import sectors
from tests.support.cotahist import zipped
from tests.support.formats import LEVELS, MEMBERSHIPS, PORTFOLIO, parse, rows, workbook


def padded(text):
    """As a spreadsheet saves it: every line with as many fields as the longest."""
    width = max(line.count(";") for line in text.splitlines())
    return "".join(line + ";" * (width - line.count(";")) + "\r\n" for line in text.splitlines())


def in_english_locale(text):
    return padded(text).replace(".", "").replace(",", ".").replace(";", ",")


def as_cells(text):
    def typed(cell):
        return float(cell.replace(".", "").replace(",", ".")) if cell[:1].isdigit() else cell or None

    return workbook([[typed(cell) for cell in line.split(";")] for line in text.splitlines()])


RESAVED = [
    lambda text: text.encode("latin-1"),
    lambda text: b'"' + base64.b64encode(text.encode("latin-1")) + b'"',
    lambda text: text.replace(";", "\t").encode("utf-16"),
    lambda text: text.replace("\n", ",,\n"),
    str.lower,
    padded,
    as_cells,
]


@pytest.mark.parametrize("resave", [*RESAVED, in_english_locale])
def test_the_portfolio_of_a_day(resave):
    parsed = parse(resave(PORTFOLIO))
    assert rows(parsed, "ticker quantity weight_pct") == [("PETR4", 4566445852, 60.125), ("VALE3", 4500, 39.875)]
    expected = ("IBLV", "2024-09", "final", "2024-09-10", "day", 57242294.92069876)
    assert rows(parsed, "index_code period stage date basis reducer") == [expected] * 2
    assert parsed.facts == {"total_quantity": 4566450352}


@pytest.mark.parametrize(
    ("title", "options", "expected"),
    [
        ("Carteira Set. a Dez. 2024", {}, ("2024-09", "final", "2024-09-02", "period_start")),
        ("Prévia Mai. a Ago. 2024", {"as_of": "2024-04-20"}, ("2024-05", "preview2", "2024-04-16", "preview")),
        ("Carteira Jan. a Abr. 2025", {"as_of": "2024-12-02"}, ("2025-01", "preview1", "2024-12-02", "preview")),
        ("Portfolio of the Day 09/10/24", {"date_order": "mdy"}, ("2024-09", "final", "2024-09-10", "day")),
    ],
)
def test_the_title_places_the_portfolio(title, options, expected):
    content = PORTFOLIO.replace("Carteira do Dia 10/09/24", title)
    assert rows(parse(content, **options), "period stage date basis")[0] == expected
    for option in options:
        with pytest.raises(InputError, match=f"--{option.replace('_', '-')}"):
            parse(content)


def test_a_portfolio_without_its_title_needs_options():
    content = PORTFOLIO.split("\n", 1)[1]
    with pytest.raises(InputError, match="--index"):
        parse(content)
    assert rows(parse(content, index_code="IBOV", as_of="2024-10-01"), "index_code date")[0] == ("IBOV", "2024-10-01")


@pytest.mark.parametrize("resave", RESAVED)
def test_memberships(resave):
    parsed = parse(resave(MEMBERSHIPS), "AcoesIndices_2024-11-21.csv")
    assert rows(parsed, "index_code ticker") == [
        ("IBOV", "PETR4"),
        ("IBRA", "PETR4"),
        ("IDIV", "PETR4"),
        ("BDRX", "AAPL34"),
    ]
    assert rows(parsed, "period stage date basis")[0] == ("2024-09", "final", "2024-11-21", "members")


@pytest.mark.parametrize("resave", [*RESAVED, in_english_locale])
def test_levels(resave):
    assert rows(parse(resave(LEVELS)), "index_code date level") == [
        ("IBOV", "2024-01-02", 132696.63), ("IBOV", "2024-02-01", 128481.02), ("IBOV", "2024-02-02", 127182.25),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LEVELS[: LEVELS.index("20;")], "cut short: it has no row for day 20"),
        (LEVELS.replace("30;;", "30;;1,5"), "line 33: 2024 has no day 30 in month 2"),
        (LEVELS.replace("IBOVESPA - 2024", ""), "--index"),
        (MEMBERSHIPS, "--as-of"),
        (PORTFOLIO[:-14], "line 6: the file is cut short"),
        (PORTFOLIO[: PORTFOLIO.index("PETR4")], "no rows"),
    ],
    ids=range(6),
)
def test_refusals(content, message):
    with pytest.raises(InputError, match=message):
        parse(content)


OLD_SECTORS = [
    ["CLASSIFICAÇÃO SETORIAL"],
    ["SETOR ECONÔMICO", "SUBSETOR", "SEGMENTO", "LISTAGEM"],
    [None, None, None, "CÓDIGO", "SEGMENTO"],
    ["Financeiro", "Intermediários", "Bancos"],
    [None, None, "BRASIL   ", "BBAS", "NM   "],
    [None, None, "Seguradoras"],
    [None, None, "PORTO", "PSSA"],
    ["(NM) Novo Mercado"],
]
NEW_SECTORS = [
    [None, "SETOR", "SUBSETOR", "SEGMENTO", "NOME DE PREGÃO", "CÓDIGO", "SEGMENTO DE NEGOCIAÇÃO"],
    [None, "Financeiro", "Intermediários", "Bancos", "BRASIL", "BBAS", "Novo Mercado"],
    [None, None, None, "Seguradoras", "PORTO", "PSSA"],
]


@pytest.mark.parametrize("cells", [OLD_SECTORS, NEW_SECTORS, [[*row, *[None] * 5][4::-1] for row in OLD_SECTORS]])
def test_sectors(cells):
    assert rows(
        parse(workbook(cells), "setorial_2024-08-07.xlsx"), "as_of issuer name sector segment listing_segment"
    ) == [
        ("2024-08-07", "BBAS", "BRASIL", "Financeiro", "Bancos", "NM"),
        ("2024-08-07", "PSSA", "PORTO", "Financeiro", "Seguradoras", None),
    ]
    assert rows(sectors.parse(workbook(cells), "reply", date(2025, 1, 2)), "as_of")[0] == ("2025-01-02",)


def test_a_company_under_no_sector_is_refused():
    with pytest.raises(InputError, match="row 4: BBAS is under no sector"):
        parse(workbook(OLD_SECTORS[:3] + OLD_SECTORS[4:]))


def test_free_float_is_dated_by_its_receipt():
    forms = "CNPJ_CIA;DT_REFER;ID_DOC;DT_RECEB\nx;2026-12-31;7;2026-05-29\n"
    figures = (
        "CNPJ_Companhia;ID_Documento;Nome_Companhia;Quantidade_Acoes_Ordinarias_Circulacao;"
        "Quantidade_Acoes_Preferenciais_Circulacao\n"
        '00.000.000/0001-91;7;"BB" AÇÕES;2842;0\n11.111.111/0001-11;8;X;1;1\n'
    )
    members = {"fre_cia_aberta_distribuicao_capital_2026.csv": figures.encode("latin-1")}
    parsed = parse(zipped(forms, "fre_cia_aberta_2026.csv", **members))
    assert rows(parsed, "source as_of cnpj common preferred") == [("cvm", "2026-05-29", "00000000000191", 2842, 0)]
    assert "line 3" in parsed.warnings[0]
