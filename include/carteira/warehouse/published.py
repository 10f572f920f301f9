"""Reading the published file. Imports nothing heavy, so that read-only commands start quickly."""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb

from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.language import phrase
from carteira.warehouse.migrations import check_version, current_version, migrate, stored_state

log = logging.getLogger(__name__)

OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
OLDER_RELEASE_NOTICE = phrase(
    "These results are from an earlier release of carteira. The next run corrects them; `carteira run --offline` does "
    "it now."
)
# The `digest` of a revision that ends a composition, because an import that it needed was withdrawn.
RETRACTED = "withdrawn"
_OLDER_RELEASE = "from_older_release"


class NothingPublishedError(CarteiraError):
    pass


@contextmanager
def open_published(home: Home) -> Iterator[duckdb.DuckDBPyConnection]:
    if not home.published.exists():
        raise NothingPublishedError(
            phrase(
                "{path!s} does not exist yet. Run `carteira run`, or point CARTEIRA_HOME at your data folder.",
                path=home.published,
            )
        )
    with attached(home.published) as db:
        if check_version(db, home.published) == current_version():
            yield db
            return
    # Only a run may write to the data folder, so until one does, readers get a copy in today's format.
    with TemporaryDirectory(prefix="carteira-") as folder, attached(_migrated_copy(home, Path(folder))) as db:
        yield db


def is_from_older_release(db: duckdb.DuckDBPyConnection) -> bool:
    return _OLDER_RELEASE in stored_state(db)


@contextmanager
def attached(file: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """Read-only, and in whatever format the file has."""
    # Attached rather than opened: DuckDB shares one instance per path, and would serve a replaced file's old content.
    with duckdb.connect(config=OFFLINE) as db:
        try:
            path = str(file).replace("'", "''")
            db.execute(f"ATTACH '{path}' AS published (READ_ONLY); USE published")
        except duckdb.Error as error:
            raise CarteiraError(phrase("{path!s} cannot be opened: {error}", path=file, error=error)) from error
        yield db


def _migrated_copy(home: Home, folder: Path) -> Path:
    log.info("%s", OLDER_RELEASE_NOTICE)
    copy = folder / home.published.name
    try:
        shutil.copyfile(home.published, copy)
        with duckdb.connect(copy, config=OFFLINE) as db:
            migrate(db, home.published)
            db.execute("INSERT INTO state VALUES (?, 'true')", [_OLDER_RELEASE])
    except (OSError, duckdb.Error) as error:
        problem = phrase(
            "{path!s} is from an earlier release, and a temporary copy of it could not be upgraded: {error}",
            path=home.published,
            error=error,
        )
        advice = phrase("`carteira run --offline` upgrades the file itself.")
        raise CarteiraError(f"{problem}\n{advice}") from error
    return copy


def records(db: duckdb.DuckDBPyConnection, sql: str, *parameters: object) -> list[dict[str, Any]]:
    result = db.execute(sql, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]
