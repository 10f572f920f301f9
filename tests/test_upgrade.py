"""A data folder written by the last release opens, runs and rebuilds with today's code, and loses nothing."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
from datetime import date
from pathlib import Path

import duckdb
import pytest

from benchmarks.reference import command, environment
from benchmarks.results import differences
from carteira import api, synthetic
from carteira.home import Home
from tests.support.page import client_of, read, views
from tests.support.reference import ROOT

pytestmark = pytest.mark.slow
RELEASED_COMMIT = "42a95da"
LAST_RELEASED_RUN = date(2025, 1, 8)
SETTINGS = 'synthetic = true\nindices.enabled = ["IBOV", "IBLV", "IDIV"]\n'
# What a user cannot get again. Every row must survive, in the columns that the release had.
KEPT = {
    "composition_revisions": "true",
    "candidate_revisions": "true",
    "forecasts": f"as_of < '{LAST_RELEASED_RUN}'",
    "alerts": "true",
    "batches": "status <> 'refused'",  # a rebuild judges those again
    "raw_quotes": "true",
    "raw_levels": "true",
    "raw_portfolios": "true",
    "raw_cash_events": "source = 'user'",
}


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """The released commit's files, with its package installed in `site` beside them."""
    folder = tmp_path_factory.mktemp("released")
    if not (shutil.which("git") and shutil.which("uv")):
        pytest.skip("needs git and uv to install the released commit")
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASED_COMMIT], capture_output=True)
    if archive.returncode:
        pytest.skip(f"needs commit {RELEASED_COMMIT}, which this checkout's history lacks")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder)
    options = ["--quiet", "--no-deps", "--python", sys.executable, "--target", folder / "site"]
    subprocess.run(["uv", "pip", "install", *options, folder], check=True)
    return folder


