"""`carteira demo`: a synthetic market through the real HTTP client and the real DAGs."""

import logging
import os
import shutil
from datetime import date, timedelta

from tabulate import tabulate

from carteira.calendar import Schedule, latest_expected_day
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.metrics.catalogue import look_back_start
from carteira.orchestration.api import START_SECONDS, Api
from carteira.orchestration.launcher import claim_port, launch, sole_airflow
from carteira.orchestration.names import (
    ASSETS_DAG,
    BACKFILL_DAG,
    CALENDAR_DAG,
    EXAMPLE_DAG,
    INGEST_DAG,
    METRICS_DAG,
    SCHEDULED_DAGS,
)
from carteira.orchestration.service import show_login, stay_up
from carteira.synthetic import SyntheticServer, generate, serve
from carteira.warehouse.published import open_published, records

log = logging.getLogger(__name__)

SETTINGS = """\
# Written by `carteira demo`, which replaces the data here each time it starts. None of it is real.
synthetic = true
"""
TRACKED = """
# SYNTHETIC amounts in R$, made up to show the flows. They say nothing of the money that tracks the real indices.
[flows.tracked]
IBOV = 1e9
IDIV = 3e8
IBSD = 2e8
IBLV = 1e8
"""
SHOWN = {"IBSD": "Smart Dividendos", "IBLV": "Smart Low Volatility", "IBHB": "Smart High Beta", "IDIV": "Dividendos"}
# The market runs a little into the future, so that the DAGs find each evening's files while the demo is left up.
_FUTURE = timedelta(days=30)
# The backfill stops this many trading days ago. The evening's run makes up their forecasts, so the page has a history.
_EVENINGS = 10
_RUN_SECONDS = 3 * START_SECONDS
_MEMBERS = """
    SELECT ticker, weight, quantity FROM compositions
    WHERE index_code = ? AND period = ? AND stage = 'final' ORDER BY weight DESC, ticker"""


def run_demo(home: Home, port: int, seed: int, stay: bool) -> None:
    port = claim_port("127.0.0.1", port if stay else 0)
    schedule = Schedule()
    today = latest_expected_day(schedule)
    period = schedule.period_of(today)
    first = schedule.start(schedule.shift(period, -1))
    _refuse_other_data(home)
    with sole_airflow(home):
        _reset(home)
        log.info("Generating a synthetic market in B3's formats, with seed %d", seed)
        market_from = look_back_start(schedule, first).replace(month=1, day=1)
        market = generate(seed, market_from, today + _FUTURE)
        with serve(market, today) as server:
            os.environ["CARTEIRA_B3_URL"] = server.url
            with launch(home, port=port) as api:
                _load_history(api, first, last=schedule.days.shift(today, -_EVENINGS))
                _run_the_evening(api)
                print_compositions(home, period)
                print(f"To query it, run other commands with CARTEIRA_HOME={home.root}")
                if stay:
                    _stay_up(api, server, schedule)


def _load_history(api: Api, first: date, last: date) -> None:
    api.trigger(BACKFILL_DAG, first=first.isoformat(), last=last.isoformat())
    _expect_success(api, BACKFILL_DAG)


def _run_the_evening(api: Api) -> None:
    api.unpause(INGEST_DAG, METRICS_DAG)
    _expect_success(api, INGEST_DAG)
    _expect_success(api, METRICS_DAG, run_type="asset_triggered")


def _stay_up(api: Api, server: SyntheticServer, schedule: Schedule) -> None:
    def follow_the_clock() -> None:
        server.today = latest_expected_day(schedule)

    # The synthetic market has no previews for the calendar's DAG to watch.
    api.unpause(EXAMPLE_DAG, *(dag for dag in SCHEDULED_DAGS if dag != CALENDAR_DAG))
    api.trigger(ASSETS_DAG)
    show_login(api, reveal=True)
    stay_up(api, follow_the_clock)


def _refuse_other_data(home: Home) -> None:
    is_the_demos = home.settings.is_file() and home.settings.read_bytes().startswith(SETTINGS.encode())
    if is_the_demos:
        return
    if home.root.exists() and any(home.root.iterdir()):
        raise CarteiraError(f"{home.root} holds files that are not the demo's; choose an empty folder with --folder")
    if home == Home.from_environment():
        raise CarteiraError(f"{home.root} is your own data folder; choose another with --folder")


def _reset(home: Home) -> None:
    home.settings.write_text(SETTINGS + TRACKED)
    home.published.unlink(missing_ok=True)
    for folder in (home.private, home.archive, home.compositions, home.airflow):
        if folder.exists():
            shutil.rmtree(folder)
    home.airflow.mkdir(mode=0o700)
    (home.airflow / "airflow.cfg").write_text("[core]\ndefault_task_retry_delay = 1\n")


def _expect_success(api: Api, dag: str, **filters: object) -> None:
    if not api.wait_for_run(dag, _RUN_SECONDS, **filters):
        raise CarteiraError(f"{dag} failed; see its logs in {api.instance.logs}")


def print_compositions(home: Home, period: str) -> None:
    with open_published(home) as db:
        for code, name in SHOWN.items():
            members = records(db, _MEMBERS, code, period)
            if not members:
                raise CarteiraError(f"the DAGs emitted no {code} composition for {period}")
            print(f"\n{code} ({name}), final portfolio of {period}, {len(members)} assets. SYNTHETIC DATA", flush=True)
            print(tabulate(members, "keys", floatfmt=".3%", intfmt=","))
    print()
