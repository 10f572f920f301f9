"""The command that checks the data folder: doctor."""

from collections import Counter

import typer

from carteira.cli.output import show
from carteira.home import Home


def doctor() -> None:
    """Check the data, the archive and the settings, and say what mends each fault. Exits with 1 on an error."""
    from carteira.reports.doctor import examine
    from carteira.reports.findings import Severity

    home = Home.from_environment()
    found = examine(home)
    for finding in found:
        details = [*finding.detail.splitlines(), f"To mend: {finding.mend}"]
        show([f"{finding.severity.upper()}: {finding.title}", *(f"    {line}" for line in details)])
    counts = Counter(finding.severity for finding in found)
    show([f"{home.root}: errors {counts[Severity.ERROR]}, warnings {counts[Severity.WARNING]}"])
    if counts[Severity.ERROR]:
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(doctor)
