"""Deletes old history from Airflow's database: `python -m carteira.orchestration.old_history TIME`.

`airflow db clean` goes by age alone. It would delete a run that still waits for an answer, and the tasks of a DAG's
last run. So runs and asset events are chosen here, and only the tables that belong to no run are left to it.
"""

import sys
from datetime import datetime

import pendulum
from airflow import settings
from airflow.models.asset import AssetEvent
from airflow.models.dagrun import DagRun
from airflow.utils import db_cleanup
from airflow.utils.session import create_session
from airflow.utils.state import State
from sqlalchemy import delete, func, select

# "session" is the FAB auth manager's, and Airflow knows it only when that is in use.
_TABLES_OF_NO_RUN = {"job", "log", "import_error", "callback", "revoked_token", "session"}
_CELERY_TABLES = {"celery_taskmeta", "celery_tasksetmeta"}
# SQLite reuses free pages, so the file is only rewritten when many are free, as after the first cleaning.
_FREE_SHARE_WORTH_SHRINKING = 0.25


def delete_history(before: datetime) -> None:
    print(f"Deleted {_delete_runs(before)} runs that ended before {before:%Y-%m-%d}")
    print(f"Deleted {_delete_asset_events(before)} asset events")
    db_cleanup.run_cleanup(
        clean_before_timestamp=pendulum.instance(before),
        table_names=sorted(db_cleanup.config_dict.keys() & (_TABLES_OF_NO_RUN | _CELERY_TABLES)),
        confirm=False,
        skip_archive=True,
        error_on_cleanup_failure=True,
    )
    _shrink_sqlite()


def _delete_runs(before: datetime) -> int:
    """The database deletes a run's tasks, tries and XComs with it."""
    # The last of each type, because the scheduler goes on from the last scheduled one.
    last_runs = select(func.max(DagRun.id)).group_by(DagRun.dag_id, DagRun.run_type)
    statement = delete(DagRun).where(
        DagRun.state.in_(State.finished_dr_states),
        DagRun.end_date < before,
        DagRun.id.not_in(last_runs),
    )
    with create_session() as session:
        return session.connection().execute(statement).rowcount


def _delete_asset_events(before: datetime) -> int:
    """An asset's last event stays, and so does one that started a run which is still there."""
    last_events = select(func.max(AssetEvent.id)).group_by(AssetEvent.asset_id)
    statement = delete(AssetEvent).where(
        AssetEvent.timestamp < before,
        AssetEvent.id.not_in(last_events),
        ~AssetEvent.created_dagruns.any(),
    )
    with create_session() as session:
        return session.connection().execute(statement).rowcount


def _shrink_sqlite() -> None:
    """PostgreSQL looks after its own free space."""
    engine = settings.get_engine()
    if engine.dialect.name != "sqlite":
        return
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        pages = connection.exec_driver_sql("PRAGMA page_count").scalar_one()
        free_pages = connection.exec_driver_sql("PRAGMA freelist_count").scalar_one()
        if free_pages > pages * _FREE_SHARE_WORTH_SHRINKING:
            connection.exec_driver_sql("VACUUM")
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")


if __name__ == "__main__":
    delete_history(datetime.fromisoformat(sys.argv[1]))
