"""Finds the events in the life of assets that touch every portfolio that has them: exits, mergers and spin-offs."""

from collections.abc import Iterable, Iterator

import numpy as np

from carteira.indices.holdings import Cause, Exit, HoldingEvent, Merger, SpinOff, Succession
from carteira.market.adjustments import SUSPENSION_DAYS
from carteira.market.kinds import ChangeKind
from carteira.market.market import Market
from carteira.market.panel import Panel


def life_events(market: Market) -> list[HoldingEvent]:
    """In the order in which they apply."""
    events = [
        *_special_situations(market.panel),
        *_suspensions(market.panel),
        *_mergers(market),
        *_delistings(market),
        *_spin_offs(market),
    ]
    return in_order(event for event in events if 0 < event.row < len(market.panel.days))


def in_order(events: Iterable[HoldingEvent]) -> list[HoldingEvent]:
    """By day, and within a day in an order that does not depend on how they were found."""

    def place(event: HoldingEvent) -> tuple[int, str, int, int]:
        successor = event.successor if isinstance(event, Succession) else -1
        return event.row, event.cause, event.security, successor

    return sorted(events, key=place)


def _special_situations(panel: Panel) -> Iterator[Exit]:
    """An asset leaves at the close of its first day in a special situation (situação especial)."""
    enters_next_day = ~panel.special[:-2] & panel.special[1:-1]
    for last_normal_day, security in np.argwhere(enters_next_day).tolist():
        first_special_day = last_normal_day + 1
        yield Exit(first_special_day + 1, security, Cause.SPECIAL_SITUATION)


def _suspensions(panel: Panel) -> Iterator[Exit]:
    """An asset leaves at the close of its last allowed day without a trade."""
    last_quoted_at_the_limit = panel.last_quoted[SUSPENSION_DAYS:-1]
    rows = np.arange(len(last_quoted_at_the_limit), dtype=np.int32)
    for last_quote, security in np.argwhere(last_quoted_at_the_limit == rows[:, None]).tolist():
        yield Exit(last_quote + SUSPENSION_DAYS + 1, security, Cause.SUSPENSION)


def _mergers(market: Market) -> Iterator[Merger]:
    for ending in market.endings:
        inherits = ending.kind == ChangeKind.CONVERSION or ending.trading_history
        yield Merger(ending.row, ending.old, successor=ending.new, ratio=ending.ratio, successor_inherits=inherits)


def _delistings(market: Market) -> Iterator[Exit]:
    for delisting in market.delistings:
        yield Exit(delisting.row, delisting.security, Cause.DELISTING)


def _spin_offs(market: Market) -> Iterator[SpinOff]:
    """Shares or units that are handed out on their first day of trading."""
    for handout in market.handouts:
        is_new = market.first_quoted[handout.issued] == handout.row
        if is_new and market.equities[handout.issued] and handout.issued_per_share > 0:
            yield SpinOff(handout.row, handout.security, successor=handout.issued, ratio=handout.issued_per_share)
