import sqlite3
from contextlib import closing, suppress

from sqlalchemy import create_engine, text

from carteira.orchestration.sqlite import CONNECT_ARGUMENTS


def test_a_savepoint_that_reads_then_writes_outlives_another_writer(tmp_path):
    engine = create_engine(f"sqlite:///{tmp_path / 'airflow.db'}", connect_args=dict(CONNECT_ARGUMENTS))
    with closing(sqlite3.connect(tmp_path / "airflow.db", timeout=0, isolation_level=None)) as scheduler:
        scheduler.executescript("PRAGMA journal_mode = WAL; CREATE TABLE runs (made_by TEXT)")
        with engine.begin() as backfill, backfill.begin_nested():
            backfill.execute(text("SELECT * FROM runs")).all()
            with suppress(sqlite3.OperationalError):  # a real one waits
                scheduler.execute("INSERT INTO runs VALUES ('scheduler')")
            backfill.execute(text("INSERT INTO runs VALUES ('backfill')"))
        assert scheduler.execute("SELECT * FROM runs").fetchall() == [("backfill",)]
    engine.dispose()
