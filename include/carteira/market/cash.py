"""Cash distributions: one list from the user's rows, B3's history and its supplement."""

from datetime import date

import numpy as np
import pandas as pd

from carteira.market.flags import Flag, cash_event_line
from carteira.market.identity import Identity, as_days
from carteira.market.panel import Panel

JCP, INCOME = "JRS CAP PROPRIO", "RENDIMENTO"
# These count towards yields and are left out of price-return levels. The others give capital back.
ORDINARY = ("DIVIDENDO", JCP, INCOME)
KINDS = (*ORDINARY, "REST CAP DIN", "AMORTIZACAO")
_OTHER_NAMES = {"AMORTIZACAO RF": "AMORTIZACAO"}
# (kind, first ex-date, rate). Before circular 041/2014-DP ex-prices took the gross amount.
TAX_RATES = ((JCP, date(2014, 6, 30), 0.15), (JCP, date(2026, 1, 1), 0.175), (INCOME, date(2014, 6, 30), 0.225))
# The two feeds round differently, so one list must exceed the other by this much to count as holding more rows.
_ROUNDING = 1.02


def merge_cash(
    raw: pd.DataFrame, identity: Identity, panel: Panel, calendar: np.busdaycalendar
) -> tuple[pd.DataFrame, list[Flag]]:
    """Rows with `security` (-1 for a user's ticker without quotes), `ticker`, `net_amount` and `cum_price`."""
    rows = locate(raw, identity)
    rows = _one_source_per_day(rows.assign(kind=rows.kind.replace(_OTHER_NAMES)))
    unknown = rows[~rows.kind.isin(KINDS)]
    flags = [
        Flag(
            row.ticker,
            row.last_cum_date.date(),
            "unknown label",
            f"B3 lists R$ {row.amount:g} a share as {row.kind!r}, which is not a known kind of cash event; not used",
            cash_event_line(row.ticker, row.last_cum_date.date(), "KIND", row.amount),
        )
        for row in unknown.itertuples()
        if not ((rows.source == "user") & (rows.ticker == row.ticker) & (rows.last_cum_date == row.last_cum_date)).any()
    ]
    rows = rows[rows.kind.isin(KINDS) & (rows.amount > 0)]
    rows = rows.assign(
        net_amount=rows.amount * (1 - _tax(rows, identity, calendar)), cum_price=_cum_prices(rows, panel)
    )
    return rows.sort_values(["last_cum_date", "ticker", "kind", "amount"], ignore_index=True), flags


def locate(raw: pd.DataFrame, identity: Identity) -> pd.DataFrame:
    """Give event rows their security and the ticker of their day. Feed rows of unlisted paper are left out."""
    rows = raw.assign(security=identity.of_filings(raw), ticker=raw.ticker.astype(object))
    known = rows.security >= 0
    rows.loc[known, "ticker"] = identity.ticker_on(rows.security[known].to_numpy(), as_days(rows.last_cum_date[known]))
    return rows[rows.ticker.notna()]


def _one_source_per_day(rows: pd.DataFrame) -> pd.DataFrame:
    """For each security, day and kind keep the rows of one list, so that instalments count once each.

    The user's list wins. Otherwise the history does, unless it lags and the supplement holds more. After a rename
    both issuer codes can hold the same past, and each code's list competes on its own.
    """
    event = ["ticker", "last_cum_date", "kind"]
    filing = rows.reindex(columns=["source", "issuer", "share_class", "isin"]).astype(object).fillna("")
    listed = rows.assign(list=filing.groupby(list(filing.columns)).ngroup())
    total = listed.groupby([*event, "list"]).amount.transform("sum")
    listed["claim"] = np.where(rows.source == "user", np.inf, total * np.where(rows.source == "history", _ROUNDING, 1))
    best = listed.sort_values(["claim", "list"]).groupby(event).list.transform("last")
    return rows[listed.list == best.reindex(listed.index)]


def _tax(rows: pd.DataFrame, identity: Identity, calendar: np.busdaycalendar) -> np.ndarray:
    ex_dates = np.busday_offset(as_days(rows.last_cum_date), 1, roll="backward", busdaycal=calendar)
    rate = np.zeros(len(rows))
    for kind, since, value in TAX_RATES:
        rate[(rows.kind == kind).to_numpy() & (ex_dates >= np.datetime64(since))] = value
    funds = np.flatnonzero(identity.securities.instrument == "fund")
    return np.where(rows.security.isin(funds), 0, rate)


def _cum_prices(rows: pd.DataFrame, panel: Panel) -> np.ndarray:
    """The user's price, else that day's close, else the feed's price, else the last close before."""
    row, security = panel.rows(rows.last_cum_date), rows.security.to_numpy()
    inside = (row >= 0) & (security >= 0)
    same_day, earlier = np.full((2, len(rows)), np.nan)
    last = np.maximum(panel.last_quoted[row[inside], security[inside]], 0)
    earlier[inside] = panel.close[last, security[inside]]
    same_day[inside] = np.where(panel.days[last] == as_days(rows.last_cum_date)[inside], earlier[inside], np.nan)
    given = rows.cum_price.where(rows.cum_price > 0)
    prices = given.where(rows.source == "user")
    for fallback in (same_day, given, earlier):
        prices = prices.fillna(pd.Series(fallback, index=rows.index))
    return prices.to_numpy(float)
