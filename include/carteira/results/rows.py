"""Query results as dataclasses."""

from typing import Any, TypeVar

from duckdb import DuckDBPyConnection
from pydantic import TypeAdapter

from carteira.warehouse.published import records

Record = TypeVar("Record")

_adapters: dict[type, TypeAdapter[Any]] = {}


def read(db: DuckDBPyConnection, record: type[Record], sql: str, *parameters: object) -> list[Record]:
    """One `record` for each row. Columns fill the fields of the same name; other columns are ignored.

    Structs become nested records and text becomes enums, as the fields' types say.
    """
    convert = _adapter(record).validate_python
    return [convert(row) for row in records(db, sql, *parameters)]


def read_first(db: DuckDBPyConnection, record: type[Record], sql: str, *parameters: object) -> Record | None:
    return next(iter(read(db, record, sql, *parameters)), None)


def column(db: DuckDBPyConnection, sql: str, *parameters: object) -> list[Any]:
    """The values of a query that has one column."""
    return [cell for (cell,) in db.execute(sql, parameters).fetchall()]


def scalar(db: DuckDBPyConnection, sql: str, *parameters: object) -> Any:
    """The first value of a query that has one column, or None without rows."""
    return next(iter(column(db, sql, *parameters)), None)


def _adapter(record: type[Record]) -> TypeAdapter[Record]:
    if record not in _adapters:
        _adapters[record] = TypeAdapter(record)
    return _adapters[record]
