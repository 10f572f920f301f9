"""The policy that every DAG keeps."""

import runpy

import pytest
from airflow.sdk import DAG
from airflow.serialization.serialized_objects import DagSerialization

from carteira.orchestration import names, tasks
from tests.support.reference import ROOT

FILES = sorted((ROOT / "dags").glob("*.py"))
WRITERS = {"ingest_quotes", "ingest_reference", "update_metrics", "update_indices", "send_alerts", "watch_calendar"}


def load(name):
    (dag,) = [value for value in runpy.run_path(ROOT / f"dags/{name}.py").values() if isinstance(value, DAG)]
    return dag


@pytest.fixture(params=FILES, ids=lambda file: file.stem)
def dag(request):
    return load(request.param.stem)


def test_the_launcher_knows_every_dag():
    assert {load(file.stem).dag_id for file in FILES} == {*names.SCHEDULED_DAGS, names.BACKFILL_DAG}


def test_is_documented_tagged_and_typed(dag):
    assert dag.doc_md and dag.description and "carteira" in dag.tags
    assert not dag.catchup and dag.max_active_runs == 1
    for name in dag.params:
        assert dag.params.get_param(name).schema["format"] == "date"


def test_tasks_have_an_owner_retries_a_time_limit_and_an_alert(dag):
    for task in dag.tasks:
        assert task.owner == "carteira" and task.retries > 0 and task.execution_timeout and task.doc_md
        assert bool(task.on_failure_callback) == (task.task_id != "verdict")


def test_writers_share_one_pool_and_queue_and_sensors_hold_no_worker(dag):
    for task in dag.tasks:
        assert (task.pool == task.queue == names.WAREHOUSE) == (task.task_id in WRITERS)
        assert getattr(task, "mode", "reschedule") == "reschedule"


def test_a_failure_blocks_no_later_task_yet_fails_the_run(dag):
    (verdict,) = dag.leaves
    steps = [task for task in dag.tasks if task is not verdict]
    assert verdict.trigger_rule == "one_failed" and verdict.upstream_task_ids == {task.task_id for task in steps}
    assert all(task.trigger_rule == "all_done" for task in steps if task.upstream_task_ids)


def test_in_order_which_released_dags_call_draws_the_graph_that_todays_write_out():
    with DAG("released") as released:
        tasks.in_order(tasks.update_metrics(), tasks.update_indices(), tasks.send_alerts())
    expected = {
        "update_metrics": {"update_indices", "verdict"},
        "update_indices": {"send_alerts", "verdict"},
        "send_alerts": {"verdict"},
        "verdict": set(),
    }
    for dag in (released, load(names.METRICS_DAG)):
        assert {task.task_id: task.downstream_task_ids for task in dag.tasks} == expected


def test_the_scheduler_can_read_it_back(dag):
    stored = DagSerialization.from_dict(DagSerialization.to_dict(dag))
    assert set(stored.task_ids) == set(dag.task_ids)
    assert ("B3" in stored.timetable.summary) == (dag.dag_id in names.SCHEDULED_DAGS)


def test_airflow_can_copy_it_to_clear_a_task(dag):
    stored = DagSerialization.from_dict(DagSerialization.to_dict(dag))
    cleared = stored.partial_subset(dag.roots[0].task_id, include_downstream=True)
    assert set(cleared.task_ids) == set(dag.task_ids)


def test_ingest_starts_metrics():
    assert load(names.INGEST_DAG).get_task("announce").outlets == [tasks.MARKET_DATA]
    assert load(names.METRICS_DAG).timetable.asset_condition == tasks.MARKET_DATA


@pytest.mark.parametrize(("settings", "expected"), [("[alerts]\ndeadline = 06:30:00", "06:30"), ("[alerts", "08:00")])
def test_settings_move_the_timetable_and_broken_ones_leave_it_running(home, settings, expected):
    home.root.mkdir()
    home.settings.write_text(settings)
    assert load(names.DEADLINE_DAG).timetable.summary.endswith(expected)
