"""Arguments and options that several commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

FORMAT = typer.Option(case_sensitive=False, help="By default a table, or what the suffix of --output says.")

Index = Annotated[str, typer.Argument(help="An index code, such as IBLV.", show_default=False)]
Period = Annotated[str | None, typer.Option(metavar="YYYY-MM", help="Its first month. By default, the latest.")]
Stage = Annotated[str | None, typer.Option(help="preview1, preview2, preview3 or final. By default, the latest.")]
Format = Annotated[Literal["table", "csv", "json", "csv-br", "xlsx", "parquet"] | None, FORMAT]
Output = Annotated[Path | None, typer.Option(metavar="FILE", help="Write to this file instead of stdout.")]


def day_option(flag: str, help: str) -> Any:
    return typer.Option(flag, parser=_day, metavar="YYYY-MM-DD", help=help)


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a day written as YYYY-MM-DD") from None
