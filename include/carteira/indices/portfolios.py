"""What a period's portfolio holds at its opening, and the events it then goes through: ours, and B3's."""

from dataclasses import replace

import numpy as np

from carteira.indices import holdings
from carteira.indices.holdings import Event
from carteira.market.market import Market
from carteira.market.official import FLOAT_WEIGHTED, Snapshot

# Smaller differences between two snapshots are rounding.
_SMALLEST_CHANGE = 1e-4
_IDLE_AT_START_DAYS = 5
# The value given to a portfolio of which only the weights are known.
_NOTIONAL = 1e12


def float_changes(market: Market, period: str, first: int, last: int) -> list[Event]:
    """Offerings within a period, as B3's float-weighted portfolios and the user's free-float file show them."""
    events: list[Event] = []
    known = np.full(market.count, np.nan)
    for snapshot in market.official.snapshots:
        usable = snapshot.period == period and snapshot.stage == "final" and snapshot.has_quantities
        if usable and snapshot.index_code in FLOAT_WEIGHTED and (row := market.panel.row(snapshot.date)) <= last:
            units = _units(market, snapshot)
            ratio = np.where(units > 0, units, np.nan) / known
            if row > first:
                changed = np.flatnonzero(
                    (np.abs(ratio - 1) > _SMALLEST_CHANGE) & ~_absorbed_another(market, first, row)
                )
                events += [Event(row, "float_change", security, ratio=ratio[security]) for security in changed.tolist()]
            known = np.where(units > 0, units, known)

    stated = market.inputs.free_float.query("source == 'user'").sort_values("as_of")
    if len(stated):
        stated = stated.assign(
            security=market.identity.of_tickers(stated.ticker, stated.as_of), row=market.panel.rows(stated.as_of)
        )
        stated = stated[(stated.security >= 0) & (stated.row >= 0)]
        units = stated.quantity / market.prices.holding_factor[stated.row, stated.security]
        stated = stated.assign(ratio=units / units.groupby(stated.security).shift())
        events = [event for event in events if event.security not in set(stated.security)]
        moved = stated[stated.row.between(first, last - 1) & ((stated.ratio - 1).abs() > _SMALLEST_CHANGE)]
        events += [Event(row.row + 1, "float_change", row.security, ratio=row.ratio) for row in moved.itertuples()]
    return events


def _absorbed_another(market: Market, first: int, last: int) -> np.ndarray:
    absorbed = np.zeros(market.count, dtype=bool)
    absorbed[[ending.new for ending in market.endings if first < ending.row <= last]] = True
    return absorbed


def b3_portfolio(
    market: Market, index_code: str, period: str, life: list[Event], first: int, last: int
) -> tuple[np.ndarray, list[Event]] | None:
    """B3's own portfolio: the first snapshot carried back to the start, and each later one taking over on its day."""
    snapshots = _with_holdings(market, index_code, period)
    if not snapshots:
        return None
    life = sorted(
        holdings.between(life, first - _IDLE_AT_START_DAYS, last) + _delistings(market, snapshots, first, last)
    )
    opening, row = _units(market, snapshots[0]), market.panel.row(snapshots[0].date)
    earlier = _with_holdings(market, index_code, market.schedule.shift(period, -1))
    if earlier and row > first:
        opening = _undo_exits(market, opening, _units(market, earlier[-1]), holdings.between(life, first + 1, row))
    opening = opening * _holdable(market, first - 1)
    # A workbook from just before the start still has those who leave by then.
    events = [replace(event, row=first) for event in holdings.between(life, row + 1, first - 1)]
    events += holdings.between(life, first, last)

    for snapshot in snapshots[1:]:
        row = max(market.panel.row(snapshot.date), first)
        if snapshot.has_quantities and row <= last:
            current = holdings.carried(market, opening, holdings.between(events, first, row))
            stated = _units(market, snapshot) * _holdable(market, row - 1)
            changed = np.abs(stated - current) > _SMALLEST_CHANGE * current
            changed &= market.panel.last_quoted[row - 1] >= 0
            if row == first:
                opening = stated
            else:
                restated = [Event(row, "float_change", s, units=stated[s]) for s in np.flatnonzero(changed).tolist()]
                events = sorted(events + restated, key=lambda event: event.row)
    return (opening, events) if opening.any() else None


def _delistings(market: Market, snapshots: list[Snapshot], first: int, last: int) -> list[Event]:
    """An asset that stops trading and is missing from B3's last snapshot is taken to have left at its last close."""
    row = min(market.panel.row(snapshots[-1].date), last)
    stopped = market.panel.last_quoted[row]
    gone = (stopped >= first) & (row - stopped >= _IDLE_AT_START_DAYS)
    gone[[*snapshots[-1].securities, *(ending.old for ending in market.endings)]] = False
    return [Event(stopped[security] + 1, "delisting", security) for security in np.flatnonzero(gone).tolist()]


def _with_holdings(market: Market, index_code: str, period: str) -> list[Snapshot]:
    held = market.official.in_force(index_code, period)
    return [s for s in held if (s.has_quantities or s.has_weights) and market.panel.row(s.date) > 0]


def _units(market: Market, snapshot: Snapshot) -> np.ndarray:
    """A snapshot's quantities in first-day shares. Bare weights are scaled like B3's quantities of that period."""
    row, held = market.panel.row(snapshot.date), snapshot.securities
    units = np.zeros(market.count)
    if snapshot.has_quantities:
        units[held] = np.nan_to_num(snapshot.quantity / market.prices.holding_factor[row, held])
        return units
    priced = row - (snapshot.basis in ("day", "period_start"))
    units[held] = np.nan_to_num(
        snapshot.weight / market.prices.price[priced, held] / market.prices.holding_factor[priced, held]
    )
    exact = next((s for s in market.official.in_force(snapshot.index_code, snapshot.period) if s.has_quantities), None)
    if exact is None:
        return units * _NOTIONAL
    return _rescaled(units, like=_units(market, exact))


def _rescaled(units: np.ndarray, like: np.ndarray) -> np.ndarray:
    both = (units > 0) & (like > 0)
    return units * np.median(like[both] / units[both]) if both.any() else units


def _holdable(market: Market, row: int) -> np.ndarray:
    """Priced lately and not merged away. A member whose quotes are missing would otherwise stand still."""
    last = market.panel.last_quoted[row]
    holdable = (last >= 0) & (row - last < _IDLE_AT_START_DAYS) & ~market.panel.special[row]
    holdable[[ending.old for ending in market.endings if ending.row <= row]] = False
    return holdable


def _undo_exits(market: Market, units: np.ndarray, outgoing: np.ndarray, events: list[Event]) -> np.ndarray:
    """Give back the members that left before the snapshot was taken, as the previous portfolio held them."""
    units, outgoing = units.copy(), _rescaled(outgoing, like=units)
    factor = market.prices.holding_factor
    for event in reversed(events):
        if (
            event.cause in ("merger", "special_situation", "delisting")
            and outgoing[event.security] > 0
            and not units[event.security]
        ):
            units[event.security] = outgoing[event.security]
            if event.cause == "merger" and (event.always or outgoing[event.successor] > 0) and event.ratio > 0:
                shares = outgoing[event.security] * factor[event.row - 1, event.security] * event.ratio
                units[event.successor] = max(units[event.successor] - shares / factor[event.row, event.successor], 0)
    return units
