"""An operator's bad night, in headless Chromium against a real scheduler. The tests are its steps, in order.

The quotes of a cut-off arrive spoiled. Screenshots are left in pytest's temporary folder, under `screenshots`.
"""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pytest

from carteira.home import Home
from carteira.orchestration import names
from carteira.orchestration.api import Api
from carteira.orchestration.instance import USER
from carteira.orchestration.launcher import launch
from carteira.pipeline import job
from carteira.reports import forms
from carteira.synthetic import generate, serve
from tests.support.accounts import admin_of
from tests.support.decisions import answer_question, open_question, spoil_quotes, waiting_questions
from tests.support.deployments import prepare, published
from tests.support.housekeeping import assert_housekeeping_cleans
from tests.support.page import chromium, watched_tab
from tests.support.portuguese import english_left, every_view, names_in

pytestmark = pytest.mark.slow

EVE = date(2025, 3, 28)
CUTOFF = date(2025, 3, 31)  # of the first preview of 2025-05


@dataclass
class Desk:
    api: Api
    browser: object
    screenshots: Path

    @property
    def home(self):
        return self.api.instance.home

    def log_in(self, locale="en-US"):
        tab, _ = watched_tab(self.browser, locale)
        tab.goto(f"{self.api.instance.url}/auth/login")
        admin_of(self.api.instance).fill_in_login(tab)
        tab.get_by_role("link", name="Carteira").first.wait_for()
        return tab

    def go(self, tab, path):
        tab.goto(f"{self.api.instance.url}/{path}")

    def shoot(self, tab, name):
        tab.screenshot(path=self.screenshots / f"{name}.png")

    def switch_on(self, dag):
        """Its run for the real today would wait for a file that this market does not have."""
        self.api.unpause(dag)
        (scheduled,) = self.api.wait_until(lambda: self.api.runs(dag), "the scheduled run")
        self.api.call("PATCH", f"dags/{dag}/dagRuns/{scheduled['dag_run_id']}", json={"state": "failed"})

    def finish(self, dag):
        """Wait for the newest manual run, and give its id and its tasks' states."""
        self.api.wait_for_run(dag, 900, run_type="manual")
        run_id = self.api.runs(dag, run_type="manual")[0]["dag_run_id"]
        tasks = self.api.call("GET", f"dags/{dag}/dagRuns/{run_id}/taskInstances")["task_instances"]
        return run_id, {task["task_id"]: task["state"] for task in tasks}

    def settle(self):
        """Wait until all that follows the last publication has run."""
        self.api.wait_until(self._is_idle, "the DAGs that follow", 900)

    def _is_idle(self):
        """Runs are looked at twice, since one may start from the queue in between."""
        followers = (names.METRICS_DAG, names.ASSETS_DAG, names.EXAMPLE_DAG)
        return not (self._any_run_works() or any(map(self._has_queued_events, followers)) or self._any_run_works())

    def _any_run_works(self):
        unfinished = self.api.runs("~", state=["queued", "running"])
        return any(run["dag_id"] != names.DECISION_DAG for run in unfinished)

    def _has_queued_events(self, dag):
        return self.api.call("GET", f"dags/{dag}/assets/queuedEvents")["total_entries"] > 0

    def events(self, asset):
        """Their metadata, the oldest first."""
        events = self.api.call("GET", "assets/events", params={"order_by": "timestamp", "limit": 100})["asset_events"]
        return [event["extra"] for event in events if event["name"] == asset]


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("desk"))
    prepare(home, "synthetic = true\n[flows.tracked]\nIBSD = 2e8")
    market = generate(7, date(2019, 1, 2), CUTOFF, companies=60)
    with serve(market, EVE) as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("CARTEIRA_B3_URL", server.url)
        job.run(home, date(2025, 1, 6), EVE)
        spoil_quotes(server, CUTOFF)
        server.today = CUTOFF
        with launch(home) as api, chromium() as browser:
            api.unpause(names.EXAMPLE_DAG, names.ASSETS_DAG, names.QUESTIONS_DAG, names.METRICS_DAG)
            yield Desk(api, browser, tmp_path_factory.mktemp("screenshots"))


@pytest.fixture(scope="module")
def logged_in(desk):
    return desk.log_in()


