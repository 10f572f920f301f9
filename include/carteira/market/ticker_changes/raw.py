"""A ticker change as its source gives it, before the tickers are resolved to securities."""

from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd

from carteira.market.kinds import ChangeKind, Source

# Two sources that date one ticker's change this close together speak of the same change.
SAME_CHANGE = timedelta(days=15)
# A successor's first quote may come a few days after the old ticker's last.
SOON = timedelta(days=7)

# `Identity` adds the securities, and `TickerChange` describes the columns.
COLUMNS = {
    "old_ticker": object,
    "new_ticker": object,
    "first_date": "datetime64[us]",
    "kind": object,
    "ratio": float,
    "price_history": "boolean",
    "trading_history": "boolean",
    "source": object,
}


@dataclass(frozen=True)
class RawChange:
    old_ticker: str
    new_ticker: str
    first_date: date
    kind: ChangeKind
    ratio: float  # new shares per old share; NaN where the source does not say
    source: Source
    evidence: str = ""  # empty where the source states the change itself
    price_history: bool | None = None  # None for the default
    trading_history: bool | None = None

    @property
    def is_spin_off(self) -> bool:
        return self.kind == ChangeKind.SPIN_OFF

    def is_near(self, day: date) -> bool:
        return abs(self.first_date - day) <= SAME_CHANGE


def as_frame(changes: list[RawChange]) -> pd.DataFrame:
    rows = [vars(change) | {"kind": change.kind.value, "source": change.source.value} for change in changes]
    return pd.DataFrame(rows, columns=list(COLUMNS), dtype=object).astype(COLUMNS)
