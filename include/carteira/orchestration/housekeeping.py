"""Keeps Airflow's logs and database from growing for ever.

`carteira up` and Compose set `CARTEIRA_AIRFLOW_DB`, which says that the whole Airflow is carteira's to clean.
Any other Airflow is its owner's: there, only the logs of carteira's own DAGs are deleted.
"""

import logging
import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

from carteira.errors import CarteiraError
from carteira.orchestration import old_logs
from carteira.orchestration.instance import DATABASE_VARIABLE, shipped_dags
from carteira.settings import HousekeepingSettings

log = logging.getLogger(__name__)

_ERROR_LINES_SHOWN = 10


def clean_logs(
    settings: HousekeepingSettings, logs: Path, parsing_logs: Path, is_unfinished: old_logs.RunCheck
) -> None:
    is_ours = bool(os.environ.get(DATABASE_VARIABLE))
    dag_patterns = ["*"] if is_ours else shipped_dags()
    runs = 0
    files = 0
    for dag_pattern in dag_patterns:
        runs += old_logs.delete_task_logs(logs, dag_pattern, _days_ago(settings.history_days), is_unfinished)
        files += old_logs.delete_parsing_logs(parsing_logs, dag_pattern, _days_ago(settings.log_days))
    if is_ours:
        files += old_logs.delete_rotated_logs(logs, _days_ago(settings.log_days))
        old_logs.rotate_component_logs(logs)
    log.info("Deleted the logs of %s runs, and %s other log files", runs, files)


def clean_database(settings: HousekeepingSettings) -> None:
    """A task has no connection to Airflow's database. So this runs as `airflow db clean` does, in its own process."""
    database = os.environ.get(DATABASE_VARIABLE)
    if not database:
        log.info("This Airflow is not carteira's own, so its database is left alone. `airflow db clean` cleans it")
        return
    before = _days_ago(settings.history_days)
    command = [sys.executable, "-m", "carteira.orchestration.old_history", before.isoformat()]
    environment = os.environ | {"AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": database}
    ended = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    for line in filter(None, ended.stdout.splitlines()):
        log.info("%s", line)
    if ended.returncode:
        ending = "\n".join(ended.stderr.splitlines()[-_ERROR_LINES_SHOWN:])
        raise CarteiraError(f"Airflow's database was not cleaned:\n{ending}")


def _days_ago(days: int) -> datetime:
    return datetime.now(UTC) - timedelta(days=days)
