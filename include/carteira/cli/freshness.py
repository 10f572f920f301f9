"""The command for monitors: check-results."""

import typer

from carteira.cli.output import show
from carteira.home import Home


def check_results() -> None:
    """Exit with 1 if last night's results are not published. It works while Airflow is down, and beside a run."""
    from carteira.orchestration.freshness import day_due, freshness_on
    from carteira.settings import load_settings

    home = Home.from_environment()
    settings = load_settings(home)
    freshness = freshness_on(home, settings, day_due(settings))
    if not freshness.is_fresh:
        show([f"STALE: the results of {freshness.day} are due", *(f"    {fault}" for fault in freshness.faults)])
        raise typer.Exit(1)
    show([f"FRESH: the results of {freshness.day} are published"])


def register(app: typer.Typer) -> None:
    app.command()(check_results)
