"""The policy that every DAG keeps."""

import runpy

import pytest
from airflow.sdk import DAG
from airflow.serialization.serialized_objects import DagSerialization

from carteira.orchestration import names, tasks
from tests.support.reference import ROOT

FILES = sorted((ROOT / "dags").glob("*.py"))
# These run every step and end in a verdict.
CHAINS = [
    names.INGEST_DAG,
    names.METRICS_DAG,
    names.COMPOSITIONS_DAG,
    names.DEADLINE_DAG,
    names.CALENDAR_DAG,
    names.BACKFILL_DAG,
]
FEEDS = ["ingest_quotes", "ingest_portfolios", "ingest_reference", "ingest_events"]
WRITERS = {*FEEDS, "validate", "update_metrics", "update_indices", "send_alerts", "watch_calendar"}


def load(name):
    (dag,) = [value for value in runpy.run_path(ROOT / f"dags/{name}.py").values() if isinstance(value, DAG)]
    return dag


@pytest.fixture(params=FILES, ids=lambda file: file.stem)
def dag(request):
    return load(request.param.stem)


@pytest.fixture(params=CHAINS)
def chain(request):
    return load(request.param)


def test_the_launcher_switches_on_every_dag_with_a_schedule_but_the_example(dag):
    if dag.schedule is not None:
        assert (dag.dag_id in names.SCHEDULED_DAGS) == (dag.dag_id != names.EXAMPLE_DAG)


def test_every_dag_that_the_launcher_waits_for_has_a_file():
    assert {*names.SCHEDULED_DAGS, names.BACKFILL_DAG, names.EXAMPLE_DAG} <= {file.stem for file in FILES}


def test_is_documented_tagged_and_typed(dag):
    assert dag.doc_md and dag.description and "carteira" in dag.tags and not dag.catchup
    for name in dag.params:
        assert {"type", "title"} <= dag.params.get_param(name).schema.keys()


def test_tasks_have_an_owner_retries_a_time_limit_and_an_alert(chain):
    assert chain.max_active_runs == 1
    for task in chain.tasks:
        assert task.owner == "carteira" and task.retries > 0 and task.execution_timeout and task.doc_md
        assert bool(task.on_failure_callback) == (task.task_id not in ("verdict", "validate"))


def test_writers_share_one_pool_and_queue_and_sensors_hold_no_worker(chain):
    for task in chain.tasks:
        assert (task.pool == task.queue == names.WAREHOUSE) == (task.task_id in WRITERS)
        assert getattr(task, "mode", "reschedule") == "reschedule"


def test_a_failure_blocks_no_later_task_yet_fails_the_run(chain):
    (verdict,) = chain.leaves
    steps = [task for task in chain.tasks if task is not verdict]
    assert verdict.trigger_rule == "one_failed"
    assert verdict.upstream_task_ids == {task.task_id for task in steps} - {"ingest_reference"}
    assert all(task.trigger_rule == "all_done" for task in steps if task.upstream_task_ids)


def test_in_order_which_released_dags_call_draws_their_graph():
    with DAG("released") as released:
        tasks.in_order(tasks.update_metrics(), tasks.update_indices(), tasks.send_alerts())
    expected = {
        "update_metrics": {"update_indices", "verdict"},
        "update_indices": {"send_alerts", "verdict"},
        "send_alerts": {"verdict"},
        "verdict": set(),
    }
    assert {task.task_id: task.downstream_task_ids for task in released.tasks} == expected


@pytest.mark.parametrize(
    ("name", "task_ids", "params"),
    [
        ("carteira_ingest", "wait_for_quotes ingest_quotes ingest_reference announce", "day"),
        ("carteira_metrics", "update_metrics update_indices send_alerts", ""),
        ("carteira_compositions", "wait_for_quotes ingest_quotes update_indices send_alerts check_results", "day"),
        ("carteira_deadline", "check_results send_alerts", ""),
        ("carteira_backfill", "ingest_quotes ingest_reference update_indices send_alerts", "first last"),
    ],
)
def test_the_released_ids_and_parameters_are_kept(name, task_ids, params):
    dag = load(name)
    assert dag.dag_id == name
    assert {*task_ids.split(), "verdict"} <= set(dag.task_ids)
    assert set(params.split()) <= set(dag.params)


@pytest.mark.parametrize("name", [names.INGEST_DAG, names.BACKFILL_DAG])
def test_events_are_fetched_last_since_they_mark_the_load_as_finished(name):
    assert load(name).get_task("ingest_events").get_flat_relative_ids(upstream=True) >= set(FEEDS[:-1])


def test_the_scheduler_can_read_it_back(dag):
    stored = DagSerialization.from_dict(DagSerialization.to_dict(dag))
    assert set(stored.task_ids) == set(dag.task_ids)
    if dag.dag_id in CHAINS:
        assert ("B3" in stored.timetable.summary) == (dag.dag_id in names.SCHEDULED_DAGS)


def test_airflow_can_copy_it_to_clear_a_task(dag):
    stored = DagSerialization.from_dict(DagSerialization.to_dict(dag))
    cleared = stored.partial_subset([root.task_id for root in dag.roots], include_downstream=True)
    assert set(cleared.task_ids) == set(dag.task_ids)


def test_ingest_starts_metrics():
    assert load(names.INGEST_DAG).get_task("announce").outlets == [tasks.MARKET_DATA]
    assert load(names.METRICS_DAG).timetable.asset_condition == tasks.MARKET_DATA


@pytest.mark.parametrize(("settings", "expected"), [("[alerts]\ndeadline = 06:30:00", "06:30"), ("[alerts", "08:00")])
def test_settings_move_the_timetable_and_broken_ones_leave_it_running(home, settings, expected):
    home.root.mkdir()
    home.settings.write_text(settings)
    assert load(names.DEADLINE_DAG).timetable.summary.endswith(expected)
