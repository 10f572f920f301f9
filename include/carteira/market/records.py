"""Corporate events as records, for code that takes them one at a time.

A security is its number in `Identity`. A `row` is the panel's row of the first day on which the event has effect.
"""

from dataclasses import dataclass, fields
from datetime import date
from enum import EnumType
from types import NoneType
from typing import TYPE_CHECKING, Any, TypeVar, get_args

import pandas as pd

from carteira.market.days import as_days
from carteira.market.kinds import ChangeKind

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Record = TypeVar("Record", bound="DataclassInstance")


@dataclass(frozen=True)
class TickerChange:
    """A rename, conversion, merger or spin-off between two quoted securities."""

    row: int
    first_date: pd.Timestamp
    kind: ChangeKind
    old: int
    new: int  # equal to `old` where the change `continues`
    old_ticker: str
    new_ticker: str
    ratio: float  # new shares per old share; NaN where no source states it
    continues: bool  # whether one price series runs through the change
    price_history: bool  # whether the indices count the old code's prices for the successor
    trading_history: bool  # whether they count its trades and volume


@dataclass(frozen=True)
class Exit:
    """A redemption or a delisting. `row` is the first day without the security."""

    row: int
    security: int


@dataclass(frozen=True)
class Handout:
    """Holders of `security` receive shares of another quoted security, `issued`."""

    row: int
    security: int
    issued: int
    issued_per_share: float  # NaN where no source states it
    value: float  # R$ per share of `security`


@dataclass(frozen=True)
class Adjustment:
    """All that goes ex on one day for one security. Amounts are R$ per share before that day's share events."""

    row: int
    security: int
    income: float  # dividends, JCP and other income, net of tax
    capital: float  # cash that gives capital back
    handout: float  # the value of other assets received
    shares_after: float  # per share before, through splits, bonuses and conversions
    offered: float  # new shares per share in a subscription that is worth taking up
    offer_price: float
    cum: float  # the last price with the rights
    ex: float  # the ex-theoretical price


def records_of(rows: pd.DataFrame, record: type[Record]) -> list[Record]:
    """One record per row, from the columns that are named as its fields."""
    columns = [_values(rows[field.name], field.type) for field in fields(record)]
    return [record(*values) for values in zip(*columns, strict=True)]


def _values(column: pd.Series, wanted: Any) -> list[Any]:
    """The column's values in the type that a field declares."""
    if wanted is date:
        return as_days(column).tolist()
    if isinstance(wanted, EnumType):
        return [wanted(value) for value in column.tolist()]
    if NoneType in get_args(wanted):
        return column.to_numpy(object, na_value=None).tolist()
    return column.tolist()
