import csv
import io
import json

import openpyxl
import pyarrow.parquet as pq
import pytest

from carteira.errors import InputError
from carteira.reports import compositions
from carteira.reports.exports import FORMATS, export
from carteira.user_files.recognise import ImportOptions, parse_file
from tests.support.small_market import LAST, QUANTITIES, START, WEIGHTS


def exported(market, format):
    return export(market.db, compositions.load(market.db, "IBLV"), format)


def test_every_general_format_holds_the_same_weights(market):
    plain = csv.DictReader(io.StringIO(exported(market, "csv").content.decode()))
    heading, *rows = openpyxl.load_workbook(io.BytesIO(exported(market, "xlsx").content))["Members"].values
    for members in (
        plain,
        json.loads(exported(market, "json").content)["members"],
        pq.read_table(io.BytesIO(exported(market, "parquet").content)).to_pylist(),
        [dict(zip(heading, row, strict=True)) for row in rows],
    ):
        assert {member["ticker"]: float(member["weight"]) for member in members} == WEIGHTS


def test_brazilian_excel_gets_a_byte_order_mark_commas_and_day_first_dates(market):
    market.sql("UPDATE candidate_revisions SET weight = 0.00002 WHERE ticker = 'CCCC3'")
    content = exported(market, "csv-br").content
    last = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig")), delimiter=";"))[-1]
    assert content.startswith(b"\xef\xbb\xbf")
    assert (last["weight"], last["start_date"]) == ("0,00002", "02/09/2024")


def test_a_name_never_becomes_a_formula_or_another_field(market):
    market.sql("UPDATE listings SET name = ? WHERE ticker = 'AAAA3'", "=1+1;\n\x07@B")
    assert b"AAAA3,'=1+1;  @B,ON" in exported(market, "csv").content
    assert b"AAAA3;'=1+1   @B;ON" in exported(market, "b3").content
    cell = openpyxl.load_workbook(io.BytesIO(exported(market, "xlsx").content))["Members"]["B2"]
    assert (cell.value, cell.data_type) == ("=1+1;  @B", "s")


def test_b3_layout(market):
    series = {"index_code": "IBLV", "portfolio": "computed", "date": START}
    market.add("level_steps", **series, market_value=100_000, total_return=1, price_return=1)
    market.add("index_levels", **series, variant="total_return", level=80)
    assert exported(market, "b3").content.decode("latin-1").split("\r\n") == [
        "IBLV (calculada, não oficial) - Carteira Set. a Dez. 2024",
        "Código;Ação;Tipo;Qtde. Teórica;Part. (%)",
        "AAAA3;AAAA;ON      NM;5.000;50,000;",
        "BBBB3;BBBB;ON      NM;1.500;30,000;",
        "CCCC3;CCCC;ON      NM;400;20,000;",
        "Quantidade Teórica Total;;;6.900;100,000",
        "Redutor;;;1.250,00000000",
        "",
    ]


def test_our_b3_layout_is_imported_as_official_only_on_purpose(market):
    market.sql("UPDATE candidate_revisions SET quantity = quantity * 1000")
    arguments = (exported(market, "b3").content, "ours.csv", market.context.schedule, LAST)
    with pytest.raises(InputError, match="--index"):
        parse_file(*arguments)
    rows = parse_file(*arguments, ImportOptions(index_code="IBLV")).frames["portfolios"]
    assert dict(zip(rows.ticker, rows.quantity / 1000, strict=True)) == QUANTITIES
    assert set(rows.period) == {"2024-09"}


def test_synthetic_and_incomplete_results_are_marked(market):
    market.warehouse.set("synthetic", "true")
    market.sql("UPDATE composition_revisions SET complete = false, notes = ['no events of AAAA']")
    assert all("SYNTHETIC" in exported(market, format).filename for format in FORMATS)
    assert exported(market, "csv").content.endswith(b",false,true\n")
    assert "incompleta, dados sintéticos" in exported(market, "b3").content.decode("latin-1")
    assert json.loads(exported(market, "json").content)["notes"][-1] == "no events of AAAA"
