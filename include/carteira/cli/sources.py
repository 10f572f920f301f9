"""The command that tries B3's and CVM's feeds."""

from pathlib import Path
from typing import Annotated

import typer

from carteira.cli.output import show
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.reports.tables import printable


def check_sources(
    save: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the raw replies here, without credentials.")
    ] = None,
) -> None:
    """Ask each feed one small question, and say what to do if it fails. Exits with 1 if a run would fail."""
    from carteira.feeds.feed import Need
    from carteira.settings import load_settings
    from carteira.source_check import check, report

    folder = save.expanduser() if save else None
    outcomes = check.check_sources(load_settings(Home.from_environment()), folder)
    told = report.tell(outcomes, lambda line: print(printable(line), flush=True))
    show([""])
    if folder:
        show([f"The replies are in {folder}."])
    if report.failing(told, Need.VITAL, Need.ESSENTIAL):
        raise CarteiraError(report.conclusion(told))
    show([report.conclusion(told)])


def register(app: typer.Typer) -> None:
    app.command("check-sources")(check_sources)
