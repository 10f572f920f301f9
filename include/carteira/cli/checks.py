"""Commands that check results and the data folder: reconcile and doctor."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Annotated

import typer

from carteira.cli.output import Format, Output, deliver, grid, published, show
from carteira.home import Home

_PERIOD_COLUMNS = {
    "Index": "index_code",
    "Period": "period",
    "Stage": "stage",
    "Members": "members:d",
    "Missing": "missing:d",
    "Extra": "extra:d",
    "Set aside": "set_aside:d",
    "Active share": "active_share:.2%",
    "Median bp": "level_median_bp:.2f",
    "Worst bp": "level_max_bp:.1f",
}
_DIFFERENCE_COLUMNS = {
    "Index": "index_code",
    "Period": "period",
    "Kind": "kind",
    "What": "what",
    "Ours": "ours:.3%",
    "B3's": "official:.3%",
    "Likely cause": "why",
}


def reconcile(
    index: Annotated[str | None, typer.Argument(help="By default, the latest period of every index.")] = None,
    period: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="Only this period.")] = None,
    differences: Annotated[
        bool, typer.Option("--differences", help="List every difference; in a file, instead of the summary.")
    ] = False,
    format: Format = None,
    output: Output = None,
) -> None:
    """Compare members, weights and levels with B3's, and give the likely cause of each difference."""
    from carteira.reports.summaries import reconciliation

    with published() as db:
        periods, found = reconciliation(db, index, period)
    # Weights and days are many, so they are listed for one period of one index, or on request.
    kinds = ["missing", "extra"] * bool(index) + ["weight", "level"] * bool(index and period)
    listed = [row for row in found.rows if differences or row["kind"] in kinds]
    table = found if differences else replace(periods, details={"differences": found.rows})
    deliver(table, partial(_reconciliation_lines, periods.rows, found.rows, listed), format, output)


def _reconciliation_lines(periods: list[dict], differences: list[dict], listed: list[dict]) -> Iterator[str]:
    yield from grid(periods, _PERIOD_COLUMNS)
    if listed:
        rows = [
            row
            | {"what": row["ticker"] or row["date"], "kind": row["kind"] + ("" if row["counted"] else " (set aside)")}
            | {"why": f"{row['cause']}: {row['detail']}"}
            for row in listed
        ]
        yield from ("", *grid(rows, _DIFFERENCE_COLUMNS))
    yield ""
    for title, kinds in (("Names", ("missing", "extra")), ("Weights", ("weight",)), ("Days", ("level",))):
        if causes := Counter(row["cause"] for row in differences if row["kind"] in kinds):
            yield f"{title} that differ, by cause: " + ", ".join(f"{cause} {n}" for cause, n in causes.most_common())
    if len(listed) < len(differences):
        yield "--differences lists them all."
    elif not differences:
        yield "No differences in what could be compared."


def doctor() -> None:
    """Check the data, the archive and the settings, and say what mends each fault. Exits with 1 on an error."""
    from carteira.reports.doctor import examine

    home = Home.from_environment()
    found = examine(home)
    for finding in found:
        details = [*finding.detail.splitlines(), f"To mend: {finding.mend}"]
        show([f"{finding.severity.upper()}: {finding.title}", *(f"    {line}" for line in details)])
    counts = Counter(finding.severity for finding in found)
    show([f"{home.root}: errors {counts['error']}, warnings {counts['warning']}"])
    if counts["error"]:
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    for command in (reconcile, doctor):
        app.command()(command)
