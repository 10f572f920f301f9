"""Reads the raw tables for the market layer."""

import duckdb
import pandas as pd
import pyarrow as pa

from carteira.market.inputs import MarketInputs

_QUOTE_COLUMNS = {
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
_UNDELIVERED_EVENTS = "SELECT subject, since FROM fetch_failures WHERE feed IN ('events', 'funds', 'bdrs') ORDER BY ALL"
# A row whose date cannot be read counts from the last day of its file.
_SET_ASIDE = """
    SELECT coalesce(date, last_date, received_at::DATE) AS date, dataset, ticker, issuer, index_code, reason
    FROM set_aside_rows LEFT JOIN batches USING (batch_id) WHERE NOT settled ORDER BY ALL"""
_RAW_TABLES = (
    "SELECT table_name FROM duckdb_tables() WHERE starts_with(table_name, 'raw_') AND NOT temporary ORDER BY 1"
)


def read_inputs(db: duckdb.DuckDBPyConnection) -> MarketInputs:
    """Everything but the quotes is sorted, so that results never depend on the order in which files arrived."""

    def read(sql: str) -> pd.DataFrame:
        return _with_timestamps(db.sql(sql).to_arrow_table()).to_pandas()

    def read_table(name: str) -> pd.DataFrame:
        return read(f"FROM {name} ORDER BY ALL")

    # The view lays users' quotes over the feed's. It is slow, and with only one origin it changes nothing.
    has_both_origins = db.sql("SELECT min(origin) <> max(origin) FROM raw_quotes").fetchall()[0][0]
    return MarketInputs(
        quotes=_quotes_of_view(db) if has_both_origins else _quotes_of_table(db),
        codes=read(_CODES.format(quotes="quotes" if has_both_origins else "raw_quotes")),
        stated_trades=read(_STATED_TRADES),
        cash_events=read_table("raw_cash_events"),
        share_events=read_table("raw_share_events"),
        handouts=read_table("raw_handouts"),
        ticker_changes=read_table("raw_ticker_changes"),
        portfolios=read_table("official_portfolios"),
        levels=read_table("official_levels"),
        companies=read_table("raw_companies"),
        share_counts=read_table("raw_share_counts"),
        free_float=read_table("raw_free_float"),
        class_floats=read_table("raw_class_floats"),
        registered_securities=read_table("raw_registered_securities"),
        sectors=read_table("raw_sectors"),
        eligibility=read_table("raw_eligibility"),
        set_aside=read(_SET_ASIDE),
        failures=read(_UNDELIVERED_EVENTS),
    )


def fingerprint_of_inputs(db: duckdb.DuckDBPyConnection) -> str:
    """Changes with any row that `read_inputs` reads, at a small part of its cost."""
    sources = [name for (name,) in db.sql(_RAW_TABLES).fetchall()]
    sources += ["calendar_departures", f"({_SET_ASIDE})", f"({_UNDELIVERED_EVENTS})"]
    sums = [f"(SELECT sum(hash(*COLUMNS(*))) FROM {source})" for source in sources]
    return str(db.sql(f"SELECT {', '.join(sums)}").fetchall())


def _quotes_of_table(db: duckdb.DuckDBPyConnection) -> pd.DataFrame:
    """A table is always scanned in the same order, so it can be read a column at a time, in half the memory."""
    columns = {}
    for name, expression in _QUOTE_COLUMNS.items():
        values = db.sql(f"SELECT {expression} FROM raw_quotes").to_arrow_table().column(0)
        columns[name] = _series(values)
    return pd.DataFrame(columns, copy=False)


def _quotes_of_view(db: duckdb.DuckDBPyConnection) -> pd.DataFrame:
    table = db.sql(f"SELECT {', '.join(_QUOTE_COLUMNS.values())} FROM quotes").to_arrow_table()
    columns = {name: _series(values) for name, values in zip(_QUOTE_COLUMNS, table.columns, strict=True)}
    return pd.DataFrame(columns, copy=False)


def _series(values: pa.ChunkedArray) -> pd.Series:
    """Texts become categories."""
    if pa.types.is_string(values.type):
        values = values.dictionary_encode()
    return values.to_pandas()


def _with_timestamps(table: pa.Table) -> pa.Table:
    """pandas would otherwise hold each date as a Python object."""
    fields = [field.with_type(pa.timestamp("us")) if field.type == pa.date32() else field for field in table.schema]
    return table.cast(pa.schema(fields))
