"""A throwaway copy of the data folder, in which a dry run does the real work."""

import logging
import os
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from carteira.calendar import Schedule
from carteira.context import Context
from carteira.home import Home
from carteira.settings import load_settings
from carteira.warehouse.store import Warehouse, writer_lock

log = logging.getLogger(__name__)


@contextmanager
def rehearsing(home: Home) -> Iterator[Context]:
    """It holds the real folder's lock, so that the copy is whole and its links stay good."""
    settings = load_settings(home)
    copy = Home(home.private / "dry-run")
    with writer_lock(home, log.info):
        shutil.rmtree(copy.root, ignore_errors=True)
        try:
            _copy(home, copy)
            with closing(Warehouse(copy)) as warehouse:
                yield Context(copy, settings, Schedule(settings.calendar), warehouse)
        finally:
            shutil.rmtree(copy.root, ignore_errors=True)


def _copy(home: Home, copy: Home) -> None:
    """Files that change in place are copied. The others are only ever replaced whole, so a link is safe."""
    copy.private.mkdir(parents=True)
    for file in home.private.glob("warehouse.duckdb*"):
        shutil.copyfile(file, copy.private / file.name)
    for file in (home.published, home.definitions):
        if file.exists():
            (copy.root / file.name).symlink_to(file.absolute())
    _link_files(home.archive / "objects", copy.archive / "objects")
    _link_files(home.compositions, copy.compositions)
    for manifest in home.archive.glob("manifest.jsonl"):
        copy.archive.mkdir(exist_ok=True)
        shutil.copyfile(manifest, copy.archive / manifest.name)


def _link_files(folder: Path, copy: Path) -> None:
    if folder.exists():
        half_written = shutil.ignore_patterns(".*")
        shutil.copytree(folder.absolute(), copy, copy_function=os.symlink, ignore=half_written)
