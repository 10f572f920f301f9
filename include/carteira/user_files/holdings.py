"""A fund's positions: any table with a ticker and a quantity."""

import pandas as pd

from carteira.errors import InputError
from carteira.reading.columns import TICKER, CellType, Column
from carteira.reading.finding import read_table
from carteira.reading.layout import Layout
from carteira.reading.options import NO_OPTIONS, ImportOptions

_LAYOUT = Layout(
    "a table of holdings",
    {
        "ticker": TICKER,
        "quantity": Column(CellType.WHOLE, ["shares", "quantidade", "qtde", "qtd", "posição"], required=True),
    },
)


def parse(content: bytes, name: str, options: ImportOptions = NO_OPTIONS) -> pd.DataFrame:
    """One row per ticker. Repeated rows add up, and odd lots (PETR4F) count with their share."""
    rows = read_table(content, name, _LAYOUT, options)
    is_short = rows["quantity"] < 0
    if is_short.any():
        raise InputError(name, "the quantity is negative", f"line {rows['line'][is_short].iloc[0]}")
    rows["ticker"] = rows["ticker"].str.replace(r"(\d)F$", r"\1", regex=True)
    rows["quantity"] = rows["quantity"].astype("int64")
    return rows.groupby("ticker", as_index=False, sort=False)["quantity"].sum()