@pytest.fixture
def tab(logged_in):
    yield logged_in
    logged_in.goto("about:blank")  # an open view of Airflow keeps polling


def ask_about(desk, tab, file):
    """Open the question on that file, and give its batch's id."""
    [(batch_id,)] = published(
        desk.home, f"SELECT batch_id FROM batches WHERE name = '{file}' AND status = 'quarantined'"
    )
    subject = f"Batch {batch_id}: {file} is in quarantine"
    desk.api.wait_until(lambda: subject in waiting_questions(desk.api), "the question")
    open_question(tab, desk.api.instance.url, forms.for_batch(batch_id))
    return batch_id


def wait_for_decision(desk, batch_id):
    assert desk.api.wait_for_run(names.DECISION_DAG, 900, run_id_pattern=f"batch_{batch_id}_")


def test_a_bad_batch_turns_validation_red_and_holds_up_nothing(desk, tab):
    desk.switch_on(names.INGEST_DAG)
    desk.api.trigger(names.INGEST_DAG, day=CUTOFF.isoformat())
    run_id, states = desk.finish(names.INGEST_DAG)
    assert [task for task, state in sorted(states.items()) if state != "success"] == [
        "ingest_quotes",
        "validate",
        "verdict",
    ]
    desk.settle()
    assert desk.api.runs(names.METRICS_DAG, run_type="asset_triggered")[0]["state"] == "success"

    desk.go(tab, f"dags/{names.INGEST_DAG}/runs/{run_id}/tasks/validate")
    tab.get_by_text("COTAHIST_D31032025.ZIP), quarantined: expected that the high is not below the low").wait_for()
    tab.get_by_text(f"line 2 (XXAA3 {CUTOFF}").first.wait_for()
    desk.shoot(tab, "validation")


def test_each_main_index_is_red_while_its_composition_is_missing(desk):
    desk.switch_on(names.COMPOSITIONS_DAG)
    desk.api.trigger(names.COMPOSITIONS_DAG, day=CUTOFF.isoformat())
    _, states = desk.finish(names.COMPOSITIONS_DAG)
    checks = {code: states[f"check_{code}"] for code in names.WATCHED_INDICES}
    assert checks == {"IBSD": "failed", "IBLV": "failed", "IBHB": "failed", "IDIV": "failed", "IBOV": "skipped"}


def test_every_view_is_in_portuguese_for_a_brazilian_browser(desk, tab):
    def html_of(visitor, view):
        desk.go(visitor, f"plugin/indices/carteira{view}")
        frame = visitor.frame_locator("iframe")
        frame.locator("footer").wait_for()
        for chart in frame.locator(".chart").all():
            chart.locator(".main-svg").first.wait_for()
        return frame.locator("html").evaluate("page => page.outerHTML")

    brazilian = desk.log_in("pt-BR")
    known = names_in(desk.home)
    for number, view in enumerate(every_view(desk.home)):
        assert english_left(html_of(brazilian, view), html_of(tab, view), known) == [], view
        desk.shoot(brazilian, f"portuguese-{number:02}")

    html_of(brazilian, "/quality")
    frame = brazilian.frame_locator("iframe")
    frame.locator("a[hreflang=en]").click()
    frame.get_by_role("heading", name="Data quality").wait_for()
    brazilian.close()


def test_the_page_links_to_the_question(desk, tab):
    desk.go(tab, "plugin/indices/carteira/quality")
    tab.frame_locator("iframe").locator(".form-link").first.click()
    tab.wait_for_url("**/required_actions*")
    assert "COTAHIST_" in tab.get_by_role("link", name="is in quarantine").inner_text()


def test_the_batch_is_accepted_in_the_ui_and_loaded(desk, tab):
    # On a Monday the month's file is read again, and it has the same rows.
    monthly = ask_about(desk, tab, "COTAHIST_M032025.ZIP")
    answer_question(tab, "Reject", "It repeats the day")
    wait_for_decision(desk, monthly)
    assert published(desk.home, "SELECT max(date) FROM quotes") == [(EVE,)]

    daily = ask_about(desk, tab, "COTAHIST_D31032025.ZIP")
    desk.shoot(tab, "question")
    answer_question(tab, "Accept", "Only the lows are wrong")
    wait_for_decision(desk, daily)
    assert published(desk.home, "SELECT max(date) FROM quotes") == [(CUTOFF,)]
    assert published(
        desk.home, "SELECT batch_id, decision, reason, decided_by FROM decisions ORDER BY decision_id"
    ) == [
        (monthly, "rejected", "It repeats the day", USER),
        (daily, "accepted", "Only the lows are wrong", USER),
    ]


