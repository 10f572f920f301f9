"""A fund's positions: any table with a ticker and a quantity."""

import pandas as pd

from carteira.errors import InputError
from carteira.reading import tables
from carteira.reading.options import NO_OPTIONS, ImportOptions
from carteira.user_files.layouts import TICKER, column

_LAYOUT = tables.Layout(
    "a table of holdings",
    {"ticker": TICKER, "quantity": column("whole", "shares, quantidade, qtde, qtd, posição", required=True)},
)


def parse(content: bytes, name: str, options: ImportOptions = NO_OPTIONS) -> pd.DataFrame:
    """One row per ticker. Repeated rows add up, and odd lots (PETR4F) count with their share."""
    rows = tables.read(content, name, _LAYOUT, options)
    if (short := rows["quantity"] < 0).any():
        raise InputError(name, "the quantity is negative", f"line {rows['line'][short].iloc[0]}")
    rows["ticker"] = rows["ticker"].str.replace(r"(\d)F$", r"\1", regex=True)
    return rows.astype({"quantity": "int64"}).groupby("ticker", as_index=False, sort=False)["quantity"].sum()
