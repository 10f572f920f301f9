"""Writes the calendar and the resolved market."""

from datetime import date

import pandas as pd

from carteira.calendar import Schedule, today
from carteira.market.market import Market
from carteira.warehouse.store import Warehouse

_CALENDAR_FROM = date(2012, 1, 2)


def write_calendar(warehouse: Warehouse, schedule: Schedule, first: date, last: date) -> None:
    """From `first` at the latest, through the year after `last` or after today."""
    first_day = min(first, _CALENDAR_FROM)
    last_year = max(today(), last).year + 1
    days = schedule.days.between(first_day, date(last_year, 12, 31))
    warehouse.replace("trading_days", pd.DataFrame({"date": pd.to_datetime(days)}))

    # The previews of the January after that fall in the last year.
    stages = []
    for period in schedule.periods(schedule.period_of(first_day), f"{last_year + 1}-01"):
        stages += [vars(stage) for stage in schedule.stages(period)]
    warehouse.replace("rebalance_calendar", warehouse.shaped_for("rebalance_calendar", stages))


def write_market(warehouse: Warehouse, market: Market) -> None:
    _replace(warehouse, "listings", _listings(market))
    _replace(warehouse, "ticker_changes", _ticker_changes(market))
    _replace(warehouse, "cash_events", market.cash)
    _replace(warehouse, "share_events", _share_events(market))
    _replace(warehouse, "flagged_events", pd.DataFrame([vars(flag) for flag in market.flags]))


def _replace(warehouse: Warehouse, table: str, rows: pd.DataFrame) -> None:
    """The market's frames have working columns too, which are left out."""
    published = rows.reindex(columns=warehouse.db.table(table).columns)
    warehouse.replace(table, published)


def _listings(market: Market) -> pd.DataFrame:
    listings = market.identity.listings()
    latest_sectors = market.sectors.on(date.max).sector.to_numpy()
    return listings.assign(sector=latest_sectors[listings.number])


def _ticker_changes(market: Market) -> pd.DataFrame:
    """A change between tickers that were never quoted is kept only if a user gave it."""
    changes = market.identity.changes
    is_quoted = (changes.old >= 0) | (changes.new >= 0)
    return changes[is_quoted | (changes.source == "user")]


def _share_events(market: Market) -> pd.DataFrame:
    """Where the source gave no ticker for a handed-out asset, it gets the one that it had on the ex-day."""
    events = market.share_events
    lacks_ticker = events.issued_ticker.isna() & (events.issued >= 0)
    unnamed = events[lacks_ticker]
    ex_days = unnamed.last_cum_date.to_numpy().astype("datetime64[D]") + 1
    tickers = pd.Series(market.identity.ticker_on(unnamed.issued.to_numpy(), ex_days), unnamed.index, dtype=object)
    return events.assign(issued_ticker=events.issued_ticker.mask(lacks_ticker, tickers))
