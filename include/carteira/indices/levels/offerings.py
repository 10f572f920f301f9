"""Offerings within a period, which change the quantities of an index that is weighted by free float."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from carteira.indices import holdings
from carteira.indices.floats.users_file import users_floats
from carteira.indices.holdings import Cause, HoldingEvent, Rescaling
from carteira.indices.levels.snapshot_units import SMALLEST_CHANGE, units_of
from carteira.market.market import Market
from carteira.market.official import FLOAT_WEIGHTED, Snapshot


def offerings(market: Market, period: str, first: int, last: int) -> list[HoldingEvent]:
    """From row `first` to row `last`, in order. For an asset in the user's free-float file, only that file counts."""
    stated = users_floats(market)
    stated = stated[stated.row >= 0]
    in_users_file = set(stated.security)
    events = [event for event in _shown_by_b3(market, period, first, last) if event.security not in in_users_file]
    events += [event for event in _shown_by_user(market, stated) if first < event.row <= last]
    return holdings.by_row(events)


def _shown_by_b3(market: Market, period: str, first: int, last: int) -> Iterator[Rescaling]:
    """Wherever a quantity differs from the one in the last snapshot that had the asset."""
    known = np.full(market.count, np.nan)
    for snapshot in _float_snapshots(market, period):
        row = market.panel.row(snapshot.date)
        if row > last:
            break
        units = units_of(market, snapshot)
        if row > first:
            factor = np.where(units > 0, units, np.nan) / known
            # A buyer's new shares are already the merger's doing.
            changed = (np.abs(factor - 1) > SMALLEST_CHANGE) & ~_absorbed_another(market, first, row)
            for security in np.flatnonzero(changed).tolist():
                yield Rescaling(row, security, Cause.FLOAT_CHANGE, factor[security])
        known = np.where(units > 0, units, known)


def _float_snapshots(market: Market, period: str) -> Iterator[Snapshot]:
    """Oldest first."""
    for snapshot in market.official.snapshots:
        in_force = snapshot.period == period and snapshot.stage == "final"
        if in_force and snapshot.index_code in FLOAT_WEIGHTED and snapshot.has_quantities:
            yield snapshot


def _absorbed_another(market: Market, first: int, last: int) -> np.ndarray:
    return market.mask([ending.new for ending in market.endings if first < ending.row <= last])


def _shown_by_user(market: Market, stated: pd.DataFrame) -> Iterator[Rescaling]:
    """A float stated for a day counts from the next opening."""
    units = stated.quantity / holdings.shares_per_unit(market, stated.row.to_numpy(), stated.security.to_numpy())
    factors = units / units.groupby(stated.security).shift()
    for row, security, factor in zip(stated.row, stated.security, factors.astype(float), strict=True):
        if abs(factor - 1) > SMALLEST_CHANGE:
            yield Rescaling(row + 1, security, Cause.FLOAT_CHANGE, factor)
