"""What `up` says and does around Airflow, with its API played by a stub."""

import time
from types import SimpleNamespace

import pytest

from carteira.orchestration import names, service
from carteira.orchestration.api import retry_notice


@pytest.fixture
def in_sao_paulo(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "BRT3")
        time.tzset()
        yield
    time.tzset()


def test_a_retry_is_announced_with_its_local_time(in_sao_paulo):
    attempt = {"dag_id": "d", "task_id": "t", "try_number": 1, "max_tries": 2, "end_date": "2024-10-02T23:58:10.5Z"}
    notice = retry_notice(attempt, {"days": 0, "seconds": 300})
    assert notice == "d: t failed on try 1 of 3; waiting until 21:03:10 to try again"


def test_a_dag_that_an_upgrade_brings_is_switched_on_once(tmp_path):
    switched_on = tmp_path / "switched-on"
    switched_on.touch()
    unpaused = []
    for _ in range(2):
        service._switch_on_new_dags(SimpleNamespace(unpause=lambda *dags: unpaused.extend(dags)), switched_on)
    released = {names.INGEST_DAG, names.METRICS_DAG, names.COMPOSITIONS_DAG, names.DEADLINE_DAG}
    assert sorted(unpaused) == sorted(set(names.SCHEDULED_DAGS) - released)
