"""B3's workbooks of previews and rebalances."""

import io
from datetime import date, datetime

import pytest
import xlwt

from carteira.errors import InputError
from tests.support.formats import parse, rows, workbook

TODAY = date(2026, 1, 20)
PLACEMENT = "index_code period stage basis date"


def sheet(title, *footer, headings=("CÓDIGO", "AÇÃO", "TIPO", "QTDE. TEÓRICA", "PART. %"), quantity=700):
    return [
        [title],
        list(headings),
        ["WEGE3", "WEG", "ON NM", quantity, 62.5],
        ["ITUB4", "ITAU", "PN N1", 300, 37.5],
        ["QUANTIDADE TEORICA TOTAL", None, None, quantity + 300, 100],
        ["VALOR DO REDUTOR", None, None, 1234.5678],
        [],
        list(footer),
    ]


def placements(content, **options):
    return sorted(set(rows(parse(content, "book.xlsx", TODAY, **options), PLACEMENT)))


def test_a_rebalance_has_a_sheet_for_each_index():
    base = ("Pregão Base:", datetime(2024, 5, 3))
    content = workbook(
        IBOV=sheet("VIRADA do IBOVESPA para Maio de 2024", *base),
        IBxl=sheet("VIRADA do IBrX 50 para Maio de 2024", *base),
        IDIV=sheet("VIRADA do Índice Dividendos para Maio de 2024", *base),
        Notas=[["Leia-me"]],
    )
    assert placements(content) == [
        (code, "2024-05", "final", "rebalance", "2024-05-03") for code in ("IBOV", "IBXL", "IDIV")
    ]
    parsed = parse(content)
    assert rows(parsed, "ticker quantity weight_pct reducer") == 3 * [
        ("WEGE3", 700, 62.5, 1234.5678),
        ("ITUB4", 300, 37.5, 1234.5678),
    ]
    assert parsed.facts == {"total_quantity": 3000}
    assert parsed.warnings == ["the sheet 'Notas' has no table that we know, and is left out"]


@pytest.mark.parametrize(
    ("title", "footer", "as_of", "expected"),
    [
        ("VIRADA do IBOVESPA para Maio de 2024", "", "2024-05-03", ("2024-05", "final", "rebalance", "2024-05-03")),
        ("Virada do IBOVESPA para janeiro de 2025", "", None, ("2025-01", "final", "rebalance", "2025-01-03")),
        ("3ª Prévia do IBOVESPA para Maio de 2024", "", "2024-04-30", ("2024-05", "preview3", "preview", "2024-05-02")),
        ("Segunda prévia do Ibovespa para maio/24", "", None, ("2024-05", "preview2", "preview", "2024-04-16")),
        ("Virada do IBOVESPA para 6 de janeiro a 2 de maio de 2025", "", None,
         ("2025-01", "final", "rebalance", "2025-01-03")),
        ("Virada do IBOVESPA para 6 de maio a 30 de agosto de 2024", "", None,
         ("2024-05", "final", "rebalance", "2024-05-03")),
        ("Virada do IBOVESPA para 2 de setembro a 3 de janeiro de 2025", "", None,
         ("2024-09", "final", "rebalance", "2024-08-30")),
        ("Prévia do IBOVESPA para Maio de 2024", "Pregão Base: 15/04/2024", None,
         ("2024-05", "preview2", "preview", "2024-04-16")),
        ("IBOVESPA", "Pregão Base: 03/05/2024", None, ("2024-05", "final", "rebalance", "2024-05-03")),
    ],
)  # fmt: skip
def test_the_title_and_the_base_date_place_it(title, footer, as_of, expected):
    assert placements(workbook(IBOV=sheet(title, footer)), as_of=as_of) == [("IBOV", *expected)]


def test_old_headings_and_sheet_names():
    headings = ("COD.", "ACAO", "TIPO", "QTDE. TEORICA", "PART. %")
    cells = sheet("1ª Prévia do IBrX para Janeiro a Abril de 2018", "PREGÃO BASE: 30/11/2017", headings=headings)
    assert placements(workbook(IBRX=cells, IBXX=cells)) == [("IBXX", "2018-01", "preview1", "preview", "2017-12-01")]


VIRADA = "VIRADA do IBOVESPA para Maio de 2024"


@pytest.mark.parametrize(
    ("sheets", "options", "message"),
    [
        ({"IBOV": sheet(VIRADA, "Pregão Base: 29/12/2023")}, {}, "not in the weeks before the period 2024-05"),
        ({"IBOV": sheet(VIRADA, "Pregão Base: 28/03/2024")}, {}, "its title says final .* is preview1's"),
        ({"IBOV": sheet(VIRADA, "Pregão Base: ontem")}, {}, "row 8: the base date 'ontem'"),
        ({"IBOV": sheet(VIRADA)}, {"index_code": "SMLL"}, "of IBOV, but --index says SMLL"),
        ({"IBRX": sheet(VIRADA), "IBXX": sheet(VIRADA, quantity=5)}, {}, "sheet IBXX: an earlier sheet has another"),
    ],
)
def test_a_workbook_that_contradicts_itself_is_refused(sheets, options, message):
    with pytest.raises(InputError, match=message):
        parse(workbook(**sheets), **options)


def test_an_old_excel_file_keeps_its_dates_and_percentages():
    book = xlwt.Workbook()
    worksheet = book.add_sheet("IBOV")
    for line, row in enumerate(sheet(VIRADA, "Pregão Base:")):
        for position, value in enumerate(row):
            if position == 4 and isinstance(value, float):
                worksheet.write(line, position, value / 100, xlwt.easyxf(num_format_str="0.0%"))
            else:
                worksheet.write(line, position, value)
    worksheet.write(7, 1, datetime(2024, 5, 2), xlwt.easyxf(num_format_str="DD/MM/YYYY"))
    body = io.BytesIO()
    book.save(body)
    assert rows(parse(body.getvalue()), "date ticker quantity weight_pct") == [
        ("2024-05-02", "WEGE3", 700, 62.5),
        ("2024-05-02", "ITUB4", 300, 37.5),
    ]
    with pytest.raises(InputError, match="cut short or damaged"):
        parse(body.getvalue()[:1500])
