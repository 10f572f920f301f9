"""The command that writes the rebalance report."""

from pathlib import Path
from typing import Annotated

import typer

from carteira.cli.output import published
from carteira.files import replacing
from carteira.home import Home
from carteira.language import ENGLISH, LANGUAGES, find_language

_DEFAULT_FILE = Path("report.html")
_TAGS = " or ".join(language.tag for language in LANGUAGES)


def report(
    output: Annotated[Path, typer.Option("--output", "-o", dir_okay=False, help="The file to write.")] = _DEFAULT_FILE,
    period: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="By default, the latest.")] = None,
    index: Annotated[
        list[str] | None, typer.Option(metavar="CODE", help="Repeat for several. By default, all.")
    ] = None,
    language: Annotated[str, typer.Option(metavar="TAG", help=f"{_TAGS}.")] = ENGLISH.tag,
) -> None:
    """Write a rebalance report as one HTML file that needs no network."""
    from carteira.web.report import build

    chosen = find_language(language)
    if chosen is None:
        raise typer.BadParameter(f"there is no report in {language!r}; give {_TAGS}", param_hint="--language")
    codes = ",".join(index).split(",") if index else []
    with published() as db:
        html = build(db, Home.from_environment(), period, codes, chosen)
    with replacing(output) as scratch:
        scratch.write_text(html, encoding="utf-8")
    print(output)


def register(app: typer.Typer) -> None:
    app.command()(report)
