"""Writes the calendar and the resolved market."""

from dataclasses import asdict
from datetime import date

import pandas as pd

from carteira.calendar import Schedule, today
from carteira.market.market import Market
from carteira.warehouse.store import Warehouse

_CALENDAR_FROM = date(2012, 1, 2)


def write_calendar(warehouse: Warehouse, schedule: Schedule, first: date, last: date) -> None:
    first, year = min(first, _CALENDAR_FROM), max(today(), last).year + 1
    days = pd.DataFrame({"date": pd.to_datetime(schedule.days.between(first, date(year, 12, 31)))})
    warehouse.replace("trading_days", days, "date")
    periods = schedule.periods(schedule.period_of(first), f"{year + 1}-01")
    stages = pd.DataFrame([asdict(stage) for period in periods for stage in schedule.stages(period)])
    warehouse.replace("rebalance_calendar", stages, "start_date")


def write_market(warehouse: Warehouse, market: Market) -> None:
    def write(table: str, rows: pd.DataFrame, dated_by: str) -> None:
        warehouse.replace(table, rows.reindex(columns=warehouse.db.table(table).columns), dated_by)

    listings = market.identity.listings()
    write(
        "listings", listings.assign(sector=market.sectors.on(date.max).sector.to_numpy()[listings.number]), "first_date"
    )
    write("ticker_changes", market.identity.changes.query("old >= 0 or new >= 0 or source == 'user'"), "first_date")
    write("cash_events", market.cash, "last_cum_date")
    events = market.share_events
    named = events.issued_ticker.isna() & (events.issued >= 0)
    ex_days = events.last_cum_date[named].to_numpy().astype("datetime64[D]") + 1
    issued = pd.Series(market.identity.ticker_on(events.issued[named].to_numpy(), ex_days), events.index[named], object)
    write("share_events", events.assign(issued_ticker=events.issued_ticker.mask(named, issued)), "last_cum_date")
    write("flagged_events", pd.DataFrame([vars(flag) for flag in market.flags]), "last_cum_date")
