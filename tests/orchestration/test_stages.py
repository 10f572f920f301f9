"""The stages in the orders that a scheduler can produce, on a small synthetic market."""

import shutil
from datetime import date
from types import SimpleNamespace

import pendulum
import pytest
from airflow.sdk.exceptions import AirflowFailException

from carteira.calendar import Schedule
from carteira.context import open_context
from carteira.errors import CarteiraError
from carteira.indices.definition import EXAMPLES
from carteira.orchestration import stages, tasks
from carteira.orchestration.due import missing_results
from carteira.pipeline import compute, job
from carteira.synthetic import generate, serve
from carteira.warehouse.published import open_published
from tests.support.homes import query
from tests.support.intake import isolate, run
from tests.support.mock_b3 import serving

CUTOFF = date(2024, 7, 31)  # of the first preview of 2024-09


def test_nothing_is_published_before_history_is_loaded(home):
    stages.update_metrics()
    stages.update_indices()
    assert not home.published.exists()


@pytest.fixture
def resolutions(published_home, home, monkeypatch):
    """A copy of a finished folder, and a list that gains an item each time the market is resolved."""
    shutil.copytree(published_home.root, home.root)
    counted = []
    build_market = compute.build_market

    def counting(*arguments):
        counted.append(1)
        return build_market(*arguments)

    monkeypatch.setattr(compute, "build_market", counting)
    return counted


def store(home, sql):
    with open_context(home) as context:
        context.warehouse.execute(sql)


RAISE_LAST_CLOSES = "UPDATE raw_quotes SET close = close * 1.01 WHERE date = '2025-04-22'"
LAST_LEVEL = (
    "SELECT arg_max(level, date) AS level FROM index_levels WHERE index_code = 'IBLV' AND portfolio = 'computed'"
)


def last_level(home):
    return query(home, f"{LAST_LEVEL} AND variant = 'total_return'").level[0]


@pytest.mark.parametrize(
    "steps",
    [
        [stages.update_metrics, stages.update_indices],
        [stages.update_indices],
        [stages.update_metrics, stages.update_metrics, stages.update_indices, stages.update_indices],
    ],
    ids=["as the DAG does", "alone", "again"],
)
def test_new_quotes_are_resolved_once(home, published_home, resolutions, steps):
    store(home, RAISE_LAST_CLOSES)
    for step in steps:
        step()
    assert len(resolutions) == 1
    assert last_level(home) == pytest.approx(1.01 * last_level(published_home))


def test_a_run_with_nothing_new_resolves_nothing(resolutions):
    stages.update_metrics()
    stages.update_indices()
    assert resolutions == []


def test_quotes_that_change_between_the_two_tasks_are_not_missed(home, published_home, resolutions):
    stages.update_metrics()
    store(home, RAISE_LAST_CLOSES)
    stages.update_indices()
    assert last_level(home) == pytest.approx(1.01 * last_level(published_home))


def test_metrics_left_by_a_failed_run_are_redone_when_the_old_quotes_return(
    home, published_home, resolutions, monkeypatch
):
    store(home, "CREATE TABLE old_quotes AS FROM raw_quotes")
    store(home, RAISE_LAST_CLOSES)
    with monkeypatch.context() as patch:
        patch.setattr(compute, "update_levels", lambda *arguments: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            stages.update_metrics()
    store(home, "DELETE FROM raw_quotes; INSERT INTO raw_quotes FROM old_quotes")
    stages.update_indices()
    returns = "SELECT adjusted_return FROM metrics WHERE date = '2025-04-22' ORDER BY ticker"
    assert query(home, returns).equals(query(published_home, returns))


def test_a_new_definition_is_computed_and_a_broken_one_fails_only_the_task_that_publishes(home, resolutions):
    shutil.copytree(EXAMPLES, home.definitions)
    (home.definitions / "broken.toml").write_text('code = "BROKEN"')
    stages.update_metrics()
    with pytest.raises(CarteiraError, match=r"broken\.toml"):
        stages.update_indices()
    assert len(resolutions) == 1
    assert not query(home, "FROM compositions WHERE index_code = 'IBOVEW'").empty


@pytest.mark.slow
def test_quotes_are_never_published_without_their_events(home, monkeypatch):
    market = generate(1, date(2017, 1, 2), CUTOFF, companies=40)
    home.root.mkdir()
    home.settings.write_text('[indices]\nenabled = ["IBLV"]')
    with serve(market) as server:
        monkeypatch.setenv("CARTEIRA_B3_URL", server.url)
        stages.ingest_quotes(CUTOFF, CUTOFF)
        assert not home.published.exists()
        stages.update_indices()
    with open_published(home) as db:
        split = db.execute("SELECT count(*) FROM share_events WHERE ticker = ?", [market.ticker("split")]).fetchone()
    assert split == (1,)
    assert missing_results(home, Schedule(), CUTOFF) == []
    assert missing_results(home, Schedule(), date(2024, 8, 15)) == [
        "no quotes for 2024-08-15",
        "no metrics for 2024-08-15",
        "no preview2 composition for 2024-09",
    ]


@pytest.fixture
def days_of(monkeypatch):
    def days_of(run_type, **params):
        run = SimpleNamespace(run_type=run_type, logical_date=pendulum.parse("2024-08-28T03:00Z"))
        monkeypatch.setattr(tasks, "get_current_context", lambda: {"dag_run": run, "params": params})
        return tasks.days_of_run()

    monkeypatch.setattr(tasks, "latest_expected_day", lambda schedule: date(2024, 9, 3))
    return days_of


@pytest.mark.parametrize(
    ("run_type", "params", "first", "last"),
    [
        ("scheduled", {}, None, "2024-08-28"),
        ("backfill", {}, "2024-08-28", "2024-08-28"),
        ("manual", {"day": None}, None, "2024-09-03"),
        ("manual", {"day": "2024-08-01"}, "2024-08-01", "2024-08-01"),
        ("manual", {"first": "2024-01-01", "last": "2024-09-01"}, "2024-01-01", "2024-08-30"),
        ("manual", {"first": None, "last": "2030-01-01"}, None, "2024-09-03"),
    ],
)
def test_the_days_that_a_run_covers(days_of, run_type, params, first, last):
    assert days_of(run_type, **params) == (first and date.fromisoformat(first), date.fromisoformat(last))


@pytest.mark.parametrize("params", [{"day": "2024-09-01"}, {"first": "2024-08-02", "last": "2024-08-01"}])
def test_a_range_without_a_trading_day_fails_at_once(days_of, params):
    with pytest.raises(AirflowFailException, match="no trading day"):
        days_of("manual", **params)


@pytest.mark.slow
def test_the_morning_look_saves_todays_portfolio_and_publishes_nothing(home, monkeypatch):
    morning = date(2024, 10, 3)
    isolate(monkeypatch.setattr)
    with serving(monkeypatch) as b3:
        stages.watch_calendar()
        assert b3.requests == []  # no history is loaded yet
        run(home, b3)
        published = home.published.read_bytes()
        monkeypatch.setattr(job, "today", lambda: morning)
        b3.today = morning
        b3.portfolio["ABEV3"] = 50
        stages.watch_calendar()
    assert home.published.read_bytes() == published
    with open_context(home) as context:
        saved = "SELECT date FROM raw_portfolios WHERE ticker = 'ABEV3' AND basis = 'day'"
        assert context.warehouse.value(saved) == morning
