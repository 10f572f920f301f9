"""`carteira up`: Airflow against B3, until it is stopped."""

import logging
import os
import sys
import time
from collections.abc import Callable
from contextlib import nullcontext
from datetime import date
from pathlib import Path
from typing import NoReturn

from carteira.errors import CarteiraError
from carteira.feeds.feed import Need
from carteira.home import Home
from carteira.orchestration.api import Api
from carteira.orchestration.instance import USER
from carteira.orchestration.launcher import claim_port, launch, sole_airflow
from carteira.orchestration.names import (
    BACKFILL_DAG,
    COMPOSITIONS_DAG,
    DEADLINE_DAG,
    INGEST_DAG,
    METRICS_DAG,
    SCHEDULED_DAGS,
)
from carteira.settings import load_settings
from carteira.source_check import check, report

log = logging.getLogger(__name__)

_DAGS_OF_FIRST_RELEASE = (INGEST_DAG, METRICS_DAG, COMPOSITIONS_DAG, DEADLINE_DAG)
_SECONDS_BETWEEN_LOOKS = 5


def run_service(home: Home, host: str, port: int, first: date | None) -> NoReturn:
    if load_settings(home).synthetic and not os.environ.get("CARTEIRA_B3_URL"):
        raise CarteiraError(f"{home.root} holds synthetic data; point CARTEIRA_HOME at another folder for B3's")
    # The DAGs are switched on once, so that a pause by the user survives a restart.
    switched_on = home.airflow / "switched-on"
    if not switched_on.exists():
        # What would stop the start anyway is told first, without asking B3 anything.
        with sole_airflow(home) if home.root.exists() else nullcontext():
            claim_port(host, port)
            _check_sources(home)
    with launch(home, host, port) as api:
        show_login(api, reveal=sys.stdout.isatty())  # redirected output tends to end up in a log
        if not switched_on.exists():
            _drop_interrupted_loads(api)
            _load_history(api, first)
            api.unpause(*SCHEDULED_DAGS)
            switched_on.write_text("\n".join(SCHEDULED_DAGS))
        else:
            _switch_on_new_dags(api, switched_on)
            if first:
                _load_history(api, first)
        stay_up(api)


def _check_sources(home: Home) -> None:
    """Only a lack of quotes stops the start, and only when the folder has nothing to show."""
    log.info("Checking the sources before the first load")
    outcomes = report.tell(check.check_sources(load_settings(home)), lambda line: log.info("%s", line))
    if report.failing(outcomes, Need.VITAL) and not home.published.exists():
        raise CarteiraError(report.conclusion(outcomes))
    log.info("%s", report.conclusion(outcomes))


def _switch_on_new_dags(api: Api, switched_on: Path) -> None:
    """Those that an upgrade has brought. The file names the others; release 0.1.0 left it empty."""
    known = switched_on.read_text().split() or _DAGS_OF_FIRST_RELEASE
    new = [dag for dag in SCHEDULED_DAGS if dag not in known]
    if new:
        api.unpause(*new)
        switched_on.write_text("\n".join(SCHEDULED_DAGS))


def _drop_interrupted_loads(api: Api) -> None:
    """A new run takes up their work at once, instead of queueing behind their retry delay."""
    api.unpause(BACKFILL_DAG)
    for run in api.runs(BACKFILL_DAG, state=["queued", "running"]):
        api.call("PATCH", f"dags/{BACKFILL_DAG}/dagRuns/{run['dag_run_id']}", json={"state": "failed"})


def _load_history(api: Api, first: date | None) -> None:
    log.info("Loading history with the %s DAG", BACKFILL_DAG)
    api.trigger(BACKFILL_DAG, first=first.isoformat() if first else None)
    if api.wait_for_run(BACKFILL_DAG):
        log.info("History is loaded and published in %s", api.instance.home.published)
    else:
        log.error("Part of the history failed to load. The daily runs will try again; `carteira doctor` lists gaps")


def show_login(api: Api, reveal: bool) -> None:
    instance = api.instance
    password = instance.password if reveal else f"in {instance.home.airflow / 'passwords.json'}"
    print(f"Airflow:  {instance.url}\nUser:     {USER}\nPassword: {password}", flush=True)


def stay_up(api: Api, tick: Callable[[], None] = lambda: None) -> NoReturn:
    log.info("Running. Press Ctrl-C to stop")
    while True:
        api.keep_alive()
        api.announce_retries()
        tick()
        time.sleep(_SECONDS_BETWEEN_LOOKS)
