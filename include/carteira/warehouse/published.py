"""Reading the published file. Imports nothing heavy, so that read-only commands start quickly."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import duckdb

from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.warehouse.migrations import check_version

OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


class NothingPublishedError(CarteiraError):
    pass


@contextmanager
def open_published(home: Home) -> Iterator[duckdb.DuckDBPyConnection]:
    if not home.published.exists():
        raise NothingPublishedError(
            f"{home.published} does not exist yet. Run `carteira run`, or point CARTEIRA_HOME at your data folder."
        )
    # Attached rather than opened: DuckDB shares one instance per path, and would serve a replaced file's old content.
    with duckdb.connect(config=OFFLINE) as db:
        try:
            path = str(home.published).replace("'", "''")
            db.execute(f"ATTACH '{path}' AS published (READ_ONLY); USE published")
        except duckdb.Error as error:
            raise CarteiraError(f"{home.published} cannot be opened: {error}") from error
        check_version(db, home.published)
        yield db


def records(db: duckdb.DuckDBPyConnection, sql: str, *parameters: object) -> list[dict[str, Any]]:
    result = db.execute(sql, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]
