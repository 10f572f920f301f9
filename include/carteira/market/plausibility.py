"""The last guard: an event that makes its day's return far less plausible than it is without it is held back."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from carteira.market.flags import Flag
from carteira.market.panel import Panel
from carteira.market.prices import Prices, ex_theoretical_price

# In logs: about +28% or -22%. The market hardly ever moves that much against a real event on its very ex-day.
_FAR_LESS_PLAUSIBLE = 0.25


@dataclass(frozen=True)
class Held:
    """The labels of the rows to leave out, in each table's index."""

    cash: list[int]
    share_events: list[int]
    flags: list[Flag]


def hold_implausible(
    panel: Panel, prices: Prices, cash: pd.DataFrame, share_events: pd.DataFrame, trusted: tuple[str, ...]
) -> Held:
    """`trusted` names events, as "TICKER 2024-09-02", that the user vouches for."""
    days = prices.adjustments
    days = days.assign(close=panel.close[days.row, days.security])
    # An old close says little about what the price did on the ex-day.
    traded_on_the_eve = panel.quoted[days.row - 1, days.security]
    suspects = days[traded_on_the_eve & (np.abs(np.log(days.close / days.ex)) > _FAR_LESS_PLAUSIBLE)]
    held = Held([], [], [])
    if suspects.empty:
        return held
    terms = _terms(panel, cash, share_events, prices.conversions)
    for day in suspects.itertuples():
        events = terms[(terms.row == day.row) & (terms.security == day.security)]
        while culprit := _least_plausible(events, day.cum, day.close):
            rows = events[events.kind == culprit]
            name = f"{rows.ticker.iloc[0]} {rows.last_cum_date.iloc[0].date()}"
            if name in trusted:
                break
            rest = events[events.kind != culprit]
            held.cash.extend(rows.label[rows.table == "cash"])
            held.share_events.extend(rows.label[rows.table == "share_events"])
            evidence = (
                f"{culprit} (source: {rows.source.iloc[0]}) makes the next day's return "
                f"{_return(events, day.cum, day.close):+.1%}, against {_return(rest, day.cum, day.close):+.1%} "
                f'without it; not used. Import the right terms, or add "{name}" to market.trusted_events'
            )
            held.flags.append(Flag(rows.ticker.iloc[0], rows.last_cum_date.iloc[0].date(), "implausible", evidence))
            events = rest
    return held


def _terms(panel: Panel, cash: pd.DataFrame, share_events: pd.DataFrame, conversions: pd.DataFrame) -> pd.DataFrame:
    parts = [
        cash.assign(table="cash", paid_out=cash.net_amount),
        share_events.assign(table="share_events", paid_out=share_events.value),
        conversions.assign(table="conversions"),
    ]
    terms = pd.concat([part.assign(label=part.index) for part in parts], ignore_index=True)
    return terms.assign(row=panel.rows(terms.last_cum_date) + 1)


def _least_plausible(events: pd.DataFrame, cum: float, close: float) -> str | None:
    """The kind of event without which the day looks far more ordinary, if there is one."""

    def surprise(some: pd.DataFrame) -> float:
        return abs(np.log1p(_return(some, cum, close)))

    gains = {kind: surprise(events) - surprise(events[events.kind != kind]) for kind in events.kind.dropna().unique()}
    worst = max(gains, key=lambda kind: gains[kind], default=None)
    return worst if worst and gains[worst] > _FAR_LESS_PLAUSIBLE else None


def _return(events: pd.DataFrame, cum: float, close: float) -> float:
    offers = events[(events.offered > 0) & (events.price < cum)]
    offered = offers.offered.sum()
    offer_price = (offers.offered * offers.price).sum() / (offered or 1)
    ex = ex_theoretical_price(np.array(cum), events.paid_out.sum(), events.shares_after.prod(), offered, offer_price)
    return close / float(ex) - 1 if ex > 0 else np.inf
