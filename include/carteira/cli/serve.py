"""Commands that run Airflow."""

import os
import signal
import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from carteira.home import Home

Port = Annotated[int, typer.Option(min=0, max=65535, help="Port of the Airflow UI; 0 picks a free one.")]


def demo(
    exit_when_done: Annotated[bool, typer.Option("--exit", help="Stop once the compositions are printed.")] = False,
    folder: Annotated[Path, typer.Option(help="The demo's own data folder.")] = Path("~/.carteira-demo"),
    port: Port = 8080,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the synthetic market.")] = 1,
) -> None:
    """Run the DAGs on a synthetic market, with no network, and leave Airflow up."""
    from carteira.orchestration.demo import run_demo

    _stop_cleanly_on_signals()
    run_demo(Home(folder.expanduser().resolve()), port, seed, stay=not exit_when_done)


def up(
    first: Annotated[
        datetime | None,
        typer.Option("--from", formats=["%Y-%m-%d"], metavar="DAY", help="Compute indices from this day on."),
    ] = None,
    host: Annotated[str, typer.Option(help="Address that the Airflow UI listens on.")] = "127.0.0.1",
    port: Port = 8080,
) -> None:
    """Run Airflow against B3 until stopped, loading history on the first start."""
    from carteira.orchestration.service import run_service

    _stop_cleanly_on_signals()
    run_service(Home.from_environment(), host, port, first.date() if first else None)


def airflow(context: typer.Context) -> None:
    """Run an `airflow` command on the instance that `carteira up` uses."""
    from carteira.orchestration.instance import AIRFLOW, Instance

    os.execve(AIRFLOW[0], [*AIRFLOW, *context.args], Instance(Home.from_environment()).environment())


def _stop_cleanly_on_signals() -> None:
    """Unwind, so that Airflow's processes are stopped; a second signal must not cut that short."""
    stops = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

    def stop(number: int, frame: object) -> None:
        for each in stops:
            signal.signal(each, signal.SIG_IGN)
        sys.exit(128 + number)

    for each in stops:
        under_nohup = each == signal.SIGHUP and signal.getsignal(each) == signal.SIG_IGN
        if not under_nohup:
            signal.signal(each, stop)


def register(app: typer.Typer) -> None:
    app.command()(demo)
    app.command()(up)
    passed_on = {"allow_extra_args": True, "ignore_unknown_options": True}
    app.command(context_settings=passed_on, add_help_option=False)(airflow)