def test_the_new_composition_starts_the_example_dag(desk, tab):
    desk.settle()
    in_force, new = desk.events("carteira_composition_IBSD")
    assert (in_force["period"], in_force["stage"]) == ("2025-01", "final")
    assert (new["period"], new["stage"], new["revision"]) == ("2025-05", "preview1", 1)
    assert new["file"] == str(desk.home.compositions / "IBSD/2025-05/preview1.r1.csv")
    assert [event["last_day"] for event in desk.events("carteira_quotes")] == [str(EVE), str(CUTOFF)]

    runs = desk.api.runs(names.EXAMPLE_DAG)
    assert [(run["run_type"], run["state"]) for run in runs] == [("asset_triggered", "success")] * 2
    sql = "SELECT arg_max(ticker, weight) FROM compositions WHERE index_code = 'IBSD' AND period = '2025-05'"
    [(largest,)] = published(desk.home, sql)
    desk.go(tab, f"dags/{names.EXAMPLE_DAG}/runs/{runs[0]['dag_run_id']}/tasks/read_new_portfolio")
    tab.get_by_text("IBSD 2025-05 preview1, revision 1").wait_for()
    tab.get_by_text(f"{largest}: weight").wait_for()
    desk.shoot(tab, "example")


def test_an_indexs_task_lists_its_entries_and_links_to_its_view(desk, tab):
    desk.api.trigger(names.COMPOSITIONS_DAG, day=CUTOFF.isoformat())
    run_id, states = desk.finish(names.COMPOSITIONS_DAG)
    assert "failed" not in states.values()

    sql = """SELECT string_agg(ticker, ', ' ORDER BY weight DESC) FROM compositions
        WHERE index_code = 'IBSD' AND period = '2025-05' AND NOT incumbent"""
    [(entries,)] = published(desk.home, sql)
    task = f"dags/{names.COMPOSITIONS_DAG}/runs/{run_id}/tasks/check_IBSD"
    desk.go(tab, task)
    tab.get_by_text(f"Entries: {entries}").wait_for()
    desk.shoot(tab, "entries")

    desk.go(tab, f"{task}/details")
    tab.get_by_role("link", name="Open in Carteira").click()
    frame = tab.frame_locator("iframe")
    assert "Preview 1 of 2025-05" in frame.locator(".figures").first.inner_text()
    assert "IBSD" in frame.locator("h1").inner_text()


def test_the_backfill_form_fetches_a_day_again_and_nothing_unchanged_is_announced(desk, tab):
    def last_asked():
        return published(desk.home, "SELECT min(asked_at) FROM fetch_log WHERE feed = 'events'")[0][0]

    desk.settle()
    asked_before = last_asked()
    announced = {asset: desk.events(asset) for asset in ("carteira_quotes", "carteira_composition_IBSD")}
    desk.api.unpause(names.BACKFILL_DAG)
    desk.go(tab, f"dags/{names.BACKFILL_DAG}")
    tab.get_by_test_id("trigger-dag-button").click()
    for field in ("first", "last"):
        tab.locator(f"#element_{field}").fill(CUTOFF.isoformat())
    tab.locator("label:has(input[name=element_refetch])").click()
    desk.shoot(tab, "backfill")
    with tab.expect_response(lambda response: response.request.method == "POST"):
        tab.get_by_test_id("trigger-dag-submit").click()

    _, states = desk.finish(names.BACKFILL_DAG)
    assert "failed" not in states.values()
    desk.settle()
    assert last_asked() > asked_before
    assert {asset: desk.events(asset) for asset in announced} == announced


def test_housekeeping_deletes_only_what_is_old_and_finished(desk):
    assert_housekeeping_cleans(desk.api)
