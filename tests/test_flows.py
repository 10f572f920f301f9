"""Flows from the settings to the command, the API, the page and the report, on a whole synthetic run."""

import csv
import io
import shutil
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from carteira import api
from carteira.cli import app
from carteira.errors import CarteiraError, InputError
from carteira.home import Home
from carteira.pipeline import job
from carteira.reports.tables import TABLE_FORMATS
from carteira.settings import load_settings
from tests.support.page import HOSTILE, Page, client_of, query, read, with_hostile_text

SETTINGS = "synthetic = true\n[flows.tracked]\nIBOV = 2e9\niblv = 100_000_000\n"
# The same figure by another route: the view of daily holdings.
IBLV_FLOWS = """
WITH forecast AS (FROM forecasts WHERE index_code = 'IBLV' QUALIFY as_of = max(as_of) OVER ()),
held AS (
    FROM index_holdings WHERE index_code = 'IBLV' AND date = (SELECT max(as_of) FROM forecast)
    QUALIFY portfolio = min(portfolio) OVER ()
)
SELECT ticker, 1e8 * (coalesce(expected_weight, 0) - coalesce(held.weight, 0)) AS flow
FROM forecast FULL JOIN held USING (ticker) WHERE abs(flow) > 0"""


@pytest.fixture
def desk(published_home, home, monkeypatch):
    home.root.mkdir(exist_ok=True)
    shutil.copyfile(published_home.published, home.published)
    home.settings.write_text(SETTINGS)
    monkeypatch.setenv("CARTEIRA_HOME", str(home.root))
    return home


@pytest.fixture
def iblv_flows(desk):
    flows = dict(query(desk, IBLV_FLOWS))
    assert len(flows) > 5
    return pytest.approx(flows, abs=0.01)


def carteira(*arguments):
    result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def values(text, column):
    return {row["ticker"]: float(row[column]) for row in csv.DictReader(io.StringIO(text)) if float(row[column])}


@pytest.mark.parametrize("amount", ["-1", "nan", "inf", "1e15", "true", '"30e9"', '"30.000"', "[1]", "2024-01-02"])
def test_a_wrong_amount_is_named(tmp_path, amount):
    home = Home(tmp_path)
    home.settings.write_text(f"[flows.tracked]\nIBOV = {amount}")
    with pytest.raises(InputError, match=r"flows > tracked > IBOV: must be an amount in R\$"):
        load_settings(home)


def test_an_index_given_twice_is_refused(tmp_path):
    home = Home(tmp_path)
    home.settings.write_text("[flows.tracked]\nIBOV = 1\nibov = 2")
    with pytest.raises(InputError, match="IBOV is given twice"):
        load_settings(home)


def test_the_command_gives_each_indexs_part(iblv_flows):
    assert values(carteira("flows", "--format", "csv").stdout, "IBLV_expected_value") == iblv_flows
    alone = carteira("flows", "--index", "iblv", "--by-index", "--format", "csv")
    assert values(alone.stdout, "expected_value") == iblv_flows


@pytest.mark.parametrize("options", [(), ("--by-index",)])
def test_synthetic_data_is_marked_in_every_format(desk, tmp_path, options):
    assert "SYNTHETIC" in carteira("flows", *options).stdout
    for format in TABLE_FORMATS:
        assert "SYNTHETIC" in carteira("flows", *options, "--format", format, "--output", tmp_path / "out").stderr


def test_the_command_imports_no_heavy_library(desk):
    script = """import sys
from carteira.cli import app
app(["flows"], standalone_mode=False)
sys.exit(" ".join({"pandas", "numpy", "pyarrow"} & set(sys.modules)) or 0)"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_the_api_takes_amounts_of_its_own(iblv_flows):
    frame = api.flows(tracked={"iblv": np.int64(200_000_000)})
    assert (frame.set_index("ticker").expected_value / 2).to_dict() == iblv_flows
    assert frame.attrs["notes"][0].startswith("SYNTHETIC")
    with pytest.raises(CarteiraError, match="IBOV: must be an amount"):
        api.flows(tracked={"IBOV": -1})


def test_the_api_warns_of_an_index_that_is_left_out(desk):
    with pytest.warns(UserWarning, match="ISEE is left out"):
        frame = api.flows(tracked={"IBOV": 1e9, "ISEE": 1e9})
    assert set(frame.left_out) == {"ISEE"}


def test_the_page_and_its_downloads(desk, iblv_flows):
    client = client_of(desk)
    page = read(client, "/flows?index=iblv")
    assert {row["Asset"]: row["Expected, R$ m"] * 1e6 for row in page.rows("Flows by asset")} == iblv_flows
    replies = [client.get(link["href"]) for link in page.select(".menu a")]
    assert [reply.status_code for reply in replies] == [200] * 10
    assert values(replies[0].text, "expected_value") == iblv_flows
    assert [row["Index"] for row in read(client, "/flows?index=").rows("Flows by index")] == ["IBOV", "IBLV"]
    read(client, "/flows/export?format=b3", status=404)


@pytest.mark.parametrize(
    ("settings", "advice"),
    [("", "[flows.tracked]"), ("flows.tracked.NOPE = 1", "names NOPE"), ("flows.tracked.IBOV = -1", "an amount")],
)
def test_the_page_says_what_the_settings_need(desk, settings, advice):
    desk.settings.write_text(settings)
    assert advice in read(client_of(desk), "/flows").select_one("[role=alert]").text


def test_hostile_names_stay_text(published_home, desk):
    with_hostile_text(published_home, desk)
    page = read(client_of(desk), "/flows")
    assert HOSTILE in page.main.text
    assert not page.select("main img")


def test_the_report_has_the_flows_of_its_own_indices_and_period(desk, iblv_flows, tmp_path):
    def report(*options):
        carteira("report", "--output", tmp_path / "r.html", *options)
        return Page((tmp_path / "r.html").read_text(encoding="utf-8"))

    page = report("--index", "IBLV", "--period", "2025-05")
    assert {row["Asset"]: row["Expected, R$ m"] * 1e6 for row in page.rows("Flows by asset")} == iblv_flows
    assert not page.select("a:not([href^='#'])")
    assert "No forecast of 2025-01 is stored" in report("--index", "IBLV", "--period", "2025-01").main.text
    assert not report("--index", "IBSD").select("#flows")


def test_new_amounts_recompute_nothing(published_home, home, synthetic_market, monkeypatch):
    shutil.copytree(published_home.root, home.root, dirs_exist_ok=True)
    home.settings.write_text(SETTINGS)
    monkeypatch.setattr("carteira.pipeline.compute.build_market", lambda *_: pytest.fail("the market was resolved"))
    job.run(home, None, synthetic_market.last, offline=True)
    assert query(home, "FROM composition_revisions") == query(published_home, "FROM composition_revisions")
