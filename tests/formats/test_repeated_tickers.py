"""B3 has listed one fund twice in IFIX, with the weights adding up to 100 only with both rows."""

import json
from datetime import date

import pytest

from carteira.calendar import Schedule
from carteira.loading.validation import validate
from carteira.reading.options import ImportOptions
from carteira.user_files.recognise import parse_file

ROWS = [("AAAA11", "1.000.000", "60,000"), ("BBBB11", "300.000", "30,000"), ("BBBB11", "100.000", "10,000")]


def as_reply(rows):
    results = [{"cod": ticker, "theoricalQty": quantity, "part": weight} for ticker, quantity, weight in rows]
    page = {"pageNumber": 1, "pageSize": 120, "totalRecords": len(rows), "totalPages": 1}
    header = {"date": "28/06/24", "part": "100,000", "theoricalQty": "1.400.000"}
    return json.dumps({"page": page, "header": header, "results": results})


def as_download(rows):
    lines = ["IFIX - Carteira do Dia 28/06/24", "Código;Ação;Tipo;Qtde. Teórica;Part. (%)"]
    lines += [f"{ticker};FII;CI;{quantity};{weight};" for ticker, quantity, weight in rows]
    return "\n".join([*lines, "Quantidade Teórica Total;;;1.400.000;100,000", "Redutor;;;1,50000000", ""])


def parse(text):
    return parse_file(text.encode(), "ifix", Schedule(), date(2024, 7, 1), ImportOptions(index_code="IFIX"))


@pytest.mark.parametrize("written", [as_reply, as_download])
def test_the_two_rows_count_together_with_a_warning(written):
    parsed = parse(written(ROWS))
    holdings = parsed.frames["portfolios"][["ticker", "quantity", "weight_pct"]]
    assert holdings.values.tolist() == [["AAAA11", 1_000_000, 60], ["BBBB11", 400_000, 40]]
    (warning,) = parsed.warnings
    assert warning.startswith("BBBB11 is listed twice")


def test_a_row_that_is_merely_repeated_still_fails_the_totals():
    verdicts = validate([parse(as_reply(ROWS)), parse(as_reply([*ROWS, ROWS[0]]))], Schedule())
    assert [verdict.passed for verdict in verdicts] == [True, False]
