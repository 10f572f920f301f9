"""The last guard: an event that makes its day's return far less plausible than it is without it is left out."""

from collections import defaultdict
from dataclasses import dataclass, field, fields
from datetime import date
from enum import Enum, auto

import numpy as np
import pandas as pd

from carteira.language import phrase
from carteira.market.adjustments import Adjustments
from carteira.market.ex_price import daily_return, ex_theoretical_price, shares_subscribed
from carteira.market.flags import Flag, FlagKind
from carteira.market.panel import Panel
from carteira.market.records import Adjustment, records_of

# In logs: about +28% or -22%. The market hardly ever moves that much against a real event on its very ex-day.
_FAR_LESS_PLAUSIBLE = 0.25


@dataclass(frozen=True)
class Implausible:
    """The labels of the rows to leave out, in each table's index."""

    cash: list[int] = field(default_factory=list)
    share_events: list[int] = field(default_factory=list)
    flags: list[Flag] = field(default_factory=list)


class _Table(Enum):
    CASH = auto()
    SHARE_EVENTS = auto()
    CONVERSIONS = auto()


@dataclass(frozen=True)
class _Event:
    """A row of any of the tables. What its table lacks is NaN or None."""

    table: _Table
    label: int
    row: int
    security: int
    ticker: str
    last_cum_date: date
    kind: str | None  # None for a conversion, which is never left out
    source: str
    net_amount: float
    value: float
    shares_after: float
    offered: float
    price: float


@dataclass(frozen=True)
class _ExDay:
    """One security's events on one day, between its two closes."""

    cum_price: float
    close: float
    events: list[_Event]

    def without(self, kind: str) -> "_ExDay":
        return _ExDay(self.cum_price, self.close, [event for event in self.events if event.kind != kind])

    def day_return(self) -> float:
        offers = [event for event in self.events if shares_subscribed(event.offered, event.price, self.cum_price) > 0]
        subscribed: float = sum(offer.offered for offer in offers)
        cost = sum(offer.offered * offer.price for offer in offers)
        cash: float = np.nansum([event.net_amount for event in self.events])
        other_assets: float = np.nansum([event.value for event in self.events])
        shares_after: float = np.nanprod(np.array([event.shares_after for event in self.events]))
        ex_price = ex_theoretical_price(
            cum_price=self.cum_price,
            subscribed=subscribed,
            subscription_price=cost / subscribed if offers else 0.0,
            cash=cash,
            other_assets=other_assets,
            shares_after=shares_after,
        )
        return daily_return(self.close, ex_price) if ex_price > 0 else np.inf

    def surprise(self) -> float:
        return abs(np.log1p(self.day_return()))

    def least_plausible(self) -> str | None:
        """The kind of event without which the day looks far more ordinary, if there is one."""
        kinds = [event.kind for event in self.events if event.kind]
        gains = {kind: self.surprise() - self.without(kind).surprise() for kind in kinds}
        worst = max(gains, key=lambda kind: gains[kind], default=None)
        return worst if worst and gains[worst] > _FAR_LESS_PLAUSIBLE else None


def find_implausible(
    panel: Panel, adjustments: Adjustments, cash: pd.DataFrame, share_events: pd.DataFrame, trusted: tuple[str, ...]
) -> Implausible:
    """`trusted` names events, as "TICKER 2024-09-02", that the user vouches for."""
    tables = {_Table.CASH: cash, _Table.SHARE_EVENTS: share_events, _Table.CONVERSIONS: adjustments.conversions}
    found = Implausible()
    for day in _ex_days(panel, _suspects(panel, adjustments.rows), tables):
        while kind := day.least_plausible():
            culprits = [event for event in day.events if event.kind == kind]
            if _name(culprits[0]) in trusted:
                break
            found.cash.extend(event.label for event in culprits if event.table is _Table.CASH)
            found.share_events.extend(event.label for event in culprits if event.table is _Table.SHARE_EVENTS)
            found.flags.append(_flag(culprits[0], day, day.without(kind)))
            day = day.without(kind)
    return found


def _suspects(panel: Panel, days: pd.DataFrame) -> list[Adjustment]:
    """The ex-days that closed far from their ex-theoretical price."""
    closes = panel.close[days.row, days.security]
    # An old close says little about what the price did on the ex-day.
    traded_on_the_eve = panel.quoted[days.row - 1, days.security]
    is_far = np.abs(np.log(closes / days.ex)) > _FAR_LESS_PLAUSIBLE
    return records_of(days[traded_on_the_eve & is_far], Adjustment)


def _ex_days(panel: Panel, suspects: list[Adjustment], tables: dict[_Table, pd.DataFrame]) -> list[_ExDay]:
    if not suspects:
        return []
    securities = [suspect.security for suspect in suspects]
    columns = [column.name for column in fields(_Event)]
    events = defaultdict(list)
    for table, rows in tables.items():
        rows = rows[rows.security.isin(securities)]
        rows = rows.assign(table=table, label=rows.index, row=panel.ex_rows(rows.last_cum_date))
        for event in records_of(rows.reindex(columns=columns), _Event):
            events[event.row, event.security].append(event)
    return [_ExDay(one.cum, panel.close[one.row, one.security], events[one.row, one.security]) for one in suspects]


def _name(event: _Event) -> str:
    return f"{event.ticker} {event.last_cum_date}"


def _flag(culprit: _Event, with_it: _ExDay, without_it: _ExDay) -> Flag:
    evidence = phrase(
        "{label} (source: {source}) makes the next day's return {with_it:+.1%}, against {without_it:+.1%} without "
        'it; not used. Import the right terms, or add "{event!s}" to market.trusted_events',
        label=culprit.kind,
        source=culprit.source,
        with_it=with_it.day_return(),
        without_it=without_it.day_return(),
        event=_name(culprit),
    )
    return Flag(culprit.ticker, culprit.last_cum_date, FlagKind.IMPLAUSIBLE, evidence)
