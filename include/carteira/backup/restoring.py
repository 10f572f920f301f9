"""Restores a backup into an empty folder. Nothing takes its place until every file has passed its checksum.

The private warehouse is not written: the next run starts it from the published file.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from carteira.backup.contents import Contents
from carteira.backup.reading import BackupReader, open_backup
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.language import some_of

# Inside the folder, which may be a mounted volume whose parent cannot be written.
_STAGING = ".restoring"
_ON_A_NEW_DISK = "lost+found"


def restore(file: Path, home: Home) -> Contents:
    with open_backup(file) as backup:
        _refuse_unless_empty(home.root)
        try:
            with _staging(home) as staged:
                _unpack(backup, staged)
        except OSError as error:
            raise CarteiraError(f"{file} was not restored into {home.root}: {error}") from error
        return backup.contents


def _refuse_unless_empty(folder: Path) -> None:
    if not folder.exists():
        return
    if not folder.is_dir():
        raise CarteiraError(f"{folder} is not a folder")
    names = sorted(entry.name for entry in folder.iterdir() if entry.name != _ON_A_NEW_DISK)
    if _STAGING in names:
        raise CarteiraError(f"a restore into {folder} is running, or was killed. If it was, empty the folder")
    if names:
        raise CarteiraError(
            f"{folder} is not empty: it has {some_of(names)}. A restore replaces nothing; "
            "move that folder away, or choose another with --into"
        )


@contextmanager
def _staging(home: Home) -> Iterator[Home]:
    """Yield a folder whose files move into `home` if the block ends well. Otherwise all that was made is removed."""
    staged = Home(home.root / _STAGING)
    with ExitStack() as undo:
        for folder in reversed((home.root, *home.root.parents)):
            if not folder.exists():
                folder.mkdir()
                undo.callback(folder.rmdir)
        staged.root.mkdir()
        undo.callback(shutil.rmtree, staged.root)
        yield staged
        # The published file goes last: whoever finds it finds the rest.
        for entry in sorted(staged.root.iterdir(), key=lambda entry: entry == staged.published):
            moved = entry.rename(home.root / entry.name)
            undo.callback(moved.rename, entry)
        undo.pop_all()
    staged.root.rmdir()


def _unpack(backup: BackupReader, staged: Home) -> None:
    for member in backup.contents.members:
        file = staged.root / member.path
        file.parent.mkdir(parents=True, exist_ok=True)
        if file == staged.settings:
            file.touch(mode=0o600)  # it may hold secrets
        with file.open("wb") as target:
            backup.copy(member, target)
    os.sync()  # one wait for the disk, instead of one for each of thousands of files
