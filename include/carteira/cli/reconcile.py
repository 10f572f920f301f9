"""The command that compares our results with B3's, and shows our track record."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from carteira.cli.options import Format, Output
from carteira.cli.output import deliver, published
from carteira.reconciliation.tables import DifferenceKind
from carteira.reports.grid import Column, grid
from carteira.results.forecasts import percent

Row = dict[str, Any]  # of a table that is also exported as it is

_NAME_KINDS = (DifferenceKind.MISSING, DifferenceKind.EXTRA)
_KINDS_BY_TITLE = {"Names": _NAME_KINDS, "Weights": (DifferenceKind.WEIGHT,), "Days": (DifferenceKind.LEVEL,)}
_PERIOD_COLUMNS = (
    Column("Index", "index_code"),
    Column("Period", "period"),
    Column("Stage", "stage"),
    Column("Members", "members", "d"),
    Column("Missing", "missing", "d"),
    Column("Extra", "extra", "d"),
    Column("Set aside", "set_aside", "d"),
    Column("Active share", "active_share", ".2%"),
    Column("Median bp", "level_median_bp", ".2f"),
    Column("Worst bp", "level_max_bp", ".1f"),
)
_DIFFERENCE_COLUMNS = (
    Column("Index", "index_code"),
    Column("Period", "period"),
    Column("Kind", "kind"),
    Column("What", "what"),
    Column("Ours", "ours", ".3%"),
    Column("B3's", "official", ".3%"),
    Column("Likely cause", "why"),
)
_TOTAL_COLUMNS = (
    Column("Index", "index_code"),
    Column("Stage", "stage"),
    Column("Live calls", "live_periods", "d"),
    Column("Wrong live", "live_wrong", "d"),
    Column("With hindsight", "hindsight_wrong_in_live_periods", "d"),
    Column("Active share live", "live_active_share", ".2%"),
    Column("Replayed", "replayed_periods", "d"),
    Column("Wrong replayed", "replayed_wrong", "d"),
    Column("All periods", "hindsight_periods", "d"),
    Column("Wrong with hindsight", "hindsight_wrong", "d"),
    Column("Active share with hindsight", "hindsight_active_share", ".2%"),
)
_STAGE_COLUMNS = (
    Column("Index", "index_code"),
    Column("Period", "period"),
    Column("Stage", "stage"),
    Column("Members", "members", "d"),
    Column("Wrong live", "live_wrong", "d"),
    Column("Active share live", "live_active_share", ".2%"),
    Column("Wrong replayed", "replayed_wrong", "d"),
    Column("Wrong with hindsight", "hindsight_wrong", "d"),
    Column("Active share with hindsight", "hindsight_active_share", ".2%"),
    Column("Missed live", "live_missing"),
    Column("Extra live", "live_extra"),
)
_CALIBRATION_COLUMNS = (
    Column("Timing", "timing"),
    Column("Probability", "label"),
    Column("Forecast", "percent", "s"),
    Column("Happened", "happened", ".1%"),
    Column("Calls", "calls", ","),
    Column("Cases", "cases", ","),
    Column("Periods", "periods", "d"),
)


def reconcile(
    index: Annotated[str | None, typer.Argument(help="By default, the latest period of every index.")] = None,
    period: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="Only this period.")] = None,
    differences: Annotated[
        bool, typer.Option("--differences", help="List every difference; in a file, instead of the summary.")
    ] = False,
    track_record: Annotated[
        bool, typer.Option("--track-record", help="Only the track record, with a row for each period and stage.")
    ] = False,
    calibration: Annotated[
        bool, typer.Option("--calibration", help="Only the forecasts' record: probabilities against what happened.")
    ] = False,
    format: Format = None,
    output: Output = None,
) -> None:
    """Compare members, weights and levels with B3's, and score our last word before B3 published."""
    from carteira.reports import summaries
    from carteira.reports.lookup import check_period, find_index
    from carteira.reports.track_record import stages, totals

    if differences and track_record:
        raise typer.BadParameter("give --differences or --track-record, not both")
    if calibration:
        if differences or track_record or period:
            raise typer.BadParameter("--calibration goes with none of --differences, --track-record and --period")
        _deliver_calibration(index, format, output)
        return
    with published() as db:
        code = find_index(db, index).index_code if index else None
        period = check_period(period) if period else None
        found = summaries.reconciliation(db, code, period)
        by_stage = stages(db, code, period)
        over_all_periods = [asdict(total) for total in totals(db, code)]
    if track_record:
        deliver(by_stage, lambda: _track_record_lines(by_stage.rows, _STAGE_COLUMNS), format, output)
        return

    def lines() -> Iterator[str]:
        kinds = _kinds_to_list(code, period, asked_for_all=differences)
        yield from _reconciliation_lines(found.periods.rows, found.differences.rows, kinds)
        yield "These figures have hindsight: the newest revisions may use B3's portfolios of the same period."
        yield ""
        if period:
            yield from _track_record_lines(by_stage.rows, _STAGE_COLUMNS)
        else:
            yield from _track_record_lines(over_all_periods, _TOTAL_COLUMNS)

    summary = replace(found.periods, details={"differences": found.differences.rows, "track_record": by_stage.rows})
    deliver(found.differences if differences else summary, lines, format, output)


