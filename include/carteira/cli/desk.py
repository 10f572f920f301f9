"""Commands for following an index: calendar, levels and trades."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from carteira.cli.composition_text import heading
from carteira.cli.options import Format, Index, Output, Period, day_option
from carteira.cli.output import deliver, published
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.reports.grid import Column, grid
from carteira.reports.tables import Table

if TYPE_CHECKING:
    from carteira.reports.trades import Trades
    from carteira.user_files.holdings import Holdings

_CALENDAR_COLUMNS = (
    Column("Period", "period"),
    Column("Stage", "stage"),
    Column("B3 publishes", "publish_date"),
    Column("Cut-off", "cutoff_date"),
    Column("Start", "start_date"),
)
_RETURN_COLUMNS = (
    Column("Return", "return", "+.3%"),
    Column("B3's level", "b3_level", ",.2f"),
    Column("Return less B3's, bp", "difference_bp", "+z.2f"),
)
_ORDER_COLUMNS = (
    Column("Ticker", "ticker"),
    Column("Side", "side"),
    Column("Held", "held", ","),
    Column("Target", "target", ","),
    Column("Round lot", "round_lot", ","),
    Column("Odd lot", "odd_lot", ","),
    Column("Price", "price", ",.2f"),
    Column("Value", "value", "+,.2f"),
    Column("Weight", "target_weight", ".3%"),
    Column("Days of volume", "days_of_volume", ".3f"),
)


def calendar(
    year: Annotated[int | None, typer.Option(min=2006, max=2099, help="By default, this period and a year on.")] = None,
    index: Annotated[str | None, typer.Option(help="For an index with a calendar of its own, such as ISEE.")] = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """Print the dates of previews, cut-offs and starts. It needs no data."""
    from carteira.calendar import Schedule, today
    from carteira.settings import load_settings

    home = Home.from_environment()
    annual = _is_annual(home, index.upper()) if index else False
    schedule = Schedule(load_settings(home).calendar, annual=annual)
    if year:
        periods = schedule.periods(f"{year}-01", f"{year}-12")
    else:
        in_force = schedule.period_of(today())
        periods = schedule.periods(in_force, schedule.shift(in_force, 12 // schedule.months))
    rows = [asdict(stage) for period in periods for stage in schedule.stages(period)]
    types = {"period": str, "stage": str, "publish_date": date, "cutoff_date": date, "start_date": date}
    table = Table("calendar", types, rows, rows_name="stages")
    deliver(table, partial(grid, rows, _CALENDAR_COLUMNS), format, output)


def _is_annual(home: Home, code: str) -> bool:
    from carteira.indices.definition import Catalogue

    definitions = Catalogue(home.definitions).definitions
    if code not in definitions:
        raise CarteiraError(f"no index {code}; there are {', '.join(definitions)}")
    return definitions[code].calendar == "annual"


def levels(
    index: Index,
    portfolio: Annotated[
        Literal["computed", "b3"], typer.Option(case_sensitive=False, help="Ours, or B3's through our calculator.")
    ] = "computed",
    variant: Annotated[
        Literal["total_return", "price_return"], typer.Option(case_sensitive=False, help="With cash, or without.")
    ] = "total_return",
    first: Annotated[date | None, day_option("--from", "First day. By default, the first held.")] = None,
    last: Annotated[date | None, day_option("--to", "Last day. By default, the last held.")] = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """Print an index's daily levels beside B3's."""
    from carteira.reports import series

    with published() as db:
        table = series.levels(db, index, portfolio, variant, first, last)
    deliver(table, partial(_level_lines, table), format, output)


def _level_lines(table: Table) -> Iterator[str]:
    yield "{index_code}, {portfolio} portfolio, {variant}".format(**table.facts)
    latest = table.rows[-1]
    if latest["carried_from"]:
        source = "B3's close"
        if latest["carried_from"] < latest["date"]:
            source += f" of {latest['carried_from']}, carried on by our returns"
        yield f"{latest['carried_level']:,.2f} on {latest['date']}: {source}"
        columns = [Column("Level", "carried_level", ",.2f"), *_RETURN_COLUMNS, Column("Our own chain", "level", ",.2f")]
    else:
        columns = [Column("Level", "level", ",.2f"), *_RETURN_COLUMNS]
    yield ""
    yield from grid(table.rows, [Column("Date", "date"), *columns])


def trades(
    index: Index,
    period: Period = None,
    aum: Annotated[float | None, typer.Option(metavar="AMOUNT", help="The fund's value in R$, cash included.")] = None,
    holdings: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Tickers and quantities. By default, the outgoing portfolio.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(metavar="point|comma", help="That file's decimal mark.")] = None,
    encoding: Annotated[str | None, typer.Option(help="That file's text encoding.")] = None,
    format: Format = None,
    output: Output = None,
) -> None:
    """List the orders that move a fund to a period's portfolio."""
    from carteira.reports.trades import plan

    with published() as db:
        if holdings:
            positions = _read_holdings(holdings.expanduser(), decimal, encoding)
            found = plan(db, index, period, aum, positions.quantities, skip_unpriced=positions.is_b3s_export)
            found.warnings.extend(positions.warnings)
        else:
            found = plan(db, index, period, aum)
    deliver(found.as_table(), partial(_trade_lines, found), format, output)


def _read_holdings(file: Path, decimal: str | None, encoding: str | None) -> "Holdings":
    from carteira.reading import limits
    from carteira.reading.options import ImportOptions
    from carteira.user_files import holdings

    limits.enforce(str(file), file.stat().st_size, limits.MAX_TABLE_BYTES, "bytes for a table")
    return holdings.parse(file.read_bytes(), str(file), ImportOptions(decimal=decimal, encoding=encoding))


def _trade_lines(found: "Trades") -> Iterator[str]:
    from carteira.reports.trades import Side

    yield heading(found.composition)
    yield f"Orders for R$ {found.aum:,.2f} at the closes of {found.priced_on}"
    yield ""
    yield from grid(found.orders, _ORDER_COLUMNS)
    yield ""
    yield f"Buy R$ {found.total(Side.BUY):,.2f}; sell R$ {found.total(Side.SELL):,.2f}; turnover {found.turnover:.2%}"
    yield f"Leftover cash: R$ {found.leftover_cash:,.2f}, before costs"


def register(app: typer.Typer) -> None:
    for command in (calendar, levels, trades):
        app.command()(command)
