"""Reads the raw tables for the market layer."""

import duckdb
import pandas as pd

from carteira.market.inputs import MarketInputs
from carteira.warehouse.frames import fingerprint_of, read_frame
from carteira.warehouse.quotes import StoredQuotes, read_quotes

_UNDELIVERED_EVENTS = "SELECT subject, since FROM fetch_failures WHERE feed IN ('events', 'funds', 'bdrs') ORDER BY ALL"
# A row whose date cannot be read counts from the last day of its file.
_SET_ASIDE = """
    SELECT coalesce(date, last_date, received_at::DATE) AS date, dataset, ticker, issuer, index_code, reason
    FROM set_aside_rows LEFT JOIN batches USING (batch_id) WHERE NOT settled ORDER BY ALL"""
_SMALL_RAW_TABLES = """
    SELECT table_name FROM duckdb_tables()
    WHERE starts_with(table_name, 'raw_') AND table_name <> 'raw_quotes' AND NOT temporary ORDER BY table_name"""


def read_inputs(db: duckdb.DuckDBPyConnection, quotes: StoredQuotes | None = None) -> MarketInputs:
    """Pass `quotes` if they are read already. The rest is sorted, so that the order of arrival changes no result."""

    def read_table(name: str) -> pd.DataFrame:
        return read_frame(db, f"FROM {name} ORDER BY ALL")

    quotes = quotes or read_quotes(db)
    return MarketInputs(
        quotes=quotes.rows,
        codes=quotes.codes,
        stated_trades=quotes.stated_trades,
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
        set_aside=read_frame(db, _SET_ASIDE),
        failures=read_frame(db, _UNDELIVERED_EVENTS),
    )


def fingerprint_besides_quotes(db: duckdb.DuckDBPyConnection) -> str:
    """Changes with any other stored row that results rest on. The raw table of a new feed counts by itself."""
    raw_tables = [name for (name,) in db.sql(_SMALL_RAW_TABLES).fetchall()]
    return fingerprint_of(db, *raw_tables, "calendar_departures", f"({_SET_ASIDE})", f"({_UNDELIVERED_EVENTS})")
