"""The command that writes the rebalance report."""

from pathlib import Path
from typing import Annotated

import typer

from carteira.files import replacing
from carteira.home import Home


def report(
    output: Annotated[Path, typer.Option("--output", "-o", dir_okay=False, help="The file to write.")] = Path(
        "report.html"
    ),
    period: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="By default, the latest.")] = None,
    index: Annotated[
        list[str] | None, typer.Option(metavar="CODE", help="Repeat for several. By default, all.")
    ] = None,
) -> None:
    """Write a rebalance report as one HTML file that needs no network."""
    from carteira.warehouse.published import open_published
    from carteira.web.report import build

    with open_published(Home.from_environment()) as db:
        html = build(db, period, [code for given in index or () for code in given.split(",")])
    with replacing(output) as scratch:
        scratch.write_text(html, encoding="utf-8")
    print(output)


def register(app: typer.Typer) -> None:
    app.command()(report)
