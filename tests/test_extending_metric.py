"""The worked example of a metric reaches the table, a definition, explain, the API and the page."""

import math
import shutil

import duckdb
import pytest

from carteira.language import PORTUGUESE, translate
from tests.support.extending import apply_example

DEFINITION = """
code = "MOMO"
name = "Momentum 5"
steps = [
    { step = "member_of", index = "IBOV" },
    { step = "top", measure = "momentum_252", count = 5 },
    { step = "weigh" },
]
"""
READ_API_AND_PAGE = """
import sys
from fastapi.testclient import TestClient
from carteira import api
from carteira.home import Home
from carteira.web.app import create_app

print(api.metrics(sys.argv[1]).momentum_252.iloc[-1])
print(TestClient(create_app(Home.from_environment(), lambda: None)).get("/asset/" + sys.argv[1]).text)
"""


def query(home, sql, *parameters):
    """Directly, since the folder is in a newer format than this process's package reads."""
    with duckdb.connect(home.published, read_only=True) as db:
        return db.execute(sql, parameters).fetchall()


def compounded_returns(home, ticker, day):
    sql = "SELECT adjusted_return FROM metrics WHERE ticker = ? AND date <= ? ORDER BY date DESC LIMIT 252"
    return math.prod(1 + value for (value,) in query(home, sql, ticker, day)) - 1


@pytest.fixture
def extended(tmp_path, home, published_home):
    shutil.copytree(published_home.root, home.root)
    home.settings.write_text('synthetic = true\nindices.enabled = ["IBOV", "MOMO"]\n')
    home.definitions.mkdir(exist_ok=True)
    (home.definitions / "momentum.toml").write_text(DEFINITION)
    return apply_example("Add a metric", tmp_path / "copy")


def test_a_metric_declared_once_shows_everywhere(extended, home, synthetic_market):
    assert len(extended.new_files) == 1
    assert extended.edits <= 2
    extended.carteira("run", "--offline", "--to", synthetic_market.last)

    in_the_last_preview = "FROM compositions WHERE index_code = 'MOMO' AND period = '2025-05' AND stage = 'preview2'"
    members = query(home, f"SELECT ticker, cutoff_date {in_the_last_preview} ORDER BY ticker")
    assert len(members) == 5
    ticker, cutoff = members[0]
    [(stored,)] = query(home, "SELECT momentum_252 FROM metrics WHERE ticker = ? AND date = ?", ticker, cutoff)
    assert stored == pytest.approx(compounded_returns(home, ticker, cutoff))

    assert "the highest 12-month momentum" in extended.carteira("explain", "MOMO", ticker).stdout

    latest = compounded_returns(home, ticker, synthetic_market.last)
    from_api, page = extended.python("-c", READ_API_AND_PAGE, ticker).stdout.split("\n", 1)
    assert float(from_api) == pytest.approx(latest)
    assert "Momentum" in page
    assert f"{latest:+.1%}" in page

    # The example translates nothing, so its label stays in English inside a Portuguese reason.
    [(reason,)] = query(home, "SELECT DISTINCT reason FROM candidates WHERE index_code = 'MOMO' AND included")
    assert translate(reason, PORTUGUESE) == "atende: deve estar entre os 5 de maior 12-month momentum"


def test_a_published_metric_without_its_column_says_what_to_do(extended, synthetic_market):
    shutil.rmtree(next((extended.root / "include").rglob("1_momentum.sql")).parent)
    failed = extended.carteira("run", "--offline", "--to", synthetic_market.last, check=False)
    assert failed.returncode == 1
    assert "'momentum_252' is declared as published, but the table `metrics` has no such column" in failed.stderr
