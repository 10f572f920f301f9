"""A portfolio's life between rebalances: who leaves, who is converted and who is handed out.

Holdings are counted in units: shares of the market's first day. Splits, bonuses and subscriptions leave units as they
are, so only the rarer events here change them.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from carteira.market.labels import EXITS
from carteira.market.market import Market
from carteira.market.prices import SUSPENSION_DAYS


@dataclass(frozen=True, order=True)
class Event:
    """Takes effect between the close before `row` and its opening."""

    row: int
    cause: str
    security: int
    successor: int = -1
    ratio: float = np.nan  # successor's shares per share; for a float change, new quantity over old
    always: bool = False  # convert even if the successor is not a member
    units: float = np.nan  # for a float change, the new holding outright


@dataclass(frozen=True)
class Change:
    event: Event
    value: float  # R$ added to the portfolio, at the previous close


def life_events(market: Market) -> list[Event]:
    panel = market.panel
    # An asset leaves at the close of its first day in a special situation.
    entered = np.nonzero(panel.special[1:-1] & ~panel.special[:-2])
    events = [Event(row + 2, "special_situation", security) for row, security in zip(*entered, strict=True)]
    idle = np.arange(len(panel.days), dtype=np.int32)[:, None] - panel.last_quoted
    stopped = np.nonzero((idle[:-1] == SUSPENSION_DAYS) & (panel.last_quoted[:-1] >= 0))
    events += [Event(row + 1, "suspension", security) for row, security in zip(*stopped, strict=True)]
    for ending in market.endings:
        always = ending.kind == "conversion" or ending.trading_history
        events.append(Event(ending.row, "merger", ending.old, ending.new, ending.ratio, always))
    listed = market.share_events[market.share_events.security >= 0]
    for event in listed[listed.kind.isin(EXITS) | (listed.issued >= 0)].itertuples():
        row = panel.row(event.last_cum_date.date()) + 1
        if event.kind in EXITS:
            events.append(Event(row, "delisting", event.security))
        elif market.first_quoted[event.issued] == row and market.equities[event.issued] and event.issued_per_share > 0:
            events.append(Event(row, "spin_off", event.security, event.issued, event.issued_per_share))
    return sorted(event for event in events if 0 < event.row < len(panel.days))


def carry(market: Market, units: np.ndarray, events: list[Event]) -> Iterator[tuple[Change, np.ndarray]]:
    """Apply the events that concern the portfolio, and yield each change with the units after it."""
    price, factor = market.prices.price, market.prices.holding_factor
    for event in events:
        if not (units[event.security] > 0 or event.units > 0):
            continue
        eve, security, successor = event.row - 1, event.security, event.successor
        shares, units = units[security] * factor[eve, security], units.copy()
        worth = shares * price[eve, security]
        if event.cause == "spin_off":
            units[successor] += shares * event.ratio / factor[event.row, successor]
            value = shares * _handed_out(market, event)
        elif event.cause in ("float_change", "reinvestment"):
            units[security] = units[security] * event.ratio if np.isnan(event.units) else event.units
            value = units[security] * factor[eve, security] * price[eve, security] - worth
        elif event.cause == "merger" and (event.always or units[successor] > 0) and price[eve, successor] > 0:
            unit_price = factor[eve, successor] * price[eve, successor]
            received = (
                worth / unit_price if np.isnan(event.ratio) else shares * event.ratio / factor[event.row, successor]
            )
            units[security], units[successor] = 0, units[successor] + received
            # A successor that did not trade on the eve has no price to set against the old one.
            value = received * unit_price - worth if market.panel.quoted[eve, successor] else 0.0
        else:
            units[security], value = 0, -worth
        yield Change(event, float(value)), units


def carried(market: Market, units: np.ndarray, events: list[Event]) -> np.ndarray:
    """The units after all the events."""
    return [units, *(after for _, after in carry(market, units, events))][-1]


def _handed_out(market: Market, event: Event) -> float:
    listed = market.share_events
    listed = listed[(listed.security == event.security) & (listed.issued == event.successor)]
    return float(listed.value[market.panel.rows(listed.last_cum_date) + 1 == event.row].sum())


def between(events: list[Event], first: int, last: int) -> list[Event]:
    return [event for event in events if first <= event.row <= last]
