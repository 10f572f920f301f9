"""Commands that bring data in: import, run, rebuild, accept, quarantine, imports and withdraw."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from carteira.cli.options import day_option
from carteira.cli.output import Column, grid, published, show
from carteira.home import Home

if TYPE_CHECKING:
    from carteira.pipeline.summary import Summary

_IMPORT_COLUMNS = (
    Column("id", "batch_id", "d"),
    Column("when (UTC)", "received_at", "%Y-%m-%d %H:%M"),
    Column("file", "file"),
    Column("what", "what"),
    Column("rows", "row_count", ","),
    Column("status", "status"),
    Column("reason", "reason"),
)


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
    from carteira.user_files.recognise import ImportOptions

    options = ImportOptions(
        index_code=index, ticker=ticker, as_of=as_of, decimal=decimal, date_order=date_order, encoding=encoding
    )
    if dry_run:
        print("Dry run: this is what the import would do. Nothing is changed.")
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
    batch_id: Annotated[int, typer.Argument(metavar="ID", help="As `carteira quarantine` lists it.")],
    reason: Annotated[str, typer.Option(help="Why the batch is right as it is. It is recorded.")],
) -> None:
    """Load a batch that failed validation."""
    from carteira.pipeline import job

    job.accept(Home.from_environment(), batch_id, reason, _print_summary)


def withdraw(
    batch_id: Annotated[int, typer.Argument(metavar="ID", help="As `carteira imports` lists it.")],
    reason: Annotated[str, typer.Option(help="Why it is taken back. It is recorded.")],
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


def quarantine() -> None:
    """List the batches that failed validation, and the rows that were set aside from those loaded."""
    from carteira.reports.quarantine import quarantined_batches, unsettled_rows

    with published() as db:
        batches = quarantined_batches(db)
        set_aside = unsettled_rows(db)
    for batch in batches:
        print(f"{batch.batch_id}  {batch.name}  received {batch.received_at:%Y-%m-%d %H:%M} UTC")
        print(f"    {batch.detail}")
    print('To load one as it is: carteira accept ID --reason "..."' if batches else "Nothing is in quarantine.")
    if set_aside:
        show(["", "Rows set aside; the rest of each file is loaded:"])
        show(f"    {row.what} ({row.name}, line {row.line}): {row.reason}" for row in set_aside)
        show(["To settle one, import a corrected row: carteira import FILE"])


def _print_summary(summary: "Summary") -> None:
    from carteira.cli.summary_text import summary_lines

    show(summary_lines(summary))


def register(app: typer.Typer) -> None:
    app.command("import")(import_files)
    for command in (run, rebuild, accept, quarantine, imports, withdraw):
        app.command()(command)
