"""The command that lists what the money tracking the indices will buy and sell."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from carteira.cli.options import Format, Output, day_option
from carteira.cli.output import deliver, published
from carteira.home import Home
from carteira.reports.grid import Column, grid
from carteira.reports.tables import Table

if TYPE_CHECKING:
    from carteira.reports.flows.records import AssetFlow, Flows

_MILLION = 1e6
_INDEX_COLUMNS = (
    Column("Index", "index_code"),
    Column("Tracked, R$", "tracked", ",.0f"),
    Column("Expected purchases", "expected_purchases", ",.0f"),
    Column("If as forecast", "forecast_purchases", ",.0f"),
    Column("Turnover", "forecast_turnover", ".1%"),
    Column("Last error", "last_error", ".1%"),
    Column("In force", "in_force"),
)
_FLOW_COLUMNS = (
    Column("Expected, R$", "expected_value", "+z,.0f"),
    Column("Shares", "expected_shares", "+,"),
    Column("Days", "expected_days_of_volume", ".2f"),
    Column("If as forecast, R$", "forecast_value", "+z,.0f"),
    Column("Shares", "forecast_shares", "+,"),
    Column("Days", "forecast_days_of_volume", ".2f"),
)
_ASSET_COLUMNS = (Column("Ticker", "ticker"), *_FLOW_COLUMNS, Column("Expected by index, R$ million", "parts"))
_PART_COLUMNS = (
    Column("Ticker", "ticker"),
    Column("Index", "index_code"),
    Column("Move", "move"),
    Column("Probability", "probability", "s"),
    *_FLOW_COLUMNS,
    Column("If in, R$", "value_if_in", "+z,.0f"),
    Column("If out, R$", "value_if_out", "+z,.0f"),
)


def flows(
    as_of: Annotated[date | None, day_option("--as-of", "The evening of the forecasts. By default, the last.")] = None,
    index: Annotated[
        list[str] | None, typer.Option(metavar="CODE", help="Sum only this index. Repeat for several.")
    ] = None,
    ticker: Annotated[
        list[str] | None, typer.Option(metavar="CODE", help="List only this asset. Repeat for several.")
    ] = None,
    by_index: Annotated[bool, typer.Option("--by-index", help="One row for each asset and index.")] = False,
    volume_days: Annotated[
        int | None, typer.Option(metavar="DAYS", help="Trading days in the average volume. By default, 21.")
    ] = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """List what the money that tracks the indices will buy and sell at the next rebalance."""
    from carteira.reports.flows import exports, summing
    from carteira.reports.trades import VOLUME_DAYS
    from carteira.settings import load_settings

    tracked = load_settings(Home.from_environment()).flows.tracked
    days = VOLUME_DAYS if volume_days is None else volume_days
    with published() as db:
        found = summing.load(db, tracked, as_of, _codes(index), _codes(ticker), days)
    table = exports.by_index(found) if by_index else exports.by_asset(found)
    deliver(table, partial(_lines, found, table, by_index), format, output)


def _codes(options: list[str] | None) -> list[str]:
    """Each option may hold several, between commas."""
    return [code for code in ",".join(options or ()).split(",") if code.strip()]


def _lines(found: "Flows", table: Table, by_index: bool) -> Iterator[str]:
    from carteira.reports.lookup import PORTFOLIOS
    from carteira.results.forecasts import percent

    yield f"Flows at the rebalance of {found.period}, which starts on {found.start_date}"
    yield f"From the forecasts and closes of {found.as_of}. Purchases are positive, and sales negative"
    if found.left_out:
        yield f"Left out: {', '.join(found.left_out)}; see the notes"
    yield ""
    summaries = []
    for index in found.indices:
        summary: dict[str, Any] = {column.field: getattr(index, column.field, None) for column in _INDEX_COLUMNS}
        summaries.append(summary | {"in_force": PORTFOLIOS[index.outgoing]})
    yield from grid(summaries, _INDEX_COLUMNS)
    yield ""
    if by_index:
        rows = [row | {"probability": percent(row["probability"])} for row in table.rows]
        yield from grid(rows, _PART_COLUMNS)
    else:
        rows = [row | {"parts": _parts_text(asset)} for row, asset in zip(table.rows, found.assets, strict=True)]
        yield from grid(rows, _ASSET_COLUMNS)
    yield ""
    yield "Expected: each outcome counts by its probability. If as forecast: the forecast portfolio comes true"
    yield f"Days: of the average volume of the last {found.volume_days} trading days"
    yield "Last error: the active share of our last portfolio against B3's"


def _parts_text(asset: "AssetFlow") -> str:
    """As in `IBOV +120.50 (enters, 85% in), SMLL -3.20`."""
    texts = []
    for part in asset.parts:
        text = f"{part.index_code} {part.expected_value / _MILLION:+z,.2f}"
        remarks = []
        if part.enters_or_leaves:
            remarks.append(part.move.value)
        if part.is_in_doubt:
            remarks.append(f"{part.probability:.0%} in")
        texts.append(f"{text} ({', '.join(remarks)})" if remarks else text)
    return ", ".join(texts)


def register(app: typer.Typer) -> None:
    app.command()(flows)
