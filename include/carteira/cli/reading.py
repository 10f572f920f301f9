"""Commands that say what is in an index, and why: composition, explain, forecast and indices."""

from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from carteira.cli.composition_text import composition_lines, explanation_lines
from carteira.cli.forecast_text import forecast_lines, prospect_lines
from carteira.cli.options import FORMAT, Format, Index, Output, Period, Stage, day_option
from carteira.cli.output import deliver, published, show
from carteira.files import replacing
from carteira.home import Home
from carteira.reports.grid import Column, grid

if TYPE_CHECKING:
    from carteira.reports.explain import Explanation

_INDEX_COLUMNS = (
    Column("Index", "index_code"),
    Column("Name", "name"),
    Column("Period", "period"),
    Column("Stage", "stage"),
    Column("Members", "members", "d"),
    Column("Status", "status"),
)


def composition(
    index: Index,
    period: Period = None,
    stage: Stage = None,
    revision: Annotated[int | None, typer.Option(help="An earlier revision. By default, the newest.")] = None,
    format: Annotated[Literal["table", "csv", "json", "csv-br", "xlsx", "parquet", "b3"] | None, FORMAT] = None,
    output: Output = None,
) -> None:
    """Print or export an index's members and weights."""
    from carteira.reports import compositions, exports

    with published() as db:
        found = compositions.load(db, index, period, stage, revision)
        lines = partial(composition_lines, found)
        deliver(exports.as_table(found), lines, format, output, partial(exports.export, db, found))


def explain(
    index: Index,
    ticker: Annotated[str, typer.Argument(help="Any code that the asset has had.", show_default=False)],
    period: Period = None,
    stage: Stage = None,
    working: Annotated[
        Path | None,
        typer.Option(metavar="FILE", dir_okay=False, help="Also write the calculation to this .xlsx, with formulas."),
    ] = None,
) -> None:
    """Say why an asset is in an index or out of it, with the clause and the margin, and its latest forecast."""
    if working and working.suffix.lower() != ".xlsx":
        raise typer.BadParameter("the name must end in .xlsx", param_hint="--working")
    from carteira.reports import prospects
    from carteira.reports.explain import explain as explain_asset

    with published() as db:
        explanation = explain_asset(db, index, ticker, period, stage)
        prospect = prospects.latest(db, explanation.composition.index_code, explanation.security)
    show(explanation_lines(explanation))
    if prospect:
        show(prospect_lines(prospect))
    if working:
        _write_working(explanation, working.expanduser())


def _write_working(explanation: "Explanation", file: Path) -> None:
    from carteira.working.workbook import workbook_for

    content = workbook_for(Home.from_environment(), explanation)
    with replacing(file) as scratch:
        scratch.write_bytes(content)
    typer.echo(f"The workbook is in {file}", err=True)


def forecast(
    index: Index,
    as_of: Annotated[date | None, day_option("--as-of", "An earlier evening. By default, the latest.")] = None,
    as_if_tonight: Annotated[
        bool, typer.Option("--as-if-tonight", help="Take that evening as the cut-off. Computed now; no probabilities.")
    ] = False,
    every_candidate: Annotated[
        bool, typer.Option("--all", help="In a file, give every candidate a row, with those in doubt first.")
    ] = False,
    format: Format = None,
    output: Output = None,
) -> None:
    """Forecast the next portfolio: the names in doubt, their probabilities, and what it would take."""
    from carteira.reports.forecast import load
    from carteira.reports.forecast_export import as_plain_table, as_table

    with published() as db:
        if as_if_tonight:
            from carteira.reports.as_if_tonight import compute

            found = compute(db, Home.from_environment(), index, as_of)
            table = as_plain_table(found, every_candidate)
        else:
            found = load(db, index, as_of)
            table = as_table(found, every_candidate)
    deliver(table, partial(forecast_lines, found), format, output)


def indices(format: Format = None, output: Output = None) -> None:
    """List the indices that run, the latest stage of each, and what any of them needs."""
    from carteira.reports.summaries import index_table

    with published() as db:
        table = index_table(db)
    deliver(table, partial(grid, table.rows, _INDEX_COLUMNS), format, output)


def register(app: typer.Typer) -> None:
    for command in (composition, explain, forecast, indices):
        app.command()(command)
