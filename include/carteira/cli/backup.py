"""Commands that keep the data folder safe: backup and restore."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from carteira.cli.output import show
from carteira.errors import CarteiraError
from carteira.home import Home

if TYPE_CHECKING:
    from carteira.backup.contents import Contents


def backup(
    target: Annotated[Path, typer.Argument(metavar="FILE", help="A new file, or a folder to make one in.")],
) -> None:
    """Write all that cannot be fetched or computed again into one ZIP file. It is safe during a run."""
    from carteira.backup.writing import back_up
    from carteira.language import some_of

    made = back_up(Home.from_environment(), target.expanduser())
    show([f"Wrote and verified {made.file} ({made.file.stat().st_size / 1e6:,.1f} MB)", _summary(made.contents)])
    if made.faults:
        raise CarteiraError(
            f"the data folder is damaged, and so is its copy in this backup: {some_of(made.faults)}. "
            "Keep your older backups, and see `carteira doctor`"
        )


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="What `carteira backup` wrote.", readable=False)],
    into: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="A new or empty folder. By default, the data folder.")
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Only verify the backup; write nothing.")] = False,
) -> None:
    """Restore a backup into an empty folder."""
    from carteira.backup import reading, restoring

    if check:
        contents = reading.verify(file.expanduser())
        show([f"{file} is whole", _summary(contents)])
        return
    home = Home(into.expanduser().resolve()) if into else Home.from_environment()
    contents = restoring.restore(file.expanduser(), home)
    show([f"Restored into {home.root}", _summary(contents), "The next run fetches what has come out since."])


def _summary(contents: "Contents") -> str:
    quotes = f"quotes up to {contents.last_day}" if contents.last_day else "no quotes"
    return (
        f"It was made on {contents.made_at:%Y-%m-%d at %H:%M} UTC, with {len(contents.members):,} files and {quotes}."
    )


def register(app: typer.Typer) -> None:
    app.command()(backup)
    app.command()(restore)
