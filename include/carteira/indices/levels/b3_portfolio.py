"""B3's own portfolio over a period, pieced together from its snapshots."""

from dataclasses import replace

import numpy as np

from carteira.indices import holdings
from carteira.indices.holdings import Cause, Exit, HoldingEvent, Merger, Restatement, SpinOff
from carteira.indices.levels.calculator import Portfolio
from carteira.indices.levels.snapshot_units import SMALLEST_CHANGE, rescaled, units_of
from carteira.indices.life_events import in_order
from carteira.market.market import Market
from carteira.market.official import Snapshot

# After this many trading days without a quote, an asset is taken to have stopped trading.
_IDLE_DAYS = 5
# A member that left for one of these was still trading when the period began.
_EXITS_TO_UNDO = (Cause.MERGER, Cause.SPECIAL_SITUATION, Cause.DELISTING)


def b3_portfolio(
    market: Market, index_code: str, period: str, life_events: list[HoldingEvent], first: int, last: int
) -> Portfolio | None:
    """The first snapshot is carried back to row `first`, and each later one takes over on its day."""
    snapshots = _snapshots_with_holdings(market, index_code, period)
    if not snapshots:
        return None
    known_events = holdings.between(life_events, first - _IDLE_DAYS, last)
    events = in_order(known_events + _unlisted_delistings(market, snapshots[-1], first, last))

    portfolio = _carried_back(market, snapshots[0], events, first, last)
    for snapshot in snapshots[1:]:
        row = max(market.panel.row(snapshot.date), first)
        if not snapshot.has_quantities or row > last:
            continue
        stated = units_of(market, snapshot) * _holdable(market, row - 1)
        if row == first:
            portfolio = replace(portfolio, units=stated)
        else:
            portfolio = _restated(market, portfolio, stated, first, row)
    return portfolio if portfolio.units.any() else None


def _snapshots_with_holdings(market: Market, index_code: str, period: str) -> list[Snapshot]:
    snapshots = market.official.in_force(index_code, period)
    priced = [snapshot for snapshot in snapshots if market.panel.row(snapshot.date) > 0]
    return [snapshot for snapshot in priced if snapshot.has_quantities or snapshot.has_weights]


def _unlisted_delistings(market: Market, last_snapshot: Snapshot, first: int, last: int) -> list[HoldingEvent]:
    """An asset that stops trading and is missing from B3's last snapshot is taken to have left at its last close."""
    row = min(market.panel.row(last_snapshot.date), last)
    last_quote = market.panel.last_quoted[row]
    gone = (last_quote >= first) & (row - last_quote >= _IDLE_DAYS)
    gone[last_snapshot.securities] = False
    gone[[ending.old for ending in market.endings]] = False
    return [Exit(last_quote[security] + 1, security, Cause.DELISTING) for security in np.flatnonzero(gone).tolist()]


def _carried_back(market: Market, snapshot: Snapshot, events: list[HoldingEvent], first: int, last: int) -> Portfolio:
    """The period's portfolio as far as one snapshot tells."""
    units = units_of(market, snapshot)
    row = market.panel.row(snapshot.date)
    outgoing = _snapshots_with_holdings(market, snapshot.index_code, market.schedule.shift(snapshot.period, -1))
    if outgoing and row > first:
        since_the_start = holdings.between(events, first + 1, row)
        units = _undo_exits(market, units, units_of(market, outgoing[-1]), since_the_start)
    # A workbook from just before the start still has those who leave by then.
    before_the_start = holdings.between(events, row + 1, first - 1)
    overdue = [replace(event, row=first) for event in before_the_start if not isinstance(event, SpinOff)]
    # A spin-off's value has already left the parent's price, so the new asset is held from the start.
    units = holdings.units_after(market, units, [event for event in before_the_start if isinstance(event, SpinOff)])
    return Portfolio(units * _holdable(market, first - 1), overdue + holdings.between(events, first, last))


def _undo_exits(market: Market, units: np.ndarray, outgoing: np.ndarray, events: list[HoldingEvent]) -> np.ndarray:
    """Give back the members that left before the snapshot was taken, as the previous portfolio held them."""
    outgoing = rescaled(outgoing, like=units)
    units = units.copy()
    for event in reversed(events):
        has_left = outgoing[event.security] > 0 and not units[event.security]
        if event.cause not in _EXITS_TO_UNDO or not has_left:
            continue
        units[event.security] = outgoing[event.security]
        if isinstance(event, Merger) and event.converts(outgoing) and event.ratio > 0:
            units[event.successor] = max(units[event.successor] - event.units_received(market, outgoing), 0)
    return units


def _restated(market: Market, portfolio: Portfolio, stated: np.ndarray, first: int, row: int) -> Portfolio:
    """With an event for each holding that, on `row`, differs from the `stated` one."""
    expected = holdings.units_after(market, portfolio.units, holdings.between(portfolio.events, first, row))
    differs = np.abs(stated - expected) > SMALLEST_CHANGE * expected
    has_a_price = market.panel.last_quoted[row - 1] >= 0
    restated = np.flatnonzero(differs & has_a_price).tolist()
    restatements = [Restatement(row, security, units=stated[security]) for security in restated]
    return replace(portfolio, events=holdings.by_row([*portfolio.events, *restatements]))


def _holdable(market: Market, row: int) -> np.ndarray:
    """Priced lately and not merged away. A member whose quotes are missing would otherwise stand still."""
    last_quote = market.panel.last_quoted[row]
    priced_lately = (last_quote >= 0) & (row - last_quote < _IDLE_DAYS)
    holdable = priced_lately & ~market.panel.special[row]
    holdable[[ending.old for ending in market.endings if ending.row <= row]] = False
    return holdable
