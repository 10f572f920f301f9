"""The ticker changes that are written down: the user's rows, and the table that ships with carteira."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from carteira.market.kinds import Source
from carteira.market.quotes import Quotes
from carteira.market.records import records_of
from carteira.market.ticker_changes.raw import RawChange

SHIPPED = Path(__file__).parent.with_name("known_changes.csv")


def stated_changes(users_rows: pd.DataFrame, quotes: Quotes, shipped_until: date | None) -> list[RawChange]:
    """A user's row replaces the shipped one for that change, and inherits what it leaves blank."""
    shipped = _read_shipped(shipped_until)
    changes = []
    replaced = []
    for change in _records(users_rows, Source.USER):
        same = [other for other in shipped if _replaces(change, other)]
        changes.append(_inherit(change, same[0]) if same else change)
        replaced += same
    return changes + [change for change in shipped if change not in replaced and _fits_the_quotes(change, quotes)]


def _read_shipped(until: date | None) -> list[RawChange]:
    rows = pd.read_csv(SHIPPED, parse_dates=["first_date"], true_values=["yes"], false_values=["no"])
    return [change for change in _records(rows, Source.SHIPPED) if until is None or change.first_date <= until]


def _records(rows: pd.DataFrame, source: Source) -> list[RawChange]:
    return records_of(rows.assign(source=source, evidence=""), RawChange)


def _replaces(users: RawChange, shipped: RawChange) -> bool:
    if users.old_ticker != shipped.old_ticker or not users.is_near(shipped.first_date):
        return False
    return not shipped.is_spin_off or users.new_ticker == shipped.new_ticker


def _inherit(users: RawChange, shipped: RawChange) -> RawChange:
    if users.price_history is None:
        users = replace(users, price_history=shipped.price_history)
    if users.trading_history is None:
        users = replace(users, trading_history=shipped.trading_history)
    return users


def _fits_the_quotes(change: RawChange, quotes: Quotes) -> bool:
    """Except in a spin-off, the old ticker must stop trading."""
    return change.is_spin_off or not quotes.is_quoted(change.old_ticker, change.first_date)
