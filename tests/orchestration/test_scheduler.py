"""A real scheduler on the real market, through the rebalance of 2 September 2024."""

import subprocess
import sys

import pytest

from carteira.home import Home
from carteira.orchestration import names
from carteira.orchestration.launcher import launch
from tests.support.deployments import MAIN_INDICES, prepare, published
from tests.support.reference import SHARED, needs_shared, replay

IMPORTS = [SHARED / name for name in ("official/portfolios.csv", "market/ticker_changes.csv", "market/handouts.csv")]
COMPOSITIONS = """SELECT index_code, period, stage, cutoff_date, ticker, round(weight, 12), round(quantity)
    FROM compositions ORDER BY ALL"""
REVISIONS = "SELECT index_code, period, stage, revision, digest FROM composition_revisions ORDER BY ALL"


def carteira(*arguments):
    subprocess.run([sys.executable, "-m", "carteira", *arguments], check=True)


def wait_for_metrics(api):
    """Wait for a metrics run that began after the last ingest run announced its data."""
    announced = max(task["start_date"] for task in tasks(api, task_id="announce") if task["start_date"])
    assert api.wait_for_run(names.METRICS_DAG, 900, run_type="asset_triggered", start_date_gte=announced)


def tasks(api, **filters):
    return api.call("GET", f"dags/{names.INGEST_DAG}/dagRuns/~/taskInstances", params=filters)["task_instances"]


@pytest.mark.slow
@needs_shared
def test_backfills_and_cleared_tasks_give_the_compositions_of_carteira_run(home, tmp_path, monkeypatch):
    direct = Home(tmp_path / "direct")
    with replay("--today", "2024-09-02") as url:
        monkeypatch.setenv("CARTEIRA_B3_URL", url)
        for each in (direct, home):
            monkeypatch.setenv("CARTEIRA_HOME", str(each.root))
            prepare(each)
            carteira("import", *IMPORTS)
            if each is direct:
                carteira("run", "--from", "2024-08-01", "--to", "2024-09-02")

        with launch(home) as api:
            api.trigger(names.BACKFILL_DAG, first="2024-08-01", last="2024-08-29")
            assert api.wait_for_run(names.BACKFILL_DAG, 1800)
            stages = published(home, "SELECT max(stage), min(stage) FROM compositions WHERE period = '2024-09'")
            assert stages == [("preview3", "preview1")]

            api.unpause(names.INGEST_DAG, names.METRICS_DAG)
            days = ["--from-date", "2024-08-30", "--to-date", "2024-09-02", "--max-active-runs", "1"]
            carteira("airflow", "backfill", "create", "--dag-id", names.INGEST_DAG, *days)
            assert api.wait_for_run(names.INGEST_DAG, 900, run_type="backfill")
            runs = api.runs(names.INGEST_DAG, run_type="backfill")
            assert [(run["logical_date"][:10], run["state"]) for run in runs] == [
                ("2024-09-02", "success"),
                ("2024-08-30", "success"),
            ]
            wait_for_metrics(api)
            assert published(home, COMPOSITIONS) == published(direct, COMPOSITIONS)

            before = published(home, REVISIONS)
            cleared = {"dag_run_id": runs[1]["dag_run_id"], "task_ids": ["ingest_quotes"], "include_downstream": True}
            options = {"dry_run": False, "only_failed": False}
            api.call("POST", f"dags/{names.INGEST_DAG}/clearTaskInstances", json=cleared | options)
            assert api.wait_for_run(names.INGEST_DAG, 900, logical_date_lte=runs[1]["logical_date"])
            assert max(task["try_number"] for task in tasks(api, task_id="announce")) == 2
            wait_for_metrics(api)
            assert published(home, REVISIONS) == before

            # The replay has no file for the real today, so the scheduled run is still waiting, off the workers.
            waiting = api.wait_until(lambda: tasks(api, state="up_for_reschedule"), "the sensor")
            assert [task["task_id"] for task in waiting] == ["wait_for_quotes"]

    finals = published(
        home, "SELECT DISTINCT index_code FROM compositions WHERE period = '2024-09' AND stage = 'final'"
    )
    assert {code for (code,) in finals} >= set(MAIN_INDICES)
