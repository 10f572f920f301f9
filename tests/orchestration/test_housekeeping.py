"""Which logs are deleted or rotated, and whose. A real scheduler cleans a database in support/housekeeping.py."""

import gzip
import logging
import os
import shutil
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from airflow.sdk.exceptions import AirflowFailException

from carteira.errors import CarteiraError
from carteira.orchestration import housekeeping, housekeeping_tasks, names
from carteira.orchestration.instance import DATABASE_VARIABLE, Instance
from carteira.orchestration.task_logs import TaskLogs
from carteira.reports import disk
from carteira.reports.doctor import examine
from carteira.settings import HousekeepingSettings
from tests.support.housekeeping import task_log, write_aged

OURS = names.INGEST_DAG
THEIRS = "carteira_orders"


@pytest.fixture
def logs(tmp_path, monkeypatch):
    monkeypatch.setenv(DATABASE_VARIABLE, "sqlite://")
    return tmp_path / "logs"


def clean(logs, **days):
    def is_unfinished(dag_id, run_id):
        return (dag_id, run_id) == (OURS, "waiting")

    housekeeping.clean_logs(HousekeepingSettings(**days), logs, logs / "dag_processor", is_unfinished)


def runs_left(logs, dag):
    return {run.name.removeprefix("run_id=") for run in logs.glob(f"dag_id={dag}/*")}


def parsing_log(logs, day, dag, days):
    return write_aged(logs / f"dag_processor/{day}/dags-folder/{dag}.py.log", days)


def test_old_runs_lose_their_logs_unless_unfinished_cleared_lately_or_the_last(logs):
    for run, days in {"old": 91, "recent": 89, "waiting": 300, "cleared": 200, "today": 0}.items():
        task_log(logs, OURS, run, days)
    write_aged(logs / f"dag_id={OURS}/run_id=cleared/task_id=step/map_index=0/attempt=2.log", days=20)
    task_log(logs, THEIRS, "first", 500)
    task_log(logs, THEIRS, "last", 400)
    clean(logs)
    assert runs_left(logs, OURS) == {"recent", "waiting", "cleared", "today"}
    assert runs_left(logs, THEIRS) == {"last"}
    clean(logs, history_days=10)
    assert runs_left(logs, OURS) == {"waiting", "today"}


def test_old_days_of_the_dag_processor_go(logs):
    parsing_log(logs, "2020-01-01", OURS, days=31)
    parsing_log(logs, "2020-01-03", OURS, days=29)
    clean(logs)
    assert [day.name for day in (logs / "dag_processor").iterdir()] == ["2020-01-03"]


def test_a_component_goes_on_writing_to_its_rotated_log(logs):
    write_aged(logs / "scheduler.20200101T030000.log.gz", days=31)
    with (logs / "scheduler.log").open("ab", buffering=0) as component:
        component.write(b"before\n")
        clean(logs)
        component.write(b"after\n")
    assert [gzip.decompress(file.read_bytes()) for file in logs.glob("scheduler.*.log.gz")] == [b"before\n"]
    assert (logs / "scheduler.log").read_bytes() == b"after\n"


def test_in_a_users_own_airflow_only_our_dags_logs_go(logs, monkeypatch):
    monkeypatch.delenv(DATABASE_VARIABLE)
    monkeypatch.setattr(housekeeping.subprocess, "run", lambda *_, **__: pytest.fail("their database is not ours"))
    ours = [task_log(logs, OURS, "old", 400), parsing_log(logs, "2020-01-01", OURS, 400)]
    theirs = [task_log(logs, THEIRS, "old", 400), parsing_log(logs, "2020-01-01", THEIRS, 400)]
    theirs += [write_aged(logs / "scheduler.log", 400), write_aged(logs / "scheduler.1.log.gz", 400)]
    for dag in (OURS, THEIRS):
        task_log(logs, dag, "last", 0)
    clean(logs)
    housekeeping.clean_database(HousekeepingSettings())
    assert not any(file.exists() for file in ours)
    assert all(file.read_text() for file in theirs)


def test_up_names_the_database_that_its_airflow_uses(home):
    assert Instance(home).environment()[DATABASE_VARIABLE] == f"sqlite:///{home.root}/airflow/airflow.db"
    (home.airflow / "airflow.cfg").write_text("[database]\nsql_alchemy_conn = postgresql://me:a%%40b@127.0.0.1/db")
    assert Instance(home).environment()[DATABASE_VARIABLE] == "postgresql://me:a%40b@127.0.0.1/db"
    (home.airflow / "airflow.cfg").write_text("no section")
    with pytest.raises(CarteiraError, match=r"airflow\.cfg: not a valid"):
        Instance(home).environment()


def test_the_echo_of_task_logs_copes_with_deletions_and_skips_old_runs(logs, caplog, monkeypatch):
    old = task_log(logs, OURS, "old", 400)
    os.utime(old.parents[1], (0, 0))
    echo = TaskLogs(logs)
    doomed = task_log(logs, OURS, "a", 0)
    new = task_log(logs, OURS, "b", 0)
    for file in (old, new):
        with file.open("a") as lines:
            lines.write(f'{{"half\n{{"logger": "carteira", "event": "from {file.parts[-3]}"}}\n')
    listed = echo._files()
    shutil.rmtree(doomed.parents[1])
    monkeypatch.setattr(echo, "_files", lambda: listed)
    with caplog.at_level(logging.INFO, "carteira"):
        echo.show_new_lines()
    assert [line.strip() for line in caplog.messages if "from" in line] == ["from run_id=b"]


@pytest.mark.parametrize(
    ("free_mb", "is_restored", "severities"),
    [
        (560, False, []),
        (540, False, ["warning"]),
        (60, False, ["warning"]),
        (40, False, ["error"]),
        (60, True, ["error"]),
    ],
)
def test_doctor_and_the_dag_agree_on_a_disk_that_fills(home, monkeypatch, free_mb, is_restored, severities):
    """The published file has 50 MB, and half a year adds 500."""
    home.private.mkdir(parents=True)
    with home.published.open("wb") as file:
        file.truncate(50 * 10**6)
    if not is_restored:
        home.warehouse.touch()
    monkeypatch.setattr(disk, "GROWTH_PER_YEAR_BYTES", 10**9)
    monkeypatch.setattr(disk.shutil, "disk_usage", lambda folder: SimpleNamespace(free=free_mb * 10**6))
    assert [finding.severity for finding in examine(home) if "disk" in finding.title] == severities
    with pytest.raises(AirflowFailException, match="GB are free") if severities else nullcontext():
        housekeeping_tasks.check_disk.function()
