"""Small inputs in B3's formats, and short ways to parse them and look at the result."""

import io
import json
from datetime import date

import openpyxl

from carteira.calendar import Schedule
from carteira.user_files.recognise import ImportOptions, parse_file

SCHEDULE = Schedule()
TODAY = date(2024, 11, 21)

PORTFOLIO = """IBLV - Carteira do Dia 10/09/24
Código;Ação;Tipo;Qtde. Teórica;Part. (%)
PETR4;PETROBRAS;PN  EDJ N2;4.566.445.852;60,125;
VALE3;VALE;ON      NM;4.500;39,875;
Quantidade Teórica Total;;;4.566.450.352;100,000
Redutor;;;57.242.294,92069876
"""
MEMBERSHIPS = """Ações por Índice
Dados de 9 a 12 de 2024
Empresa;Código;Índices dos quais participa
PETROBRAS;PN   N2;PETR4;IBOV,IBRA,IDIV;
APPLE;DRN;AAPL34;BDRX;
"""
LEVELS = "\n".join(
    [
        "IBOVESPA - 2024",
        "Dia;Jan;Fev;Mar;Abr;Mai;Jun;Jul;Ago;Set;Out;Nov;Dez",
        "",
        "1;;128.481,02;;;;;;;;;;",
        "2;132.696,63;127.182,25;;;;;;;;;;",
        *(f"{day};;;;;;;;;;;;" for day in range(3, 32)),
        "MÍNIMO;132.696,63;127.182,25;;;;;;;;;;",
        "MÁXIMO;132.696,63;128.481,02;;;;;;;;;;\n",
    ]
)


def parse(content, name="file.csv", today=TODAY, **options):
    content = content.encode() if isinstance(content, str) else content
    return parse_file(content, name, SCHEDULE, today, ImportOptions(**options))


def rows(parsed, columns, dataset=None):
    """Some columns of a frame as tuples, with dates as text and nulls as None."""
    frame = parsed.frames[dataset or next(iter(parsed.frames))][columns.split()]
    frame = frame.assign(**{name: frame[name].dt.strftime("%Y-%m-%d") for name in frame.select_dtypes("datetime")})
    return list(frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None))


def page(results, number=1, pages=1, total=None, **more):
    counts = {"pageNumber": number, "totalPages": pages, "totalRecords": len(results) if total is None else total}
    return json.dumps({"page": counts, "results": results, **more}).encode()


def workbook(*sheets, **named_sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for tab, cells in [*((None, cells) for cells in sheets), *named_sheets.items()]:
        sheet = book.create_sheet(tab)
        for row in cells:
            sheet.append(row)
    body = io.BytesIO()
    book.save(body)
    return body.getvalue()