def carteira(home, *arguments, url="http://127.0.0.1:9", site=None, status=0):
    """Run today's command, or the one installed in `site`."""
    variables = environment(home.root, url) | ({"PYTHONPATH": str(site)} if site else {})
    done = subprocess.run(command(*arguments), env=variables, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done


def stored(file, sql):
    with duckdb.connect() as db:
        db.execute(f"ATTACH '{file}' AS stored (READ_ONLY); USE stored")
        return db.sql(sql).fetchall()


@pytest.fixture(scope="module")
def old_folder(released, synthetic_market, tmp_path_factory):
    """Two runs across a rebalance, an import, and a quarantined import that the user accepted."""
    home = Home(tmp_path_factory.mktemp("old"))
    home.settings.write_text(SETTINGS)
    site = released / "site"
    with synthetic.serve(synthetic_market) as server:
        for day in (date(2024, 12, 27), LAST_RELEASED_RUN):
            server.today = day
            carteira(home, "run", "--from", "2024-09-02", "--to", day, url=server.url, site=site)
    members = "SELECT DISTINCT ticker FROM raw_portfolios WHERE index_code = 'IBOV' ORDER BY 1 LIMIT 2"
    (one,), (other,) = stored(home.published, members)

    payment = released / "payment.csv"
    payment.write_text(f"ticker,last_cum_date,kind,amount\n{one},2024-10-15,DIVIDENDO,0.01\n")
    carteira(home, "import", payment, site=site)
    short_of_100 = released / "portfolio.csv"
    rows = [f"IBXL,2024-10-01,{ticker},1000,45\n" for ticker in (one, other)]
    short_of_100.write_text("index,date,ticker,quantity,weight_pct\n" + "".join(rows))
    carteira(home, "import", short_of_100, site=site, status=1)
    [(batch_id,)] = stored(home.published, "SELECT batch_id FROM batches WHERE status = 'quarantined'")
    carteira(home, "accept", batch_id, "--reason", "two members are left out on purpose", site=site)

    assert stored(home.published, "SELECT value FROM state WHERE key = 'format_version'") == [("1",)]
    return home


@pytest.fixture
def folder(old_folder, home):
    shutil.copytree(old_folder.root, home.root)
    return home


def files_of(folder: Path):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def assert_nothing_is_lost(old, new):
    with duckdb.connect() as db:
        db.execute(f"ATTACH '{old.published}' AS old (READ_ONLY); ATTACH '{new.published}' AS new (READ_ONLY)")
        for table, scope in KEPT.items():
            columns = ", ".join(f'"{name}"' for name in db.sql(f"FROM old.{table}").columns)
            lost = f"FROM old.{table} WHERE {scope} EXCEPT ALL SELECT {columns} FROM new.{table}"
            assert db.sql(f"FROM old.{table} WHERE {scope} LIMIT 1").fetchall(), table
            assert db.sql(f"{lost} LIMIT 3").fetchall() == [], table
        layout = "SELECT table_name, column_name, data_type FROM duckdb_columns() WHERE database_name = "
        assert db.sql(f"{layout} 'old' EXCEPT {layout} 'new'").fetchall() == []
    assert files_of(old.compositions).items() <= files_of(new.compositions).items()
    assert files_of(old.archive / "objects").items() <= files_of(new.archive / "objects").items()


def test_it_can_be_read_before_any_run_and_is_left_alone(folder):
    before = files_of(folder.root)
    for arguments in (
        "composition IBLV",
        "levels IBOV",
        "reconcile",
        "indices",
        "forecast IBOV",
        "trades IBLV --aum 1e6",
    ):
        done = carteira(folder, *arguments.split())
        assert done.stdout and "earlier release" in done.stderr, arguments
    client = client_of(folder)
    for address in views(folder, "IBLV"):
        assert "earlier release" in read(client, address).text, address
    assert len(api.forecast("IBLV", home=folder.root)) > 0
    assert files_of(folder.root) == before


def test_it_runs_and_rebuilds(old_folder, folder, synthetic_market, tmp_path):
    with synthetic.serve(synthetic_market) as server:
        server.today = date(2025, 1, 10)
        carteira(folder, "run", "--to", server.today, url=server.url)
    assert_nothing_is_lost(old_folder, folder)
    assert stored(folder.published, "SELECT max(date) FROM index_levels") == [(date(2025, 1, 10),)]
    timed = "SELECT count(*) FILTER (timing IS NULL), count(*) FILTER (timing = 'live') FROM composition_revisions "
    timed += "LEFT JOIN revision_timing USING (index_code, period, stage, revision)"
    assert stored(folder.published, timed) == [(0, 0)]
    assert "earlier release" not in carteira(folder, "indices").stderr

    upgraded = Home(shutil.copytree(folder.root, tmp_path / "upgraded"))
    carteira(folder, "rebuild")
    assert_nothing_is_lost(upgraded, folder)
    assert differences(upgraded.root, folder.root) == {}


def test_its_backup_restores_and_rebuilds(old_folder, home, tmp_path):
    carteira(old_folder, "backup", tmp_path / "backup.zip")
    carteira(home, "restore", tmp_path / "backup.zip")
    assert home.published.read_bytes() == old_folder.published.read_bytes()
    carteira(home, "rebuild")
    assert_nothing_is_lost(old_folder, home)


def test_it_rebuilds_without_a_run_first(old_folder, folder):
    carteira(folder, "rebuild")
    assert_nothing_is_lost(old_folder, folder)


def test_what_it_imported_can_be_withdrawn(folder):
    users_rows = """SELECT (SELECT count(*) FROM raw_cash_events WHERE source = 'user'),
        (SELECT count(*) FROM raw_portfolios WHERE origin = 'user')"""
    assert stored(folder.published, users_rows) == [(1, 2)]
    listed = [line for line in carteira(folder, "imports").stdout.splitlines() if ".csv" in line]
    for line in listed:
        carteira(folder, "withdraw", line.split()[0], "--reason", "a mistake")
    assert stored(folder.published, users_rows) == [(0, 0)]
    carteira(folder, "rebuild")
    assert stored(folder.published, users_rows) == [(0, 0)]


def test_the_released_dags_and_plugins_load(released, home):
    script = """
import runpy, sys
from airflow.sdk import DAG
for file in sys.argv[1:]:
    for value in runpy.run_path(file).values():
        if isinstance(value, DAG):
            print(value.dag_id, *sorted(value.task_ids))
"""
    files = [*sorted(released.glob("plugins/*.py")), *sorted(released.glob("dags/*.py"))]

    def tasks(**variables):
        variables = os.environ | {"AIRFLOW_HOME": str(home.airflow)} | variables
        done = subprocess.run([sys.executable, "-c", script, *files], env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return [line for line in done.stdout.splitlines() if line.startswith("carteira_")]

    with_released_code = tasks(PYTHONPATH=str(released / "site"))
    assert len(with_released_code) == 5
    assert tasks() == with_released_code
