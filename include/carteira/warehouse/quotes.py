"""Reads the stored quotes, which are millions where every other input is thousands."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from carteira.warehouse.frames import fingerprint_of, read_frame

_COLUMNS = {
    "date": "date::TIMESTAMP",
    "ticker": "ticker",
    "open": "open::FLOAT",
    "close": "close",
    "trades": "trades::DOUBLE",
    "quantity": "quantity::DOUBLE",
    "volume": "volume",
    "bdi": "bdi::FLOAT",
    "distribution": "distribution::FLOAT",
    "ex_mark": "ex_mark",
    "segment": "segment",
}
# Grouped in two steps, since `arg_max` of a name costs twice as much over all the quotes.
_CODES = """
    WITH names AS (
        SELECT ticker, isin, share_class, name, bdi, min(date) AS since, max(date) AS until FROM {quotes} GROUP BY ALL
    )
    SELECT ticker, isin, share_class, arg_max(name, until) AS name, arg_max(bdi, until)::DOUBLE AS bdi,
        arg_min(bdi, since)::DOUBLE AS first_bdi, arg_min(name, since) AS first_name,
        min(since) AS first_date, max(until) AS last_date
    FROM names GROUP BY ALL ORDER BY ALL"""
_STATED_TRADES = "SELECT date, ticker FROM raw_quotes WHERE origin = 'user' AND distribution IS NULL AND trades > 0"
_HAS_BOTH_ORIGINS = "SELECT min(origin) <> max(origin) FROM raw_quotes"
_LAST_CHANGE = "SELECT max(change_id) FROM changes WHERE topic = 'raw_quotes'"


@dataclass(frozen=True)
class StoredQuotes:
    """As `MarketInputs` describes them."""

    rows: pd.DataFrame
    codes: pd.DataFrame
    stated_trades: pd.DataFrame


def read_quotes(db: duckdb.DuckDBPyConnection) -> StoredQuotes:
    # The view `quotes` lays users' rows over the feed's. It is slow, and with only one origin it changes nothing.
    [(has_both_origins,)] = db.sql(_HAS_BOTH_ORIGINS).fetchall()
    return StoredQuotes(
        rows=_rows_of_view(db) if has_both_origins else _rows_of_table(db),
        codes=read_frame(db, _CODES.format(quotes="quotes" if has_both_origins else "raw_quotes")),
        stated_trades=read_frame(db, _STATED_TRADES),
    )


@dataclass(frozen=True)
class _Reading:
    quotes: StoredQuotes
    fingerprint: str
    last_change: int | None


class QuoteReader:
    """Can read the quotes ahead, on the second core, while a run waits for the other feeds."""

    def __init__(self, db: duckdb.DuckDBPyConnection) -> None:
        self._db = db
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._ahead: Future[_Reading] | None = None

    def read_ahead(self) -> None:
        self._ahead = self._thread.submit(_read_snapshot, self._db.cursor())

    def fingerprint(self) -> str:
        reading = self._still_valid()
        return reading.fingerprint if reading else fingerprint_of(self._db, "raw_quotes")

    def take(self) -> StoredQuotes:
        """The reader keeps no reference to them, so that their memory is freed with the caller's."""
        reading = self._still_valid()
        self._ahead = None
        return reading.quotes if reading else read_quotes(self._db)

    def close(self) -> None:
        self._thread.shutdown()

    def _still_valid(self) -> _Reading | None:
        if self._ahead is None:
            return None
        reading = self._ahead.result()
        return reading if reading.last_change == _last_change(self._db) else None


def _read_snapshot(cursor: duckdb.DuckDBPyConnection) -> _Reading:
    with cursor:
        cursor.begin()  # so that every query sees the same rows
        return _Reading(read_quotes(cursor), fingerprint_of(cursor, "raw_quotes"), _last_change(cursor))


def _last_change(db: duckdb.DuckDBPyConnection) -> int | None:
    [(change_id,)] = db.sql(_LAST_CHANGE).fetchall()
    return change_id


def _rows_of_table(db: duckdb.DuckDBPyConnection) -> pd.DataFrame:
    """A table is always scanned in the same order, so it can be read a column at a time, in half the memory."""
    columns = {}
    for name, expression in _COLUMNS.items():
        table = db.sql(f"SELECT {expression} FROM raw_quotes").to_arrow_table()
        columns[name] = _for_pandas(table.column(0))
    return pd.DataFrame(columns, copy=False)


def _rows_of_view(db: duckdb.DuckDBPyConnection) -> pd.DataFrame:
    table = db.sql(f"SELECT {', '.join(_COLUMNS.values())} FROM quotes").to_arrow_table()
    columns = {name: _for_pandas(values) for name, values in zip(_COLUMNS, table.columns, strict=True)}
    return pd.DataFrame(columns, copy=False)


def _for_pandas(values: pa.ChunkedArray) -> np.ndarray | pd.Series:
    """Texts become categories, and a missing number NaN."""
    if pa.types.is_string(values.type):
        return values.dictionary_encode().to_pandas()
    return values.to_numpy()
