"""Small markets written out by hand, resolved through the real schema and views."""

from datetime import date
from functools import cache
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from carteira.calendar import Schedule
from carteira.market.resolving import build_market
from carteira.warehouse.inputs import read_inputs
from carteira.warehouse.migrations import migrate

SCHEDULE = Schedule()


def trading_days(first, count):
    return [SCHEDULE.days.shift(SCHEDULE.days.on_or_after(first), ahead) for ahead in range(count)]


DAYS = trading_days(date(2024, 9, 2), 80)


def isin(ticker):
    paper = {"3": "ACNOR", "4": "ACNPR", "5": "ACNPA", "6": "ACNPB", "11": "CDAM1"}[ticker[4:]]
    return f"BR{ticker[:4]}{paper}0"


def quotes(ticker, closes, days=DAYS, **columns):
    """One row per close that is not None. Other columns take one value, or one per day."""
    rows = pd.DataFrame(
        {"date": pd.to_datetime(days[: len(closes)]), "ticker": ticker, "close": np.array(closes, float)}
    )
    usual = {"isin": isin(ticker), "name": ticker[:4], "bdi": 2, "trades": 100, "quantity": 1000, "distribution": 100}
    rows = rows.assign(**(usual | {"origin": "feed"} | columns))
    return rows.assign(volume=columns.get("volume", rows.close * rows.quantity)).dropna(subset="close")


def cash(ticker, day, amount, kind="DIVIDENDO", **columns):
    return {"source": "user", "ticker": ticker, "last_cum_date": day, "kind": kind, "amount": amount} | columns


def share_event(ticker, day, kind, shares_after, **columns):
    return {
        "source": "user",
        "ticker": ticker,
        "last_cum_date": day,
        "kind": kind,
        "shares_after": shares_after,
    } | columns


def change(old, new, day, kind="rename", ratio=1.0):
    return {"old_ticker": old, "new_ticker": new, "first_date": day, "kind": kind, "ratio": ratio}


def absorption(old, new, last_cum_date, ratio):
    """An INCORPORACAO row of B3's supplement."""
    row = {"source": "supplement", "issuer": old[:4], "isin": isin(old), "last_cum_date": last_cum_date}
    return row | {"kind": "INCORPORACAO", "issued_isin": isin(new), "issued_per_share": ratio}


def set_aside(dataset, day, **codes):
    """A row of `set_aside_rows`; `codes` are its ticker, issuer or index_code."""
    where = {"batch_id": 1, "name": "a file", "line": 2}
    return where | {"dataset": dataset, "date": day, "reason": "it is unreadable", "settled": False} | codes


def snapshot(index_code, day, quantities, period=None, **columns):
    common = {"index_code": index_code, "period": period or SCHEDULE.period_of(day), "date": day}
    common |= {"stage": "final", "basis": "day", "origin": "user", "weight_pct": 100 / len(quantities)}
    return [common | {"ticker": ticker, "quantity": quantity} | columns for ticker, quantity in quantities.items()]


@cache
def _empty_warehouse():
    db = duckdb.connect()
    migrate(db, Path("memory"))
    return db


def market(*quote_frames, settings=None, **raw_tables):
    """`raw_tables` are lists of rows, by the table's name without `raw_`."""
    db = _empty_warehouse()
    db.begin()
    try:
        tables = {name: pd.DataFrame(rows) for name, rows in raw_tables.items() if len(rows)}
        for name, rows in ({"quotes": pd.concat(quote_frames)} | tables).items():
            db.register("rows", rows)
            table = name if name in ("fetch_failures", "set_aside_rows") else f"raw_{name}"
            db.execute(f"INSERT INTO {table} BY NAME FROM rows")
        return build_market(read_inputs(db), SCHEDULE, settings)
    finally:
        db.rollback()


def security(market, ticker):
    spells = market.identity.spells
    return int(spells.security[spells.ticker == ticker].iloc[-1])


def returns(market, ticker):
    """From the second day to the last with quotes."""
    return market.prices.returns[1:-1, security(market, ticker)]
