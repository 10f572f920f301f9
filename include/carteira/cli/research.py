"""Commands for users' own indices: backtest and example."""

from datetime import date
from typing import Annotated

import typer

from carteira.cli.options import Format, Output, day_option
from carteira.cli.output import deliver, published, show
from carteira.errors import CarteiraError
from carteira.reports.tables import Table


def backtest(
    file: Annotated[str, typer.Argument(help="A definition file, an example's name or an index's code.")],
    first: Annotated[date, day_option("--from", "The first day.")],
    last: Annotated[date, day_option("--to", "The last day.")],
    benchmark: Annotated[str, typer.Option(metavar="CODE", help="The index to compare with.")] = "IBOV",
    format: Format = None,
    output: Output = None,
) -> None:
    """Run an index definition over past days, without touching published results."""
    from carteira import api
    from carteira.reports.lookup import synthetic_notes

    result = api.backtest(file, first, last, benchmark)
    with published() as db:
        notes = synthetic_notes(db)
    summary = result.summary.to_dict()
    rows = result.levels.assign(date=result.levels.date.dt.date).to_dict("records")
    columns = {"date": date, "level": float, "benchmark": float}
    table = Table(f"{summary['index']}-backtest", columns, rows, notes=notes, details={"summary": summary})
    lines = [_summary_line(name, value) for name, value in summary.items()]
    deliver(table, lambda: lines, format, output)


def _summary_line(name: str, value: object) -> str:
    label = name.replace("_", " ").capitalize()
    figure = f"{value:.2%}" if isinstance(value, float) else str(value)
    return f"{label:<24}{figure:>16}"


def example(
    name: Annotated[str | None, typer.Argument(help="An example's name, or a B3 index's code.")] = None,
) -> None:
    """List the shipped index definitions, or print one to start your own from."""
    from carteira.indices.definition import BUILT_IN, EXAMPLES

    files = {file.stem: file for file in sorted(EXAMPLES.glob("*.toml"))}
    for file in sorted(BUILT_IN.glob("*.toml")):
        _position, code = file.stem.split("_", 1)
        files[code] = file
    if name is None:
        show(files)
    elif name.lower() in files:
        show(files[name.lower()].read_text(encoding="utf-8").splitlines())
    else:
        raise CarteiraError(f"no example {name}; there are {', '.join(files)}")


def register(app: typer.Typer) -> None:
    for command in (backtest, example):
        app.command()(command)
