"""The command that compares our results with B3's, and shows our track record."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

import typer

from carteira.cli.output import Format, Output, deliver, grid, published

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
_TOTAL_COLUMNS = {
    "Index": "index_code",
    "Stage": "stage",
    "Live calls": "live_periods:d",
    "Wrong live": "live_wrong:d",
    "With hindsight": "hindsight_wrong_in_live_periods:d",
    "Active share live": "live_active_share:.2%",
    "Replayed": "replayed_periods:d",
    "Wrong replayed": "replayed_wrong:d",
    "All periods": "hindsight_periods:d",
    "Wrong with hindsight": "hindsight_wrong:d",
    "Active share with hindsight": "hindsight_active_share:.2%",
}
_STAGE_COLUMNS = {
    "Index": "index_code",
    "Period": "period",
    "Stage": "stage",
    "Members": "members:d",
    "Wrong live": "live_wrong:d",
    "Active share live": "live_active_share:.2%",
    "Wrong replayed": "replayed_wrong:d",
    "Wrong with hindsight": "hindsight_wrong:d",
    "Active share with hindsight": "hindsight_active_share:.2%",
    "Missed live": "live_missing",
    "Extra live": "live_extra",
}


def reconcile(
    index: Annotated[str | None, typer.Argument(help="By default, the latest period of every index.")] = None,
    period: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="Only this period.")] = None,
    differences: Annotated[
        bool, typer.Option("--differences", help="List every difference; in a file, instead of the summary.")
    ] = False,
    track_record: Annotated[
        bool, typer.Option("--track-record", help="Only the track record, with a row for each period and stage.")
    ] = False,
    format: Format = None,
    output: Output = None,
) -> None:
    """Compare members, weights and levels with B3's, and score our last word before B3 published."""
    from carteira.reports import summaries

    if differences and track_record:
        raise typer.BadParameter("give --differences or --track-record, not both")
    with published() as db:
        periods, found = summaries.reconciliation(db, index, period)
        stages, totals = summaries.track_record(db, index, period)
    if track_record:
        deliver(stages, lambda: _track_record_lines(stages.rows, _STAGE_COLUMNS), format, output)
        return

    # Weights and days are many, so they are listed for one period of one index, or on request.
    kinds = []
    if index:
        kinds += ["missing", "extra"]
    if index and period:
        kinds += ["weight", "level"]
    listed = [row for row in found.rows if differences or row["kind"] in kinds]

    def lines() -> Iterator[str]:
        yield from _reconciliation_lines(periods.rows, found.rows, listed)
        yield "These figures have hindsight: the newest revisions may use B3's portfolios of the same period."
        yield ""
        if period:
            yield from _track_record_lines(stages.rows, _STAGE_COLUMNS)
        else:
            yield from _track_record_lines(totals, _TOTAL_COLUMNS)

    summary = replace(periods, details={"differences": found.rows, "track_record": stages.rows})
    deliver(found if differences else summary, lines, format, output)


def _track_record_lines(rows: list[dict], columns: dict[str, str]) -> Iterator[str]:
    yield "Track record: names wrong in our last word before B3 published (live), beside the newest revision"
    if not rows:
        yield "No stage is scored yet: that takes a run with one of B3's portfolios stored."
        return
    if all(row["replayed_wrong"] is None for row in rows):
        columns = {heading: field for heading, field in columns.items() if not field.startswith("replayed")}
    yield ""
    yield from grid(rows, columns)
    if all(row["live_wrong"] is None for row in rows):
        yield "No live call is scored yet. A period that was backfilled or replayed never counts as one."


def _reconciliation_lines(periods: list[dict], differences: list[dict], listed: list[dict]) -> Iterator[str]:
    yield from grid(periods, _PERIOD_COLUMNS)
    if listed:
        yield ""
        yield from grid(map(_difference_row, listed), _DIFFERENCE_COLUMNS)
    yield ""
    for title, kinds in (("Names", ("missing", "extra")), ("Weights", ("weight",)), ("Days", ("level",))):
        if causes := Counter(row["cause"] for row in differences if row["kind"] in kinds):
            yield f"{title} that differ, by cause: " + ", ".join(f"{cause} {n}" for cause, n in causes.most_common())
    if len(listed) < len(differences):
        yield "--differences lists them all."
    elif not differences:
        yield "No differences in what could be compared."


def _difference_row(row: dict) -> dict:
    return row | {
        "what": row["ticker"] or row["date"],
        "kind": row["kind"] if row["counted"] else f"{row['kind']} (set aside)",
        "why": f"{row['cause']}: {row['detail']}",
    }


def register(app: typer.Typer) -> None:
    app.command()(reconcile)
