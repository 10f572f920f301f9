"""Brings a warehouse to the current format."""

import hashlib
from pathlib import Path

import duckdb

from carteira.errors import CarteiraError
from carteira.schema import SCHEMA, current_version, migration_scripts
from carteira.warehouse.descriptions import run_and_describe

# These change no data, so they run after every migration, and again whenever their text changes.
_REPEATABLE_SCRIPTS = ("corrections.sql", "views.sql")


def stored_state(db: duckdb.DuckDBPyConnection) -> dict[str, str]:
    if not db.sql("FROM duckdb_tables() WHERE table_name = 'state'").fetchall():
        return {}
    return dict(db.sql("SELECT key, value FROM state").fetchall())


def check_version(db: duckdb.DuckDBPyConnection, file: Path, schema: Path = SCHEMA) -> int:
    """The file's format, unless it is newer than this release can read."""
    version = int(stored_state(db).get("format_version", 0))
    if version > current_version(schema):
        raise CarteiraError(
            f"{file} has format {version}, from a newer release; this one reads up to format "
            f"{current_version(schema)}. Upgrade carteira. Nothing was changed."
        )
    return version


def migrate(db: duckdb.DuckDBPyConnection, file: Path, schema: Path = SCHEMA) -> None:
    """Apply what is pending in one transaction, so that a failure leaves the old format whole."""
    stored_version = check_version(db, file, schema)
    repeatable = _repeatable_scripts(schema)
    wanted_state = {
        "format_version": str(current_version(schema)),
        "views_checksum": hashlib.sha256("".join(repeatable).encode()).hexdigest(),
    }
    if wanted_state.items() <= stored_state(db).items():
        return
    db.begin()
    try:
        for script in migration_scripts(stored_version, schema) + repeatable:
            run_and_describe(db, script)
        db.executemany("INSERT OR REPLACE INTO state VALUES (?, ?)", list(wanted_state.items()))
    except BaseException:
        db.rollback()
        raise
    db.commit()


def _repeatable_scripts(schema: Path) -> list[str]:
    files = [schema / name for name in _REPEATABLE_SCRIPTS]
    return [file.read_text(encoding="utf-8") for file in files if file.exists()]
