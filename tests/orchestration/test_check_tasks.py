"""What the tasks that only read say in their logs, and when they are red."""

import logging
import shutil
from datetime import UTC, date, datetime
from types import SimpleNamespace

import duckdb
import pytest
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from carteira.context import open_context
from carteira.orchestration import check_tasks, links
from carteira.orchestration.tasks import Days
from tests.support.homes import query

PREVIEW_2 = date(2025, 4, 22)
PREVIEW_3 = date(2025, 4, 30)
OF_IBOV = "WHERE (index_code, period, stage) = ('IBOV', '2025-05', 'preview2')"


@pytest.fixture
def run_task(monkeypatch, caplog):
    caplog.set_level(logging.INFO)

    def run_task(task, day, started_at=datetime(2025, 4, 22, 23, 45, tzinfo=UTC)):
        context = {"task": task.operator, "dag_run": SimpleNamespace(start_date=started_at)}
        for module in (check_tasks, links):
            monkeypatch.setattr(module, "get_current_context", lambda: context)
        monkeypatch.setattr(check_tasks, "days_of_run", lambda: Days(None, day))
        task.operator.python_callable(*task.operator.op_args)

    return run_task


@pytest.fixture
def check_ibov(home, published_home):
    home.root.mkdir()
    shutil.copy(published_home.published, home.published)
    return next(task for task in check_tasks.composition_checks() if task.operator.task_id == "check_IBOV")


def link_of(task):
    (link,) = task.operator.operator_extra_links
    return link.get_link(task.operator, ti_key=None)


def change(home, sql):
    with duckdb.connect(home.published) as db:
        db.execute(sql)


def test_an_indexs_task_lists_entries_and_exits_and_links_to_that_revision(home, check_ibov, run_task, caplog):
    change(home, f"UPDATE candidate_revisions SET incumbent = included {OF_IBOV}")
    candidates = query(home, f"FROM candidates {OF_IBOV} ORDER BY ticker")
    enters = candidates[candidates.included].iloc[0]
    leaves = candidates[~candidates.included].iloc[0]
    moves = f"ticker IN ('{enters.ticker}', '{leaves.ticker}')"
    change(home, f"UPDATE candidate_revisions SET incumbent = NOT included {OF_IBOV} AND {moves}")

    run_task(check_ibov, PREVIEW_2)
    assert f"Entries: {enters.ticker}" in caplog.messages
    assert f"Exits: {leaves.ticker}" in caplog.messages
    assert f"  {leaves.ticker} leaves: {leaves.reason}" in caplog.messages
    view = f"index/IBOV?period=2025-05&stage=preview2&revision={enters.revision}"
    assert link_of(check_ibov) == f"/plugin/indices/carteira/{view}"


def test_an_indexs_task_is_red_if_its_composition_is_missing_or_incomplete(home, check_ibov, run_task):
    with pytest.raises(AirflowFailException, match=r"IBOV 2025-05 preview3 is missing.*quotes end on 2025-04-22"):
        run_task(check_ibov, PREVIEW_3)
    change(home, f"UPDATE composition_revisions SET complete = false, notes = ['XXAB has no events'] {OF_IBOV}")
    with pytest.raises(AirflowFailException, match="IBOV 2025-05 preview2 is incomplete: XXAB has no events"):
        run_task(check_ibov, PREVIEW_2)
    home.published.unlink()
    with pytest.raises(AirflowFailException, match="is missing"):
        run_task(check_ibov, PREVIEW_2)


def test_an_index_that_is_turned_off_is_skipped(home, check_ibov, run_task):
    home.settings.write_text('[indices]\nenabled = ["IBLV"]')
    with pytest.raises(AirflowSkipException):
        run_task(check_ibov, PREVIEW_2)


def test_links_follow_airflows_base_address(monkeypatch):
    monkeypatch.setenv("AIRFLOW__API__BASE_URL", "https://desk.example.com/airflow/")
    assert link_of(check_tasks.validate()) == "https://desk.example.com/airflow/plugin/indices/carteira/quality"


def store_batch(home, batch_id, day, status, unmet_severity=None):
    """With two expectations, checked on the night of `day`."""
    night = f"{day} 23:50"
    with open_context(home) as context:
        context.warehouse.execute(
            """INSERT INTO batches (batch_id, sha256, address, name, format, origin, received_at, first_date, last_date,
                status) VALUES (?, '', '', ?, 'cotahist', 'feed', ?, ?, ?, ?)""",
            *(batch_id, f"file of {day}", night, day, day, status),
        )
        insert = "INSERT INTO validations VALUES (?, 'quotes', ?, ?, ?, ?, ?, ?)"
        context.warehouse.execute(insert, batch_id, "the ticker is present", "error", True, 0, None, night)
        second = (unmet_severity, False, 1, "line 7 (ABCD3)") if unmet_severity else ("error", True, 0, None)
        context.warehouse.execute(insert, batch_id, "the close is positive", *second, night)


def test_validation_tells_of_this_runs_batches_and_stays_green_for_rows_set_aside(home, run_task, caplog):
    store_batch(home, 1, "2025-04-17", "loaded", "warning")
    store_batch(home, 2, "2025-04-22", "loaded", "error")
    run_task(check_tasks.validate(), PREVIEW_2)
    assert caplog.messages == [
        "quotes: 1 of 2 expectations met. Batches: 1",
        "Batch 2 (file of 2025-04-22), loaded without those rows: expected that the close is positive",
        "  Rows at fault: 1. line 7 (ABCD3)",
    ]


def test_a_repeated_run_still_tells_of_its_days_quotes(home, run_task, caplog):
    store_batch(home, 1, "2025-04-22", "loaded")
    run_task(check_tasks.validate(), PREVIEW_2, started_at=datetime(2025, 6, 1, tzinfo=UTC))
    assert caplog.messages == ["quotes: 2 of 2 expectations met. Batches: 1"]


def test_validation_names_only_the_first_of_many_waiting_batches(home, run_task):
    for batch_id in range(1, 11):
        store_batch(home, batch_id, "2025-04-17", "quarantined", "error")
    with pytest.raises(AirflowFailException, match=r"batch 8 \(file of 2025-04-17\) and 2 more\. Accept"):
        run_task(check_tasks.validate(), PREVIEW_2)


def test_validation_is_red_while_an_earlier_batch_waits(home, run_task, caplog):
    store_batch(home, 1, "2025-04-17", "quarantined", "error")
    store_batch(home, 2, "2025-04-22", "loaded")
    with pytest.raises(AirflowFailException, match=r"In quarantine: batch 1 \(file of 2025-04-17\)"):
        run_task(check_tasks.validate(), PREVIEW_2)
    assert [record.message for record in caplog.records if record.levelname == "ERROR"] == [
        "Batch 1 (file of 2025-04-17), quarantined: expected that the close is positive",
        "  Rows at fault: 1. line 7 (ABCD3)",
    ]
