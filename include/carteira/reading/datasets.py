"""The columns of each dataset, and typed frames of them."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

TEXT, DAY, NUMBER, WHOLE, FLAG = "str", "datetime64[us]", "float64", "Int64", "boolean"
_TEXT_TYPE = pd.api.types.pandas_dtype(TEXT)
_EVENT = {"source": TEXT, "ticker": TEXT, "issuer": TEXT, "isin": TEXT, "last_cum_date": DAY, "kind": TEXT}

# fmt: off
COLUMNS: dict[str, dict[str, str]] = {
    "quotes": {
        "date": DAY, "ticker": TEXT, "isin": TEXT, "name": TEXT, "share_class": TEXT, "ex_mark": TEXT, "segment": TEXT,
        "bdi": WHOLE, "open": NUMBER, "high": NUMBER, "low": NUMBER, "average": NUMBER, "close": NUMBER,
        "trades": WHOLE, "quantity": WHOLE, "volume": NUMBER, "distribution": WHOLE,
    },
    "cash_events": {
        "source": TEXT, "ticker": TEXT, "issuer": TEXT, "share_class": TEXT, "isin": TEXT, "last_cum_date": DAY,
        "kind": TEXT, "amount": NUMBER, "cum_price": NUMBER, "approved": DAY,
    },
    "share_events": _EVENT | {"shares_after": NUMBER, "price": NUMBER},
    "handouts": _EVENT | {"value": NUMBER, "issued_ticker": TEXT, "issued_isin": TEXT, "issued_per_share": NUMBER},
    "ticker_changes": {
        "old_ticker": TEXT, "new_ticker": TEXT, "first_date": DAY, "ratio": NUMBER, "kind": TEXT,
        "price_history": FLAG, "trading_history": FLAG,
    },
    "portfolios": {
        "index_code": TEXT, "period": TEXT, "stage": TEXT, "date": DAY, "basis": TEXT, "ticker": TEXT,
        "quantity": NUMBER, "weight_pct": NUMBER, "reducer": NUMBER,
    },
    "levels": {"index_code": TEXT, "date": DAY, "level": NUMBER},
    "companies": {
        "issuer": TEXT, "as_of": DAY, "cvm_code": TEXT, "cnpj": TEXT, "trading_name": TEXT, "company_name": TEXT,
    },
    "share_counts": {"issuer": TEXT, "as_of": DAY, "common": NUMBER, "preferred": NUMBER},
    "free_float": {
        "source": TEXT, "as_of": DAY, "ticker": TEXT, "quantity": NUMBER, "cnpj": TEXT, "common": NUMBER,
        "preferred": NUMBER,
    },
    "class_floats": {"cnpj": TEXT, "as_of": DAY, "share_class": TEXT, "quantity": NUMBER},
    "registered_securities": {
        "cnpj": TEXT, "as_of": DAY, "kind": TEXT, "ticker": TEXT, "last_date": DAY, "unit_common": NUMBER,
        "unit_preferred": NUMBER, "unit_class": TEXT,
    },
    "sectors": {
        "as_of": DAY, "issuer": TEXT, "name": TEXT, "sector": TEXT, "subsector": TEXT, "segment": TEXT,
        "listing_segment": TEXT,
    },
    "eligibility": {"index_code": TEXT, "period": TEXT, "ticker": TEXT, "score": NUMBER},
}
# fmt: on


def from_columns(dataset: str, columns: Mapping[str, Any] | pd.DataFrame, **constants: object) -> pd.DataFrame:
    """The dataset's frame. `columns` must hold `line`; what neither argument gives is null."""
    count = len(columns["line"])
    arrays = {}
    for column, dtype in (COLUMNS[dataset] | {"line": "int64"}).items():
        if column in columns and column not in constants:
            arrays[column] = _array(columns[column], dtype)
        else:
            arrays[column] = _repeated(constants.get(column), count, dtype)
    return pd.DataFrame(arrays, copy=False)


def from_rows(dataset: str, rows: Sequence[Mapping[str, Any]], **constants: object) -> pd.DataFrame:
    if not rows:
        return _empty(dataset).copy(deep=False)
    given = {column for row in rows for column in row}
    return from_columns(dataset, {column: [row.get(column) for row in rows] for column in given}, **constants)


@cache
def _empty(dataset: str) -> pd.DataFrame:
    return from_columns(dataset, {"line": []})


def _repeated(value: object, count: int, dtype: str) -> Any:
    if dtype == TEXT:
        return pd.arrays.ArrowStringArray(pa.repeat(pa.scalar(value, pa.large_string()), count), dtype=_TEXT_TYPE)
    return _array([value], dtype).repeat(count)


def _array(values: Any, dtype: str) -> Any:
    if isinstance(values, pd.Series):
        return values.astype(dtype).array
    if dtype == TEXT:
        texts = values if isinstance(values, pa.Array) else pa.array(values, pa.large_string())
        return pd.arrays.ArrowStringArray(texts, dtype=_TEXT_TYPE)
    return pd.array(values, dtype, copy=False) if dtype in (WHOLE, FLAG) else np.asarray(values, dtype=dtype)