def _deliver_calibration(index: str | None, format: str | None, output: Path | None) -> None:
    from carteira.reports import calibration
    from carteira.reports.lookup import find_index

    with published() as db:
        code = find_index(db, index).index_code if index else None
        bands = calibration.bands(db, code)
        table = calibration.as_table(db, code)

    def lines() -> Iterator[str]:
        yield f"Calibration of {code or 'all indices'}: our probability of an entry or exit, and how often B3 made it"
        if not bands:
            yield calibration.NO_RECORD
            return
        rows = [vars(band) | {"label": band.label, "percent": percent(band.probability)} for band in bands]
        yield ""
        yield from grid(rows, _CALIBRATION_COLUMNS)
        yield ""
        yield calibration.CAVEAT
        yield "Live forecasts were made on the day. Replayed ones were made later, from that day's data."

    deliver(table, lines, format, output)


def _kinds_to_list(index_code: str | None, period: str | None, asked_for_all: bool) -> Sequence[DifferenceKind]:
    """Weights and days are many, so they are listed for one period of one index, or on request."""
    if asked_for_all or (index_code and period):
        return list(DifferenceKind)
    return _NAME_KINDS if index_code else ()


def _track_record_lines(rows: list[Row], columns: Sequence[Column]) -> Iterator[str]:
    yield "Track record: names wrong in our last word before B3 published (live), beside the newest revision"
    if not rows:
        yield "No stage is scored yet: that takes a run with one of B3's portfolios stored."
        return
    if all(row["replayed_wrong"] is None for row in rows):
        columns = [column for column in columns if not column.field.startswith("replayed")]
    yield ""
    yield from grid(rows, columns)
    if all(row["live_wrong"] is None for row in rows):
        yield "No live call is scored yet. A period that was backfilled or replayed never counts as one."


def _reconciliation_lines(periods: list[Row], differences: list[Row], kinds: Sequence[DifferenceKind]) -> Iterator[str]:
    listed = [row for row in differences if row["kind"] in kinds]
    yield from grid(periods, _PERIOD_COLUMNS)
    if listed:
        yield ""
        yield from grid(map(_difference_row, listed), _DIFFERENCE_COLUMNS)
    yield ""
    yield from _cause_counts(differences)
    if len(listed) < len(differences):
        yield "--differences lists them all."
    elif not differences:
        yield "No differences in what could be compared."


def _cause_counts(differences: list[Row]) -> Iterator[str]:
    for title, kinds in _KINDS_BY_TITLE.items():
        causes = Counter(row["cause"] for row in differences if row["kind"] in kinds)
        if causes:
            counts = ", ".join(f"{cause} {count}" for cause, count in causes.most_common())
            yield f"{title} that differ, by cause: {counts}"


def _difference_row(row: Row) -> Row:
    return row | {
        "what": row["ticker"] or row["date"],
        "kind": row["kind"] if row["counted"] else f"{row['kind']} (set aside)",
        "why": f"{row['cause']}: {row['detail']}",
    }


def register(app: typer.Typer) -> None:
    app.command()(reconcile)
