"""What validation kept out of the warehouse: whole batches, and single rows that still lack a replacement."""

from dataclasses import dataclass
from datetime import date, datetime

from duckdb import DuckDBPyConnection

from carteira.results.rows import read


@dataclass(frozen=True)
class QuarantinedBatch:
    batch_id: int
    name: str | None
    sha256: str
    format: str
    origin: str
    received_at: datetime
    first_date: date | None
    last_date: date | None
    row_count: int | None
    detail: str | None


@dataclass(frozen=True)
class UnsettledRow:
    what: str  # its ticker and day, in words
    name: str | None  # of the file
    line: int | None
    reason: str


def quarantined_batches(db: DuckDBPyConnection) -> list[QuarantinedBatch]:
    return read(db, QuarantinedBatch, "FROM batches WHERE status = 'quarantined' ORDER BY batch_id")


def unsettled_rows(db: DuckDBPyConnection) -> list[UnsettledRow]:
    """The newest first."""
    sql = """SELECT *, concat_ws(' of ', coalesce(ticker, issuer, index_code, 'a row'), date) AS what
        FROM set_aside_rows WHERE NOT settled ORDER BY date DESC, batch_id, line"""
    return read(db, UnsettledRow, sql)
