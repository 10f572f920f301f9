"""Commands that bring data in: import, run, rebuild, accept, reject, quarantine, imports and withdraw."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from carteira.cli.options import day_option
from carteira.cli.output import published, show
from carteira.home import Home
from carteira.reports.grid import Column, grid

if TYPE_CHECKING:
    from carteira.pipeline.summary import Summary

_IMPORT_COLUMNS = (
    Column("id", "batch_id", "d"),
    Column("when (UTC)", "received_at", "%Y-%m-%d %H:%M"),
    Column("file", "file"),
    Column("what", "what"),
    Column("rows", "row_count", ","),
    Column("status", "status"),
    Column("by", "decided_by"),
    Column("reason", "reason"),
)
_DECISION_COLUMNS = (
    Column("when (UTC)", "decided_at", "%Y-%m-%d %H:%M"),
    Column("what", "what"),
    Column("decision", "decision"),
    Column("by", "decided_by"),
    Column("reason", "reason"),
)
_ID_HELP = "A batch or a flagged event, as `carteira quarantine --all` lists it."
_LINES_HELP = "For a flagged event: a table to import in place of the suggested lines."


def import_files(
    paths: Annotated[list[Path], typer.Argument(help="Files, or folders of them.", readable=False)],
    index: Annotated[str | None, typer.Option(help="The index, for a file that does not name it.")] = None,
    ticker: Annotated[str | None, typer.Option(help="The ticker, for a file that does not name it.")] = None,
    as_of: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The day, for a file without one.")] = None,
    decimal: Annotated[str | None, typer.Option(metavar="point|comma", help="The decimal mark, if in doubt.")] = None,
    date_order: Annotated[str | None, typer.Option(metavar="dmy|mdy", help="Day or month first, if in doubt.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The text encoding, such as cp850.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print what it would do, and change nothing.")] = False,
) -> None:
    """Load B3's files or your own, recognised by their content, and publish. Your rows override B3's."""
    from carteira.pipeline import job
    from carteira.pipeline.summary_text import DRY_RUN_NOTICE
    from carteira.user_files.recognise import ImportOptions

    options = ImportOptions(
        index_code=index, ticker=ticker, as_of=as_of, decimal=decimal, date_order=date_order, encoding=encoding
    )
    if dry_run:
        print(DRY_RUN_NOTICE)
    job.import_files(Home.from_environment(), paths, options, dry_run, _print_summary)


def run(
    first: Annotated[date | None, day_option("--from", "First day of indices. By default, carry on.")] = None,
    last: Annotated[date | None, day_option("--to", "Last day. By default, the latest that B3 has out.")] = None,
    offline: Annotated[bool, typer.Option("--offline", help="Fetch nothing; work with what is held.")] = False,
    refetch: Annotated[bool, typer.Option("--refetch", help="Ask again for these quotes and all events.")] = False,
) -> None:
    """Do the whole job without Airflow: fetch what is missing, validate, compute and publish."""
    if offline and refetch:
        raise typer.BadParameter("--offline and --refetch exclude each other")
    from carteira.pipeline import job

    job.run(Home.from_environment(), first, last, offline, refetch)


def rebuild() -> None:
    """Recreate the warehouse from the archive, offline. Emitted compositions keep their revisions."""
    from carteira.pipeline import job

    job.rebuild(Home.from_environment())


def accept(
    about: Annotated[str, typer.Argument(metavar="ID", help=_ID_HELP)],
    reason: Annotated[str, typer.Option(help="Why it is right. It is recorded, with your user name.")],
    lines: Annotated[Path | None, typer.Option(metavar="FILE", help=_LINES_HELP, exists=True, dir_okay=False)] = None,
) -> None:
    """Load a batch that failed validation, or import the lines of a flagged event."""
    from carteira.pipeline import job
    from carteira.pipeline.answers import Answer, Choice, batch_or_flag, signed

    answer = Answer(batch_or_flag(about), Choice.ACCEPT, signed(reason), lines.read_bytes() if lines else None)
    job.decide(Home.from_environment(), answer, _print_summary)


def reject(
    about: Annotated[str, typer.Argument(metavar="ID", help=_ID_HELP)],
    reason: Annotated[str, typer.Option(help="Why it is wrong. It is recorded, with your user name.")],
) -> None:
    """Keep a quarantined batch out, or dismiss a flagged event. Neither is asked about again."""
    from carteira.pipeline import job
    from carteira.pipeline.answers import Answer, Choice, batch_or_flag, signed

    job.decide(Home.from_environment(), Answer(batch_or_flag(about), Choice.REJECT, signed(reason)), _print_summary)


def withdraw(
    batch_id: Annotated[int, typer.Argument(metavar="ID", help="As `carteira imports` lists it.")],
    reason: Annotated[str, typer.Option(help="Why it is taken back. It is recorded, with your user name.")],
) -> None:
    """Take an import back: restore B3's rows, or an earlier import's, and recompute."""
    from carteira.pipeline import job

    job.withdraw(Home.from_environment(), batch_id, reason, _print_summary)


def imports() -> None:
    """List the files that users have imported, and what became of each."""
    from carteira.reports.imports import imported_files

    with published() as db:
        files = imported_files(db)
    if files:
        show([*grid(files, _IMPORT_COLUMNS), 'To take one back: carteira withdraw ID --reason "..."'])
    else:
        show(["Nothing has been imported."])


def quarantine(
    everything: Annotated[bool, typer.Option("--all", help="Also the open flagged events, and decisions.")] = False,
) -> None:
    """List the batches that failed validation, and the rows that were set aside from those loaded."""
    from carteira.reports.decisions import decisions
    from carteira.reports.flags import open_flags
    from carteira.reports.quarantine import quarantined_batches, unsettled_rows

    with published() as db:
        batches = quarantined_batches(db)
        set_aside = unsettled_rows(db)
        flags = open_flags(db) if everything else []
        decided = decisions(db) if everything else []
    for batch in batches:
        print(f"{batch.batch_id}  {batch.name}  received {batch.received_at:%Y-%m-%d %H:%M} UTC")
        print(f"    {batch.detail}")
    if batches:
        show(['To load one as it is: carteira accept ID --reason "..."'])
        show(['To keep one out: carteira reject ID --reason "..."'])
    else:
        show(["Nothing is in quarantine."])
    if set_aside:
        show(["", "Rows set aside; the rest of each file is loaded:"])
        show(f"    {row.what} ({row.name}, line {row.line}): {row.reason}" for row in set_aside)
        show(["To settle one, import a corrected row: carteira import FILE"])
    if flags:
        show(["", "Flagged events:"])
        show(f"    {flag.id}  {flag.evidence}" for flag in flags)
        show(["`accept` imports the import_line of one, from the table flagged_events. `reject` dismisses it."])
    if decided:
        show(["", "Decisions:", *grid(decided, _DECISION_COLUMNS)])


def _print_summary(summary: "Summary") -> None:
    from carteira.pipeline.summary_text import summary_lines

    show(summary_lines(summary))


def register(app: typer.Typer) -> None:
    app.command("import")(import_files)
    for command in (run, rebuild, accept, reject, quarantine, imports, withdraw):
        app.command()(command)
