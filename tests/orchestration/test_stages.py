"""The stages in the orders that a scheduler can produce, on a small synthetic market."""

from datetime import date
from types import SimpleNamespace

import pendulum
import pytest
from airflow.sdk.exceptions import AirflowFailException

from carteira.calendar import Schedule
from carteira.context import open_context
from carteira.orchestration import stages, tasks
from carteira.orchestration.due import missing_results
from carteira.pipeline import job
from carteira.synthetic import generate, serve
from carteira.warehouse.published import open_published
from tests.support.intake import isolate, run
from tests.support.mock_b3 import serving

CUTOFF = date(2024, 7, 31)  # of the first preview of 2024-09


def test_nothing_is_published_before_history_is_loaded(home):
    stages.update_metrics()
    stages.update_indices()
    assert not home.published.exists()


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

    monkeypatch.setattr(job, "latest_expected_day", lambda schedule: date(2024, 9, 3))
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
