"""Writes the daily metrics, and the trade counts that were repaired for them."""

from datetime import date

import numpy as np
import pyarrow as pa

from carteira.errors import CarteiraError
from carteira.market.market import Market
from carteira.metrics.catalogue import PUBLISHED
from carteira.metrics.daily import daily_spans
from carteira.metrics.measures import Measures
from carteira.metrics.span import Span
from carteira.metrics.turnover import Turnover
from carteira.warehouse.store import Warehouse

# Enough to make each insert worth its cost, and few enough to keep a backfill's memory small.
_ROWS_PER_INSERT = 100_000


def write_metrics(warehouse: Warehouse, measures: Measures, since: date) -> None:
    """Replace the metrics and the repaired trade counts from `since` on."""
    _require_columns(warehouse)
    for table in ("metrics", "trade_repairs"):
        warehouse.execute(f"DELETE FROM {table} WHERE date >= ?", since)
    market = measures.market
    first_row = market.panel.row_from(since)
    if first_row > market.panel.last_row or not market.count:
        return

    waiting: list[pa.Table] = []
    for span in daily_spans(measures.workspace, first_row):
        waiting.append(_metric_rows(span))
        if sum(map(len, waiting)) >= _ROWS_PER_INSERT:
            warehouse.insert("metrics", pa.concat_tables(waiting))
            waiting = []
    if waiting:
        warehouse.insert("metrics", pa.concat_tables(waiting))
    warehouse.insert("trade_repairs", _repair_rows(measures, first_row))


def _require_columns(warehouse: Warehouse) -> None:
    columns = warehouse.db.table("metrics").columns
    for metric in PUBLISHED:
        if metric.name not in columns:
            raise CarteiraError(
                f"the metric {metric.name!r} is declared as published, but the table `metrics` has no such column; "
                "add it in a migration, as docs/extending.md shows"
            )


def _metric_rows(span: Span) -> pa.Table:
    days, columns = np.nonzero(span.cut(span.market.panel.quoted))
    rows = _dates_and_tickers(span.market, span.first_row + days, span.securities[columns])
    for metric in PUBLISHED:
        values = span.once(metric.function)[days, columns]
        rows[metric.name] = pa.array(values, from_pandas=True)  # NaN becomes NULL
    return pa.table(rows)


def _repair_rows(measures: Measures, first_row: int) -> pa.Table:
    market = measures.market
    repairs = measures.workspace.once(Turnover).repairs(first_row)
    rows = _dates_and_tickers(market, repairs.rows, repairs.securities)
    rows["printed"] = pa.array(market.panel.trades[repairs.rows, repairs.securities])
    rows["repaired"] = pa.array(repairs.values)
    return pa.table(rows)


def _dates_and_tickers(market: Market, rows: np.ndarray, securities: np.ndarray) -> dict[str, pa.Array]:
    days = market.panel.days[rows]
    tickers = market.identity.ticker_on(securities, days)
    return {"date": pa.array(days), "ticker": pa.array(tickers, pa.string())}
