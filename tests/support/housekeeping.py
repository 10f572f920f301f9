"""Has a running Airflow clean aged rows and files, and checks what is left."""

import json
import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta

from carteira.orchestration import names

LONG_AGO = "2020-01-02 03:04:05.000000"
# In a process of its own, because PostgreSQL's driver is only in the deployment's environment.
RUN_SQL = """
import json, sys, sqlalchemy
with sqlalchemy.create_engine(sys.argv[1]).begin() as db:
    results = (db.exec_driver_sql(sql) for sql in sys.argv[2:])
    print(json.dumps([result.scalars().all() for result in results if result.returns_rows]))
"""


def write_aged(file, days):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text('{"event": "a line"}\n')
    then = (datetime.now(UTC) - timedelta(days=days)).timestamp()
    os.utime(file, (then, then))
    return file


def task_log(logs, dag, run, days):
    return write_aged(logs / f"dag_id={dag}/run_id={run}/task_id=step/attempt=1.log", days)


def assert_housekeeping_cleans(api, database=None, python=sys.executable):
    """Call it last: it makes every finished run look old. `database` is SQLAlchemy's address, if not that of `up`."""
    database = database or f"sqlite:///{api.instance.home.airflow}/airflow.db?timeout=60"
    logs = api.instance.logs

    def run_sql(*statements):
        ended = subprocess.run([python, "-c", RUN_SQL, database, *statements], capture_output=True, text=True)
        assert ended.returncode == 0, ended.stderr
        return json.loads(ended.stdout)

    states = {"waiting": "running", "old": "success", "last": "failed"}
    new_run = "INSERT INTO dag_run (dag_id, run_id, run_type, state, run_after, start_date) VALUES"
    run_sql(
        *(f"{new_run} ('rare', '{run}', 'manual', '{states[run]}', '{LONG_AGO}', '{LONG_AGO}')" for run in states),
        f"UPDATE dag_run SET end_date = '{LONG_AGO}' WHERE state IN ('success', 'failed')",
        f"INSERT INTO log (dttm, event) VALUES ('{LONG_AGO}', 'long ago')",
    )
    files = {run: task_log(logs, "rare", run, days=400 - number) for number, run in enumerate(states)}
    files["parsing"] = write_aged(logs / "dag_processor/2020-01-02/dags-folder/rare.py.log", days=400)

    run_id = api.trigger(names.HOUSEKEEPING_DAG)
    assert api.wait_for_run(names.HOUSEKEEPING_DAG, 900, run_id_pattern=run_id)

    assert [name for name, file in files.items() if file.exists()] == ["waiting", "last"]
    is_sqlite = database.startswith("sqlite")
    tables = "(SELECT name AS tablename FROM sqlite_master)" if is_sqlite else "pg_tables"
    assert run_sql(
        "SELECT run_id FROM dag_run WHERE dag_id = 'rare' ORDER BY id",
        "SELECT task_id FROM task_instance WHERE (dag_id, run_id) NOT IN (SELECT dag_id, run_id FROM dag_run)",
        "SELECT event FROM log WHERE event = 'long ago'",
        f"SELECT tablename FROM {tables} WHERE substr(tablename, 1, 16) = '_airflow_deleted'",
    ) == [["waiting", "last"], [], [], []]
