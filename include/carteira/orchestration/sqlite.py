"""Connections to Airflow's SQLite file that wait their turn rather than fail with "database is locked"."""

import sqlite3
from typing import Any


class _Cursor(sqlite3.Cursor):
    def execute(self, sql: str, parameters: Any = (), /) -> "_Cursor":
        # Airflow creates a backfill's runs in a savepoint that reads, then writes. If the scheduler writes in
        # between, SQLite fails at once, whatever the timeout, unless the write lock was taken first.
        if sql.startswith("SAVEPOINT") and not self.connection.in_transaction:
            super().execute("BEGIN IMMEDIATE")
        return super().execute(sql, parameters)


class _Connection(sqlite3.Connection):
    def cursor(self, factory: Any = _Cursor) -> Any:
        return super().cursor(factory)


CONNECT_ARGUMENTS: dict[str, Any] = {"factory": _Connection, "timeout": 60}
