"""The reading commands, on a whole run of the synthetic market."""

import csv
import io
import json
import re
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from carteira.cli import app
from carteira.warehouse.published import open_published, records
from tests.support.reference import ROOT


@pytest.fixture
def query(published_home, monkeypatch):
    monkeypatch.setenv("CARTEIRA_HOME", str(published_home.root))
    with open_published(published_home) as db:
        yield lambda sql: records(db, sql)


def carteira(*arguments):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def rows(*arguments):
    return list(csv.DictReader(io.StringIO(carteira(*arguments, "--format", "csv").stdout)))


def test_a_composition_goes_to_stdout_and_its_notes_to_stderr(query):
    held = query("FROM compositions WHERE index_code = 'IBLV' AND period = '2025-05' AND stage = 'preview2'")
    assert {r["ticker"]: float(r["weight"]) for r in rows("composition", "iblv")} == {
        r["ticker"]: r["weight"] for r in held
    }
    assert "note: SYNTHETIC" in carteira("composition", "iblv", "--format", "JSON").stderr


def test_the_output_suffix_chooses_the_format(query, tmp_path):
    carteira("composition", "IBSD", "--period", "2025-01", "--output", str(tmp_path / "out.json"))
    assert json.loads((tmp_path / "out.json").read_text())["stage"] == "final"


@pytest.mark.parametrize(
    "command", ["composition ibov", "forecast ibsd", "indices", "levels ibov", "trades iblv --aum 1e6", "reconcile"]
)
def test_synthetic_data_is_marked_in_every_format(query, command, tmp_path):
    assert "SYNTHETIC DATA" in carteira(*command.split()).stdout
    assert {row["synthetic"] for row in rows(*command.split())} == {"true"}
    for format in ("json", "xlsx", "parquet", "csv-br"):
        assert "SYNTHETIC" in carteira(*command.split(), "--format", format, "--output", str(tmp_path / "out")).stderr


def test_explain_follows_an_asset_into_the_universe_index(query):
    (out,) = query("""FROM candidates WHERE index_code = 'IBLV' AND period = '2025-01' AND stage = 'final'
        AND reason = 'fails: must be in IBOV' ORDER BY ticker LIMIT 1""")
    printed = carteira("explain", "iblv", out["ticker"].lower(), "--period", "2025-01").stdout
    assert "is OUT of IBLV" in printed
    assert re.search("is (OUT of|IN) IBOV", printed)


def test_as_if_tonight_on_a_cutoff_is_that_preview_with_no_probabilities(query):
    preview = query("FROM compositions WHERE index_code = 'IDIV' AND period = '2025-05' AND stage = 'preview1'")
    command = ("forecast", "idiv", "--as-if-tonight", "--as-of", str(preview[0]["cutoff_date"]))
    found = rows(*command)
    assert {row["ticker"] for row in found if row["weight"]} == {row["ticker"] for row in preview}
    assert list(found[0])[-1] == "synthetic"
    assert f"forecast as if the cut-off were {preview[0]['cutoff_date']}" in carteira(*command).stdout


def test_levels_stand_beside_b3s_only_as_total_return(query):
    (official,) = query("FROM official_levels WHERE index_code = 'IBOV' AND date = '2025-03-10'")
    day = ("levels", "IBOV", "--from", "2025-03-10", "--to", "2025-03-10")
    assert [float(row["b3_level"]) for row in rows(*day)] == [official["level"]]
    assert [row["b3_level"] for row in rows(*day, "--variant", "price_return")] == [""]


def test_trades_read_a_file_of_holdings(query, tmp_path):
    (member,) = query(
        "FROM opening_portfolios WHERE index_code = 'IBLV' AND period = '2025-01' ORDER BY ticker LIMIT 1"
    )
    (tmp_path / "fund.csv").write_text(f"Código;Quantidade\n{member['ticker']};50.000\n{member['ticker']}F;7\n")
    orders = rows(
        "trades", "IBLV", "--period", "2025-01", "--holdings", str(tmp_path / "fund.csv"), "--decimal", "comma"
    )
    assert [(o["ticker"], o["held"]) for o in orders if o["side"] == "sell"] == [(member["ticker"], "50007")]
    assert sum(float(o["value"]) for o in orders) == pytest.approx(-float(orders[0]["leftover_cash"]), abs=0.01)


def test_the_doctor_fails_only_on_a_fault(query, monkeypatch, tmp_path):
    assert "errors 0" in carteira("doctor").stdout
    monkeypatch.setenv("CARTEIRA_HOME", str(tmp_path / "empty"))
    assert CliRunner().invoke(app, ["doctor"]).exit_code == 1


def test_the_calendar_needs_no_data_and_follows_the_settings(home):
    def starts(*arguments):
        return sorted({row["start_date"] for row in rows("calendar", "--year", "2027", *arguments)})

    assert starts() == ["2027-01-04", "2027-05-03", "2027-09-06"]
    assert starts("--index", "isee") == ["2027-01-04"]
    home.root.mkdir()
    home.settings.write_text('[calendar]\nsecond_monday_from = "2027-05"\n')
    assert starts() == ["2027-01-04", "2027-05-10", "2027-09-13"]


def test_reading_imports_nothing_heavy(query):
    ticker = query("FROM compositions LIMIT 1")[0]["ticker"]
    script = f"""
import sys
from carteira.cli import app
for command in ("composition iblv", "explain iblv {ticker}", "forecast ibsd", "trades iblv --aum 9", "levels ibov"):
    app(command.split(), standalone_mode=False)
sys.exit(" ".join({{"pandas", "numpy", "pyarrow", "carteira.settings"}} & set(sys.modules)) or 0)"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_the_manual_has_every_command_and_flag():
    sections = re.split(r"^### ", (ROOT / "docs/commands.md").read_text(), flags=re.M)
    manual = {section.split()[0]: section for section in sections}
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")]
        assert [flag for flag in flags if flag not in manual[name]] == [], name
