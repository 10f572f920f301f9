"""Columns worked out from a dataset's rows for the suites to judge. Null means that there is nothing to judge.

Rows of many batches arrive together, told apart by `batch`.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from carteira.calendar import Schedule
from carteira.calendar.trading_days import RELIABLE_FROM
from carteira.reading.parsed import Parsed

Measure = Callable[[pd.DataFrame, Schedule], pd.Series]
SNAPSHOT = ["index_code", "period", "stage", "date", "basis"]
_CALENDAR_LEEWAY = pd.Timedelta(days=14)
_DIRECTIONS = {"DESDOBRAMENTO": 1, "BONIFICACAO": 1, "GRUPAMENTO": -1}


def key(*columns: str) -> Measure:
    """A number that two rows share when they agree on `columns` within a batch."""
    return lambda rows, _: rows.groupby(["batch", *columns], dropna=False, sort=False).ngroup()


def smallest(*columns: str) -> Measure:
    return lambda rows, _: pd.Series(np.fmin.reduce([rows[column].astype(float) for column in columns]))


def open_day(column: str) -> Measure:
    """1 on a trading day and 0 on another, for the years in which the calendar can be trusted."""

    def measure(rows: pd.DataFrame, schedule: Schedule) -> pd.Series:
        is_open = np.is_busday(rows[column].to_numpy("datetime64[D]"), busdaycal=schedule.days.business_days)
        return pd.Series(is_open, dtype=float).where(rows[column] >= pd.Timestamp(RELIABLE_FROM))

    return measure


def outside_range(rows: pd.DataFrame, _: Schedule) -> pd.Series:
    """By how many R$ the open or the close lies outside the day's range."""
    above = np.fmax(rows["open"], rows["close"]) - rows["high"]
    return np.fmax(above, rows["low"] - np.fmin(rows["open"], rows["close"])).clip(lower=0).round(8)


def traded_over_close(rows: pd.DataFrame, _: Schedule) -> pd.Series:
    """Far from 1 when a price is per thousand shares, or `volume` counts shares instead of R$."""
    quantity = rows["quantity"].astype(float)
    return (rows["volume"] / quantity / rows["close"]).where((quantity > 0) & (rows["volume"] > 0))


def user_direction(rows: pd.DataFrame, _: Schedule) -> pd.Series:
    """Negative when a ratio is upside down, or is a bonus rate given without the share that the holder keeps."""
    return ((rows["shares_after"] - 1) * rows["kind"].map(_DIRECTIONS).astype(float)).where(rows["source"] == "user")


def user_share_event(rows: pd.DataFrame, schedule: Schedule) -> pd.Series:
    same = key("ticker", "last_cum_date", "kind", "shares_after")(rows, schedule)
    return same.where((rows["source"] == "user") & rows["kind"].isin(list(_DIRECTIONS)))


def total_weight(rows: pd.DataFrame, schedule: Schedule) -> pd.Series:
    total = rows["weight_pct"].groupby(key(*SNAPSHOT)(rows, schedule)).transform("sum")
    return total.where(total != 0).round(6)


def evenly_filled(rows: pd.DataFrame, schedule: Schedule) -> pd.Series:
    given = rows["quantity"].notna()
    return given | ~given.groupby(key(*SNAPSHOT)(rows, schedule)).transform("any")


def in_period(rows: pd.DataFrame, schedule: Schedule) -> pd.Series:
    periods = rows["period"].dropna().unique()
    first = pd.to_datetime(rows["period"].map({p: schedule.stages(p)[0].cutoff_date for p in periods}))
    after = pd.to_datetime(rows["period"].map({p: schedule.start(schedule.shift(p, 1)) for p in periods}))
    # B3 may preview or turn on another day than ours, and these two are filed by what they show.
    leeway = rows["basis"].isin(["members", "preview"]).astype(int) * _CALENDAR_LEEWAY
    return (rows["date"] >= first - leeway) & (rows["date"] < after + leeway)


def level_step(rows: pd.DataFrame, _: Schedule) -> pd.Series:
    before = rows.sort_values("date").groupby(["batch", "index_code"])[["date", "level"]].shift().sort_index()
    return (rows["level"] / before["level"]).where(rows["date"] - before["date"] <= pd.Timedelta(days=7))


def file_totals(batch: Parsed) -> dict[str, float] | None:
    """What a file says that it holds, beside what it does."""
    if "trailer_count" in batch.facts:
        stated, found = batch.facts["trailer_count"], batch.facts["quote_records"]
        return {"stated": stated, "found": found, "records_over": stated - found}
    if stated := batch.facts.get("total_quantity", 0):
        found = round(batch.frames["portfolios"]["quantity"].sum())
        return {"stated": stated, "found": found, "quantity_off": abs(found / stated - 1)}
    return None
