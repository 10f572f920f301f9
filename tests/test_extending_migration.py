"""The worked example of a migration in docs/extending.md, on a folder written without it."""

import json
from datetime import date

import duckdb
import pytest

from carteira.errors import CarteiraError
from carteira.pipeline import job
from carteira.warehouse.published import open_published
from tests.support.extending import apply_example

COMPANIES = [
    {"issuingCompany": "AAAA", "tradingName": "ALFA", "dateListing": "27/08/1968"},
    {"issuingCompany": "BBBB", "tradingName": "BETA", "dateListing": "31/12/9999"},
]


def test_the_example_upgrades_an_older_folder_and_fills_its_column(home, tmp_path):
    reply = tmp_path / "companies.json"
    reply.write_text(json.dumps({"results": COMPANIES}))
    job.import_files(home, [reply])

    extended = apply_example("Add a migration", tmp_path / "extended")
    assert (len(extended.migrations), extended.new_files, extended.edits) == (1, [], 1)
    extended.carteira("run", "--offline", "--to", "2024-11-21")

    with duckdb.connect(home.published, read_only=True) as db:
        rows = db.sql("SELECT issuer, trading_name, listed_on FROM raw_companies ORDER BY issuer").fetchall()
        descriptions = db.sql("SELECT comment FROM duckdb_columns() WHERE column_name = 'listed_on'").fetchall()
    assert rows == [("AAAA", "ALFA", date(1968, 8, 27)), ("BBBB", "BETA", None)]
    assert descriptions == [("Day on which B3 listed the company",)]
    with pytest.raises(CarteiraError, match="from a newer release"), open_published(home):
        pass
