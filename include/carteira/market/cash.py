"""Cash distributions: one list from the user's rows, B3's history and its supplement."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from carteira.language import phrase
from carteira.market.days import as_days
from carteira.market.flags import Flag, FlagKind, cash_event_line
from carteira.market.identity import Identity
from carteira.market.instruments import Instrument
from carteira.market.kinds import CashKind, Source
from carteira.market.panel import Panel
from carteira.market.records import records_of

COLUMNS = [
    "ticker",  # as traded on the last cum day
    "security",  # -1 for a user's ticker without quotes
    "last_cum_date",
    "kind",  # a CashKind
    "amount",  # gross R$ per share
    "net_amount",
    "cum_price",  # NaN where no source has one
    "approved",  # the day on which the company decided it; NaT where no source says
    "source",
]
_OTHER_LABELS = {"AMORTIZACAO RF": CashKind.AMORTISATION.value}
# The two feeds round differently, so one list must exceed the other by this much to count as holding more rows.
_ROUNDING = 1.02


@dataclass(frozen=True)
class TaxRate:
    kind: CashKind
    first_ex_date: date
    rate: float


# In date order. Before circular 041/2014-DP ex-theoretical prices took the gross amount.
TAX_RATES = (
    TaxRate(CashKind.INTEREST_ON_CAPITAL, date(2014, 6, 30), 0.15),
    TaxRate(CashKind.INCOME, date(2014, 6, 30), 0.225),
    TaxRate(CashKind.INTEREST_ON_CAPITAL, date(2026, 1, 1), 0.175),
)


@dataclass(frozen=True)
class _Unknown:
    ticker: str
    last_cum_date: date
    kind: str
    amount: float


def merge_cash(
    raw: pd.DataFrame, identity: Identity, panel: Panel, calendar: np.busdaycalendar
) -> tuple[pd.DataFrame, list[Flag]]:
    """Rows with `COLUMNS` in date order, and a flag for each row of an unknown kind."""
    rows = identity.locate(raw)
    rows = _one_list_per_day(rows.assign(kind=rows.kind.replace(_OTHER_LABELS)))
    is_known = rows.kind.isin(list(CashKind))
    flags = _flag_unknown(rows[~is_known], rows[rows.source == Source.USER])
    rows = rows[is_known & (rows.amount > 0)]
    rows = rows.assign(
        net_amount=rows.amount * (1 - _tax_rates(rows, identity, calendar)),
        cum_price=_cum_prices(rows, panel),
    )
    return rows[COLUMNS].sort_values(["last_cum_date", "ticker", "kind", "amount"], ignore_index=True), flags


def _flag_unknown(unknown: pd.DataFrame, users_rows: pd.DataFrame) -> list[Flag]:
    """A row of the user's for the same ticker and day settles the matter."""
    settled = set(zip(users_rows.ticker, as_days(users_rows.last_cum_date).tolist(), strict=True))
    flags = []
    for row in records_of(unknown, _Unknown):
        if (row.ticker, row.last_cum_date) in settled:
            continue
        evidence = phrase(
            "B3 lists R$ {amount:g} a share as {label!r}, which is not a known kind of cash event; not used",
            amount=row.amount,
            label=row.kind,
        )
        line = cash_event_line(row.ticker, row.last_cum_date, "KIND", row.amount)
        flags.append(Flag(row.ticker, row.last_cum_date, FlagKind.UNKNOWN_LABEL, evidence, line))
    return flags


def _one_list_per_day(rows: pd.DataFrame) -> pd.DataFrame:
    """For each security, day and kind keep the rows of one list, so that instalments count once each.

    The user's list wins. Otherwise the history does, unless it lags and the supplement holds more. After a rename
    both issuer codes can hold the same past, and each code's list competes on its own.
    """
    filed_under = rows[["source", "issuer", "share_class", "isin"]].fillna("")
    lists = filed_under.groupby(list(filed_under.columns)).ngroup()
    events = rows.groupby(["ticker", "last_cum_date", "kind"]).ngroup()
    totals = rows.amount.groupby([events, lists]).transform("sum")
    claims = totals.mask(rows.source == Source.HISTORY, totals * _ROUNDING).mask(rows.source == Source.USER, np.inf)
    strongest_last = np.lexsort([lists, claims])
    winners = lists.iloc[strongest_last].groupby(events).transform("last")
    return rows[lists == winners.reindex(rows.index)]


def _tax_rates(rows: pd.DataFrame, identity: Identity, calendar: np.busdaycalendar) -> np.ndarray:
    """Real-estate funds pay free of tax."""
    ex_dates = np.busday_offset(as_days(rows.last_cum_date), 1, roll="backward", busdaycal=calendar)
    rates = np.zeros(len(rows))
    for tax in TAX_RATES:
        applies = (rows.kind == tax.kind).to_numpy() & (ex_dates >= np.datetime64(tax.first_ex_date))
        rates[applies] = tax.rate
    funds = np.flatnonzero(identity.securities.instrument == Instrument.FUND)
    return np.where(rows.security.isin(funds), 0, rates)


def _cum_prices(rows: pd.DataFrame, panel: Panel) -> pd.Series:
    """The user's price, else that day's close, else the feed's price, else the last close before."""
    in_panel = rows[(panel.rows(rows.last_cum_date) >= 0) & (rows.security >= 0)]
    last_quotes = np.maximum(panel.last_quoted[panel.rows(in_panel.last_cum_date), in_panel.security], 0)
    last_close = pd.Series(panel.close[last_quotes, in_panel.security], in_panel.index)
    same_day_close = last_close.where(panel.days[last_quotes] == as_days(in_panel.last_cum_date))
    stated = rows.cum_price.where(rows.cum_price > 0)
    users = stated.where(rows.source == Source.USER)
    return users.fillna(same_day_close).fillna(stated).fillna(last_close)
