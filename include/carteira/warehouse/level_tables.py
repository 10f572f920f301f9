"""Writes levels, holdings and the reducer's ledger."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from carteira.indices.levels.calculator import Track
from carteira.indices.levels.chaining import NO_ANCHOR, chain_levels
from carteira.indices.levels.ledger import NO_SECURITY
from carteira.market.market import Market
from carteira.warehouse.store import Warehouse

_VARIANTS = ("total_return", "price_return")
# Each table of a track, with the column that dates its rows.
_TRACK_TABLES = {"level_steps": "date", "portfolio_events": "date", "holding_spans": "first_date"}
_DELETE_REDONE = """
    DELETE FROM {table} stored USING redone
    WHERE stored.index_code = redone.index_code AND stored.portfolio = redone.portfolio
        AND stored.{dated_by} >= redone.since"""
# A rebalance starts from the outgoing portfolio's last value; the first of a series has none, and changes nothing.
_INSERT_EVENTS = """
    INSERT INTO portfolio_events BY NAME
    SELECT e.* EXCLUDE (eve, value_before), coalesce(e.value_before, s.market_value, e.value_after) AS value_before
    FROM events e LEFT JOIN level_steps s ON (s.index_code, s.portfolio, s.date) = (e.index_code, e.portfolio, e.eve)"""
_STEPS_BY_SERIES = """
    SELECT index_code, portfolio, list(date) AS days, list(total_return) AS total_return,
        list(price_return) AS price_return
    FROM level_steps WHERE list_contains(?, index_code) GROUP BY ALL ORDER BY index_code, portfolio"""


class PortfolioKind(StrEnum):
    """As stored in the column `portfolio`."""

    COMPUTED = "computed"  # our compositions
    B3 = "b3"  # B3's portfolios, through our calculator


class Series(NamedTuple):
    index_code: str
    portfolio: PortfolioKind


@dataclass(frozen=True)
class Anchors:
    """What an index's chained steps are scaled to."""

    known_levels: np.ndarray  # by row; NaN where there is none
    base_value: float  # for a run of days that meets no known level


def write_tracks(
    warehouse: Warehouse, market: Market, first_days: dict[Series, date], tracks: dict[Series, list[Track]]
) -> None:
    """Replace each series from its day in `first_days`, which is the start of a period."""
    _delete_from(warehouse, first_days)
    steps = []
    spans = []
    events = []
    for series, periods in tracks.items():
        for track in periods:
            steps.append(_of_series(series, _step_columns(market, track)))
            spans.append(_of_series(series, _span_columns(market, track)))
            events.append(_of_series(series, _event_columns(market, track)))
    if not steps:
        return
    warehouse.insert("level_steps", _joined(steps))
    warehouse.insert("holding_spans", _joined(spans))
    with warehouse.registered("events", _joined(events)):
        warehouse.execute(_INSERT_EVENTS)


def write_levels(warehouse: Warehouse, market: Market, anchors: dict[str, Anchors]) -> None:
    """Chain the stored steps of each index in `anchors`."""
    index_codes = list(anchors)
    stored = warehouse.db.execute(_STEPS_BY_SERIES, [index_codes]).df()
    levels = []
    for steps in stored.to_dict("records"):
        series = Series(steps["index_code"], PortfolioKind(steps["portfolio"]))
        days = np.asarray(steps["days"], dtype="datetime64[D]")
        in_order = np.argsort(days)
        for variant in _VARIANTS:
            growth = np.asarray(steps[variant])[in_order]
            columns = _level_columns(market, days[in_order], growth, anchors[series.index_code])
            columns["variant"] = pa.repeat(variant, len(columns["date"]))
            levels.append(_of_series(series, columns))
    warehouse.execute("DELETE FROM index_levels WHERE list_contains(?, index_code)", index_codes)
    if levels:
        warehouse.insert("index_levels", _joined(levels))


def _delete_from(warehouse: Warehouse, first_days: dict[Series, date]) -> None:
    if not first_days:
        return
    redone = [series._asdict() | {"since": day} for series, day in first_days.items()]
    with warehouse.registered("redone", pa.Table.from_pylist(redone)):
        for table, dated_by in _TRACK_TABLES.items():
            warehouse.execute(_DELETE_REDONE.format(table=table, dated_by=dated_by))


def _step_columns(market: Market, track: Track) -> dict[str, pa.Array]:
    steps = track.days
    return {
        "date": pa.array(market.panel.days[steps.row]),
        "market_value": _numbers(steps.market_value),
        "total_return": _numbers(steps.total_return),
        "price_return": _numbers(steps.price_return),
    }


def _span_columns(market: Market, track: Track) -> dict[str, pa.Array]:
    spans = track.holdings
    first_days = market.panel.days[spans.first_row]
    return {
        "ticker": pa.array(market.identity.ticker_on(spans.security, first_days), pa.string()),
        "first_date": pa.array(first_days),
        "last_date": pa.array(market.panel.days[spans.last_row]),
        "quantity": _numbers(spans.quantity),
    }


def _event_columns(market: Market, track: Track) -> dict[str, pa.Array]:
    ledger = track.ledger
    eves = market.panel.days[ledger.row - 1]
    has_no_asset = ledger.security == NO_SECURITY  # a rebalance
    tickers = market.identity.ticker_on(np.where(has_no_asset, 0, ledger.security), eves)
    first_of_its_day = np.searchsorted(ledger.row, ledger.row)
    return {
        "date": pa.array(market.panel.days[ledger.row]),
        "eve": pa.array(eves),
        "sequence": pa.array(np.arange(len(ledger.row)) - first_of_its_day),
        "ticker": pa.array(tickers, pa.string(), mask=has_no_asset),
        "cause": pa.array(ledger.cause, pa.string()),
        "value_before": _numbers(ledger.value_before),
        "value_after": _numbers(ledger.value_after),
    }


def _level_columns(market: Market, days: np.ndarray, growth: np.ndarray, anchors: Anchors) -> dict[str, pa.Array]:
    all_days = market.panel.days
    rows = np.searchsorted(all_days, days, side="right") - 1
    levels = chain_levels(rows, growth, anchors.known_levels, anchors.base_value)
    return {
        "date": pa.array(all_days[levels.row]),
        "level": _numbers(levels.level),
        "anchor_date": pa.array(all_days[levels.anchor_row], mask=levels.anchor_row == NO_ANCHOR),
    }


def _numbers(values: np.ndarray) -> pa.Array:
    return pa.array(values, pa.float64(), from_pandas=True)  # NaN becomes NULL


def _of_series(series: Series, columns: dict[str, pa.Array]) -> pa.Table:
    rows = pa.table(columns)
    rows = rows.append_column("index_code", pa.repeat(series.index_code, len(rows)))
    return rows.append_column("portfolio", pa.repeat(series.portfolio.value, len(rows)))


def _joined(tables: list[pa.Table]) -> pa.Table:
    """In one piece, since DuckDB pays for each."""
    return pa.concat_tables(tables).combine_chunks()
