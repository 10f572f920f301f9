"""Reads the raw tables for the market layer."""

import duckdb
import pandas as pd
import pyarrow as pa

from carteira.market.inputs import MarketInputs

_QUOTES = """
    SELECT date::TIMESTAMP AS date, ticker, open::FLOAT AS open, close, trades::DOUBLE AS trades,
        quantity::DOUBLE AS quantity, volume, bdi::FLOAT AS bdi, distribution::FLOAT AS distribution,
        ex_mark, segment
    FROM quotes"""
_CODES = """
    SELECT ticker, isin, share_class, arg_max(name, date) AS name, arg_max(bdi, date)::DOUBLE AS bdi,
        arg_min(bdi, date)::DOUBLE AS first_bdi, arg_min(name, date) AS first_name,
        min(date) AS first_date, max(date) AS last_date
    FROM quotes GROUP BY ALL ORDER BY ALL"""
_STATED_TRADES = "SELECT date, ticker FROM raw_quotes WHERE origin = 'user' AND distribution IS NULL AND trades > 0"
# A row whose date cannot be read counts from the last day of its file.
_SET_ASIDE = """
    SELECT coalesce(date, last_date, received_at::DATE) AS date, dataset, ticker, issuer, index_code, reason
    FROM set_aside_rows LEFT JOIN batches USING (batch_id) WHERE NOT settled ORDER BY ALL"""
_RAW = ["cash_events", "share_events", "handouts", "ticker_changes", "companies"]
_RAW += ["share_counts", "free_float", "class_floats", "registered_securities", "sectors", "eligibility"]


def read_inputs(db: duckdb.DuckDBPyConnection) -> MarketInputs:
    """Everything in a fixed order, so that results never depend on the order in which files arrived."""

    def read(sql: str) -> pd.DataFrame:
        return _frame(db.sql(sql).to_arrow_table())

    return MarketInputs(
        quotes=_frame(db.sql(_QUOTES).to_arrow_table(), strings_to_categorical=True),
        codes=read(_CODES),
        stated_trades=read(_STATED_TRADES),
        failures=read(
            "SELECT subject, since FROM fetch_failures WHERE feed IN ('events', 'funds', 'bdrs') ORDER BY ALL"
        ),
        set_aside=read(_SET_ASIDE),
        portfolios=read("FROM official_portfolios ORDER BY ALL"),
        levels=read("FROM official_levels ORDER BY ALL"),
        **{name: read(f"FROM raw_{name} ORDER BY ALL") for name in _RAW},
    )


def _frame(table: pa.Table, strings_to_categorical: bool = False) -> pd.DataFrame:
    fields = [field.with_type(pa.timestamp("us")) if field.type == pa.date32() else field for field in table.schema]
    return table.cast(pa.schema(fields)).to_pandas(strings_to_categorical=strings_to_categorical)
