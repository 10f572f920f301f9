"""Typed frames of each dataset. A dataset is a raw table without its prefix, and has that table's columns."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from carteira import schema

# The dtypes of a frame's columns.
TEXT = "str"
DAY = "datetime64[us]"
NUMBER = "float64"
WHOLE = "Int64"
FLAG = "boolean"

Row = dict[str, Any]  # a value by column, as a parser collects them for `from_rows`

_DTYPE_BY_SQL_TYPE = {
    "VARCHAR": TEXT,
    "DATE": DAY,
    "TIMESTAMP": DAY,
    "DOUBLE": NUMBER,
    "SMALLINT": WHOLE,
    "INTEGER": WHOLE,
    "BIGINT": WHOLE,
    "BOOLEAN": FLAG,
}
_TEXT_TYPE = pd.api.types.pandas_dtype(TEXT)
_RAW_PREFIX = "raw_"
_SET_ON_LOADING = "origin"


def names() -> list[str]:
    return [table.removeprefix(_RAW_PREFIX) for table in schema.column_types() if table.startswith(_RAW_PREFIX)]


@cache
def columns_of(dataset: str) -> Mapping[str, str]:
    """The dataset's columns in order, each with its dtype."""
    table = _RAW_PREFIX + dataset
    if table not in schema.column_types():
        raise LookupError(f"no migration creates {table}, so {dataset} is not a dataset")
    dtypes = {}
    for column, sql_type in schema.column_types()[table].items():
        if sql_type not in _DTYPE_BY_SQL_TYPE:
            raise TypeError(f"{table}.{column} is {sql_type}; a raw table takes {', '.join(_DTYPE_BY_SQL_TYPE)}")
        if column != _SET_ON_LOADING:
            dtypes[column] = _DTYPE_BY_SQL_TYPE[sql_type]
    return dtypes


def from_columns(dataset: str, columns: Mapping[str, Any] | pd.DataFrame, **constants: object) -> pd.DataFrame:
    """The dataset's frame. `columns` must hold `line`; what neither argument gives is null."""
    count = len(columns["line"])
    arrays = {}
    for column, dtype in {**columns_of(dataset), "line": "int64"}.items():
        if column in columns and column not in constants:
            arrays[column] = _array(columns[column], dtype)
        else:
            arrays[column] = _repeated(constants.get(column), count, dtype)
    return pd.DataFrame(arrays, copy=False)


def from_rows(dataset: str, rows: Sequence[Mapping[str, Any]], **constants: object) -> pd.DataFrame:
    if not rows:
        return _empty(dataset).copy(deep=False)
    columns = {}
    for column in set().union(*rows):
        columns[column] = [row.get(column) for row in rows]
    return from_columns(dataset, columns, **constants)


def to_rows(frame: pd.DataFrame) -> list[Row]:
    """With None for every kind of null."""
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


@cache
def _empty(dataset: str) -> pd.DataFrame:
    return from_columns(dataset, {"line": []})


def _repeated(value: object, count: int, dtype: str) -> Any:
    if dtype == TEXT:
        return _array(pa.repeat(pa.scalar(value, pa.large_string()), count), TEXT)
    return _array([value], dtype).repeat(count)


def _array(values: Any, dtype: str) -> Any:
    if isinstance(values, pd.Series):
        return values.astype(dtype).array
    if dtype == TEXT:
        texts = values if isinstance(values, pa.Array) else pa.array(values, pa.large_string())
        return pd.arrays.ArrowStringArray(texts, dtype=_TEXT_TYPE)
    if dtype in (WHOLE, FLAG):
        return pd.array(values, dtype, copy=False)
    return np.asarray(values, dtype=dtype)
