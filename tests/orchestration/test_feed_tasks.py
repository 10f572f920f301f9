"""Each feed's task asks only its own feed, and fails alone."""

from datetime import date
from types import SimpleNamespace

import pytest

from carteira.context import open_context
from carteira.errors import CarteiraError
from carteira.fetching.quotes import UNFINISHED
from carteira.home import Home
from carteira.loading import validation
from carteira.orchestration import alerts, stages
from carteira.pipeline import job
from tests.support import receivers
from tests.support.intake import FIRST, isolate, pass_everything, raw_tables
from tests.support.mock_b3 import Sent, serving

LAST = date(2024, 10, 2)
STEPS = {"portfolios": stages.ingest_portfolios, "slower": stages.ingest_slower_feeds, "events": stages.ingest_events}


@pytest.fixture
def b3(home, monkeypatch):
    home.root.mkdir()
    home.settings.write_text("[http]\nattempts = 1\n")
    isolate(monkeypatch.setattr)
    monkeypatch.setattr(validation, "validate", pass_everything)
    monkeypatch.setattr(job, "preload", lambda: None)
    with serving(monkeypatch) as mock:
        stages.ingest_quotes(FIRST, LAST)
        yield mock


def failures():
    found = {}
    for name, step in STEPS.items():
        try:
            step(LAST)
        except CarteiraError as error:
            found[name] = error
    return found


def is_unfinished():
    with open_context() as context:
        return bool(context.warehouse.get(UNFINISHED))


@pytest.mark.slow
def test_the_tasks_together_load_what_one_run_does(home, b3, tmp_path):
    for step in STEPS.values():
        assert is_unfinished()
        step(LAST)
    assert not is_unfinished()
    with open_context() as context:
        context.warehouse.publish()
    asked_by_tasks = sorted(b3.requests)

    b3.requests.clear()
    whole = Home(tmp_path / "whole")
    whole.root.mkdir()
    whole.settings.write_text(home.settings.read_text())
    job.run(whole, FIRST, LAST)
    assert asked_by_tasks == sorted(b3.requests)
    assert raw_tables(home) == raw_tables(whole)


@pytest.mark.parametrize(
    ("request_name", "task"),
    [("GetPortfolioDay IDIV", "portfolios"), ("GetListedSupplementCompany VALE", "events")],
)
def test_a_feed_that_is_down_fails_only_its_own_task(b3, request_name, task):
    b3.fail(request_name, Sent(status=520))
    assert list(failures()) == [task]


def test_an_optional_feed_turns_its_task_red_but_sends_no_alert(home, b3):
    b3.fail("fre_cia_aberta", Sent(status=520), times=1)
    found = failures()
    assert list(found) == ["slower"]
    assert "HTTP 520" in str(found["slower"])
    stages.ingest_slower_feeds(LAST)  # the next try

    with receivers.webhook() as webhook:
        home.settings.write_text(f'[alerts]\nwebhook_url = "{webhook.url}"')
        failed = SimpleNamespace(dag_id="carteira_ingest", task_id="ingest_reference", run_id="tonight")
        alerts.report_failure({"ti": failed, "exception": found["slower"]})
        assert webhook.received == []


@pytest.mark.slow
def test_refetch_asks_again_for_what_is_loaded(b3):
    assert failures() == {}
    b3.closes[LAST, "PETR4"] = 11
    b3.requests.clear()
    stages.ingest_quotes(LAST, LAST)
    stages.ingest_events(LAST)
    assert b3.requests == []

    stages.ingest_quotes(LAST, LAST, refetch=True)
    stages.ingest_events(LAST, refetch=True)
    assert b3.asked("GetListedSupplementCompany PETR")
    with open_context() as context:
        assert context.warehouse.value("SELECT close FROM raw_quotes WHERE ticker = 'PETR4' AND date = ?", LAST) == 11
