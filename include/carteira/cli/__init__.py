"""The `carteira` command. Commands import what they need when they run, so that `--help` stays quick."""

import gc
import logging
import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Annotated

import typer

from carteira.cli import (
    backup,
    checks,
    data,
    desk,
    flows,
    freshness,
    reading,
    reconcile,
    report,
    research,
    serve,
    sources,
)
from carteira.errors import CarteiraError
from carteira.release import VERSION, engine_fingerprint

app = typer.Typer(
    help="Rebuilds B3's indices from public files. Not affiliated with B3. The data folder is $CARTEIRA_HOME.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
serve.register(app)
data.register(app)
backup.register(app)
reading.register(app)
desk.register(app)
flows.register(app)
checks.register(app)
freshness.register(app)
sources.register(app)
reconcile.register(app)
report.register(app)
research.register(app)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"carteira {VERSION} (engine {engine_fingerprint()})")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version and exit.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Options that come before any command."""


def _log_to_stderr() -> None:
    progress = logging.StreamHandler(sys.stderr)
    progress.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))
    logger = logging.getLogger("carteira")
    logger.addHandler(progress)
    logger.setLevel(logging.INFO)
    logger.propagate = False


def _validation_worker(arguments: list[str]) -> AbstractContextManager[None]:
    """For a command that will validate: a second process, started before anything heavy is imported."""
    loads_data = bool(arguments) and arguments[0] in ("run", "import", "rebuild")
    if not loads_data or "--help" in arguments or "--offline" in arguments:
        return nullcontext()
    from carteira.quality import worker

    return worker.running()


def main() -> None:
    _log_to_stderr()
    # The libraries keep millions of objects for good, and sweeping them again and again costs a second of each run.
    gc.set_threshold(200_000)
    try:
        with _validation_worker(sys.argv[1:]):
            app()
    except (CarteiraError, OSError) as error:
        sys.exit(f"error: {error}")
    finally:
        gc.freeze()
