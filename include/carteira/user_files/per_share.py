"""Brings B3's own tables to one share of one ticker. They may be per thousand shares, and list every class."""

import re

import pandas as pd

from carteira.errors import InputError
from carteira.language import phrase
from carteira.reading.table import Table
from carteira.reading.text import shown

_QUOTED_PRICES = ("open", "high", "low", "average", "close")
_CLASSES_BY_SUFFIX = {"3": "ON", "4": "PN", "5": "PNA", "6": "PNB", "7": "PNC", "8": "PND", "11": "UNT"}
_CLASS = re.compile(r"(ON|PN[A-H]?|UNT)\b")
_ISSUER_LENGTH = 4


def divide_quotes(table: Table, rows: pd.DataFrame) -> None:
    if "price_factor" in table.positions:
        shares = _shares_quoted(table, rows, "price_factor", "close")
        for price in _QUOTED_PRICES:
            rows[price] /= shares


def divide_payments(table: Table, rows: pd.DataFrame) -> None:
    """B3's reply has one factor for the amount and the price, and its page shows one for each."""
    if "amount_per" in table.positions:
        rows["amount"] /= _shares_quoted(table, rows, "amount_per", "amount")
    price_per = next((name for name in ("price_per", "amount_per") if name in table.positions), None)
    if price_per:
        rows["cum_price"] = rows["cum_price"].mask(rows["cum_price"] == 0)
        rows["cum_price"] /= _shares_quoted(table, rows, price_per, "cum_price")


def _shares_quoted(table: Table, rows: pd.DataFrame, factor: str, figure: str) -> pd.Series:
    is_missing = rows[factor].isna() & rows[figure].notna()
    if is_missing.any():
        heading = table.headings[table.positions[factor]]
        raise table.sheet.error(f"{heading!r} is empty, so the unit is not known", rows["line"][is_missing].iloc[0])
    return rows[factor].astype(float)


def of_own_class(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Without the payments of the issuer's other classes, which would count as instalments."""
    if "listed_class" not in table.positions:
        return rows
    stated = rows["listed_class"].str.extract(_CLASS, expand=False)
    own = rows["ticker"].str[_ISSUER_LENGTH:].str.removesuffix("B").map(_CLASSES_BY_SUFFIX)
    is_other = stated.notna() & own.notna() & (stated != own)
    if is_other.any() and "ticker" in table.positions:
        row = rows[is_other].iloc[0]
        raise table.sheet.error(
            f"the payment is on {row['listed_class']} shares, which {row['ticker']} is not", row["line"]
        )
    if is_other.all():
        raise InputError(table.sheet.name, f"none of its payments is on the class of {rows['ticker'].iloc[0]}")
    description = phrase("of another class than {ticker}", ticker=rows["ticker"].iloc[0])
    table.leave_out(rows["line"][is_other].tolist(), description)
    return rows[~is_other].copy()


def refuse_unread_classes(table: Table) -> None:
    """For a table without tickers, all of whose rows would go to one."""
    for position in table.unread_positions:
        classes = table.body[position].astype(str).str.upper().str.extract(f"^{_CLASS.pattern}", expand=False)
        if classes.nunique() > 1:
            cause = f"{shown(table.headings[position])} lists classes of shares, whose payments would add up"
            raise table.sheet.error(f"{cause}; name that column 'Tipo de Ativo'", table.line)
