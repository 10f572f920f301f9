"""`carteira up`: Airflow against B3, until it is stopped."""

import logging
import os
import sys
import time
from collections.abc import Callable
from datetime import date
from typing import NoReturn

from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.orchestration.api import Api
from carteira.orchestration.instance import USER
from carteira.orchestration.launcher import launch
from carteira.orchestration.names import BACKFILL_DAG, SCHEDULED_DAGS
from carteira.settings import load_settings

log = logging.getLogger(__name__)


def run_service(home: Home, host: str, port: int, first: date | None) -> NoReturn:
    if load_settings(home).synthetic and not os.environ.get("CARTEIRA_B3_URL"):
        raise CarteiraError(f"{home.root} holds synthetic data; point CARTEIRA_HOME at another folder for B3's")
    with launch(home, host, port) as api:
        show_login(api)
        # The DAGs are switched on once, so that a pause by the user survives a restart.
        switched_on = home.airflow / "switched-on"
        if first or not switched_on.exists():
            _load_history(api, first)
        if not switched_on.exists():
            api.unpause(*SCHEDULED_DAGS)
            switched_on.touch()
        stay_up(api)


def _load_history(api: Api, first: date | None) -> None:
    log.info("Loading history with the %s DAG", BACKFILL_DAG)
    api.trigger(BACKFILL_DAG, first=first.isoformat() if first else None)
    if api.wait_for_run(BACKFILL_DAG):
        log.info("History is loaded and published in %s", api.instance.home.published)
    else:
        log.error("Part of the history failed to load. The daily runs will try again; `carteira doctor` lists gaps")


def show_login(api: Api) -> None:
    """The password goes only to a terminal, since redirected output tends to end up in a log."""
    instance = api.instance
    password = instance.password if sys.stdout.isatty() else f"in {instance.home.airflow / 'passwords.json'}"
    print(f"Airflow:  {instance.url}\nUser:     {USER}\nPassword: {password}", flush=True)


def stay_up(api: Api, tick: Callable[[], None] = lambda: None) -> NoReturn:
    log.info("Running. Press Ctrl-C to stop")
    while True:
        api.keep_alive()
        tick()
        time.sleep(5)
