"""The workbook reaches people through `explain --working` and through the asset's page."""

from io import BytesIO

import openpyxl
import pytest
from typer.testing import CliRunner

from carteira.cli import app
from tests.support.page import client_of, query, read, republish


@pytest.fixture
def member(published_home, monkeypatch):
    """Of IBLV, in the final portfolio of 2025-01."""
    monkeypatch.setenv("CARTEIRA_HOME", str(published_home.root))
    sql = "SELECT min(ticker) FROM compositions WHERE index_code = 'IBLV' AND period = '2025-01' AND stage = 'final'"
    return query(published_home, sql)[0][0]


def explain(*arguments):
    return CliRunner().invoke(app, ["explain", "IBLV", *map(str, arguments)])


def assert_is_the_working_of(content, ticker):
    book = openpyxl.load_workbook(BytesIO(content))
    assert book.sheetnames == ["Summary", "Volatility"]
    summary = str(list(book["Summary"].values))
    assert ticker in summary
    assert "2025-01" in summary


def test_the_command_writes_the_file_and_prints_the_same_explanation(member, tmp_path):
    file = tmp_path / "working.XLSX"
    result = explain(member, "--period", "2025-01", "--working", file)
    assert result.exit_code == 0, result.output
    assert result.stdout == explain(member, "--period", "2025-01").stdout
    assert str(file) in result.stderr
    assert_is_the_working_of(file.read_bytes(), member)


def test_another_suffix_is_refused_before_any_work(tmp_path):
    file = tmp_path / "notes.txt"
    file.write_text("mine")
    result = explain("PETR4", "--working", file)
    assert result.exit_code == 2
    assert "must end in .xlsx" in result.stderr
    assert file.read_text() == "mine"


def test_the_page_links_to_the_workbook_of_the_stage_that_it_shows(published_home, member):
    client = client_of(published_home)
    link = read(client, f"/asset/{member}?index=IBLV&period=2025-01").find("a", string="the working (Excel)")
    reply = client.get(link["href"]).raise_for_status()
    name = f"IBLV-2025-01-final-{member}-working-SYNTHETIC.xlsx"
    assert reply.headers["content-disposition"] == f'attachment; filename="{name}"'
    assert reply.headers["content-type"].endswith("spreadsheetml.sheet")
    assert_is_the_working_of(reply.content, member)


def test_the_page_says_why_there_is_no_workbook(published_home, home, member):
    tables = ("indices", "composition_revisions", "candidate_revisions")
    renames = [f"UPDATE {table} SET index_code = 'MINE' WHERE index_code = 'IBLV'" for table in tables]
    client = client_of(republish(published_home, home, *renames))
    assert "needs the definition of MINE" in read(client, f"/asset/{member}/working?index=MINE", 422).main.text
    assert "No quotes of NOPE3" in read(client, "/asset/NOPE3/working?index=MINE", 404).main.text
    assert "Index: Field required" in read(client, f"/asset/{member}/working", 400).main.text
