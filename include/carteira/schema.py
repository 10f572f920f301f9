"""The warehouse's schema, which only its SQL states. Each folder vN holds the scripts that lead from N - 1 to N."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import duckdb

SCHEMA = Path(__file__).parent / "warehouse" / "schema"
_SCRATCH_CONFIG: dict[str, Any] = {
    "threads": 1,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}
_CHANGES_OF_SHAPE = (duckdb.StatementType.CREATE, duckdb.StatementType.ALTER, duckdb.StatementType.DROP)


def current_version(schema: Path = SCHEMA) -> int:
    return max(int(folder.name.removeprefix("v")) for folder in schema.glob("v[0-9]*"))


def migration_scripts(after_version: int, schema: Path = SCHEMA) -> list[str]:
    """The scripts that lead from `after_version` to the current one, in order."""
    scripts = []
    for version in range(after_version + 1, current_version(schema) + 1):
        for file in sorted((schema / f"v{version}").glob("*.sql")):
            scripts.append(file.read_text(encoding="utf-8"))
    return scripts


@cache
def column_types(schema: Path = SCHEMA) -> Mapping[str, Mapping[str, str]]:
    """Each table's columns in order, with their SQL types, as DuckDB has them after the last migration."""
    with duckdb.connect(config=_SCRATCH_CONFIG) as db:
        db.begin()
        for statement in db.extract_statements("\n;".join(migration_scripts(0, schema))):
            if statement.type in _CHANGES_OF_SHAPE:
                db.execute(statement)
        rows = db.execute("""
            SELECT table_name, column_name, data_type FROM duckdb_columns()
            WHERE NOT internal ORDER BY table_name, column_index
        """).fetchall()
    tables: dict[str, dict[str, str]] = {}
    for table, column, sql_type in rows:
        tables.setdefault(table, {})[column] = sql_type
    return tables
