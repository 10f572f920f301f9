"""The single writer: a private DuckDB file behind a lock, published as a copy."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from typing import Any, TypeAlias

import duckdb
import pandas as pd
import pyarrow as pa
from filelock import FileLock, Timeout

from carteira.errors import CarteiraError
from carteira.files import replacing
from carteira.home import Home
from carteira.warehouse.frames import fingerprint_of
from carteira.warehouse.migrations import migrate
from carteira.warehouse.published import OFFLINE, records
from carteira.warehouse.publishing import Publisher
from carteira.warehouse.quotes import QuoteReader

_CONFIG: dict[str, Any] = OFFLINE | {
    # The oldest storage format that holds our types, so that DuckDB 1.4 and later can read the published file.
    "storage_compatibility_version": "v1.4.0",
    # A long transaction writes each full row group out at once. Five of candidates would take a gigabyte.
    "write_buffer_row_group_count": 1,
}
# An ordinary day stays under the first figure, and so keeps its cache.
_CACHE_WORTH_FREEING_BYTES = 160 * 2**20
_CACHE_KEPT = "32MB"
Rows: TypeAlias = pd.DataFrame | pa.Table


def now() -> datetime:
    """UTC without a zone, as TIMESTAMP columns hold it."""
    return datetime.now(UTC).replace(tzinfo=None)


class Warehouse:
    def __init__(self, home: Home) -> None:
        self.home = home
        self.file = home.warehouse
        self._in_transaction = False
        if not self.file.exists():
            self._create()
        try:
            self.db = duckdb.connect(self.file, config=_CONFIG)
        except duckdb.Error as error:
            raise CarteiraError(f"{self.file} cannot be opened: {error}\n`carteira rebuild` recreates it.") from error
        try:
            migrate(self.db, self.file)
        except BaseException:
            self.db.close()
            raise
        self.quotes = QuoteReader(self.db)
        self._publisher = Publisher(self.file, home.published)

    def _create(self) -> None:
        """Start from the published copy if only that is left, so that its revisions are not lost."""
        with replacing(self.file) as scratch:
            scratch.unlink(missing_ok=True)
            if self.home.published.exists():
                shutil.copyfile(self.home.published, scratch)
            else:
                duckdb.connect(scratch, config=_CONFIG).close()

    def close(self) -> None:
        self.quotes.close()
        self._publisher.close()
        self.db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing. An inner block joins the outer one."""
        if self._in_transaction:
            yield
            return
        self.db.begin()
        self._in_transaction = True
        try:
            yield
        except BaseException:
            self.db.rollback()
            raise
        else:
            self.db.commit()
        finally:
            self._in_transaction = False

    def execute(self, sql: str, *parameters: object) -> None:
        self.db.execute(sql, parameters)

    def frame(self, sql: str, *parameters: object) -> pd.DataFrame:
        return self.db.execute(sql, parameters).df()

    def records(self, sql: str, *parameters: object) -> list[dict[str, Any]]:
        return records(self.db, sql, *parameters)

    def value(self, sql: str, *parameters: object) -> Any:
        rows = self.db.execute(sql, parameters).fetchall()  # an unfinished result would block `insert`
        return rows[0][0] if rows else None

    @contextmanager
    def registered(self, name: str, rows: Rows) -> Iterator[None]:
        """Let SQL read `rows` as `name`, without copying them."""
        self.db.register(name, rows)
        yield
        self.db.unregister(name)

    @contextmanager
    def staged(self, table: str, rows: Rows) -> Iterator[None]:
        """Expose `rows` as the temporary table `incoming`, with the columns and types of `table`."""
        self.db.execute(f"CREATE OR REPLACE TEMP TABLE incoming AS FROM {table} LIMIT 0")
        self.insert("incoming", rows)
        yield
        self.db.execute("DROP TABLE incoming")

    def shaped_for(self, table: str, records: list[dict]) -> pa.Table:
        """`records` with the table's columns and types, even when there are none."""
        schema = self.db.sql(f"FROM {table} LIMIT 0").to_arrow_table().schema
        return pa.Table.from_pylist(records, schema)

    def insert(self, table: str, new_rows: Rows) -> None:
        """Append by column name; columns left out, and a frame's NaN, become NULL."""
        if len(new_rows):
            # DuckDB finds the variable by its name. Registered rows would stay in memory until the transaction ends.
            self.db.execute(f"INSERT INTO {table} BY NAME FROM new_rows")

    def replace(self, table: str, rows: Rows) -> None:
        """Make `rows` the content of `table`. Nothing is written if they are its content already."""
        with self.transaction(), self.staged(table, rows):
            if fingerprint_of(self.db, "incoming") != fingerprint_of(self.db, table):
                self.execute(f"DELETE FROM {table}")
                self.execute(f"INSERT INTO {table} FROM incoming")

    def get(self, key: str) -> str | None:
        return self.value("SELECT value FROM state WHERE key = ?", key)

    def set(self, key: str, value: object) -> None:
        self.execute("INSERT OR REPLACE INTO state VALUES (?, ?)", key, str(value))

    def unset(self, key: str) -> None:
        self.execute("DELETE FROM state WHERE key = ?", key)

    def record_change(self, topic: str, since: date, cause: str, index_code: str | None = None) -> None:
        """Note what changed the table `topic`, for the cause of a revision. Call it in the transaction that did.

        It starts no work: the stages find theirs by checksums.
        """
        sql = "INSERT INTO changes SELECT coalesce(max(change_id), 0) + 1, ?, ?, ?, ?, ? FROM changes"
        self.execute(sql, topic, since, index_code, cause, now())

    def raise_alert(self, key: str, kind: str, day: date | None, subject: str, body: str) -> None:
        """Queue an alert, once per key."""
        sql = "INSERT OR IGNORE INTO alerts VALUES (?, ?, ?, ?, ?, ?, NULL)"
        self.execute(sql, key, kind, day, subject, body, now())

    def free_memory(self) -> None:
        """Drop a large cache of the file, which DuckDB would keep while it has room, and Arrow's spare memory.

        A limit that stayed would do the same, but would also make a very large import fail.
        """
        if self.value("SELECT sum(memory_usage_bytes) FROM duckdb_memory()") < _CACHE_WORTH_FREEING_BYTES:
            return
        with suppress(duckdb.OutOfMemoryException):  # what is in use stays
            self.execute(f"SET memory_limit = '{_CACHE_KEPT}'")
        self.execute("RESET memory_limit")
        pa.default_memory_pool().release_unused()

    def prepare_to_publish(self) -> None:
        """Start copying the file in the background, which makes the next `publish` quicker."""
        self._publisher.copy_ahead()

    def publish(self) -> None:
        """Replace the published file in one step. Readers keep the old one until they reconnect."""
        self.set("published_at", now().isoformat(timespec="seconds"))
        self.execute("CHECKPOINT")
        self._publisher.publish()


@contextmanager
def writer_lock(home: Home, on_wait: Callable[[str], None] = lambda message: None) -> Iterator[None]:
    """Wait until no other run writes to this data folder. The system frees the lock of a killed process."""
    home.private.mkdir(parents=True, exist_ok=True)
    lock = FileLock(home.private / "writer.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        on_wait(f"Another run is writing to {home.root}; waiting for it")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
