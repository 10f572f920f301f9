"""Reads a change in shares from B3's portfolios: a member's theoretical quantity jumps by the same ratio."""

from datetime import date, timedelta

import numpy as np

from carteira.calendar import Schedule
from carteira.market.hindsight import would_rewrite_the_past
from carteira.market.official import FOLLOW_THE_FLOAT, OfficialPortfolios, Snapshot
from carteira.market.panel import Panel
from carteira.market.prices import Prices
from carteira.market.signs import SPLIT_RATIOS, Sign

_USUAL_BONUSES = [1.1, 1.2, 1.25, 1.3]
_USUAL_RATIOS = np.append(SPLIT_RATIOS, _USUAL_BONUSES)
_NEAR_A_USUAL_RATIO = 0.01
_SMALLEST_JUMP = 0.005
# A little more than one period.
_REACH = timedelta(days=135)


class QuantityJumps:
    def __init__(self, schedule: Schedule, official: OfficialPortfolios, panel: Panel, prices: Prices) -> None:
        self._schedule = schedule
        self._snapshots = [snapshot for snapshot in official.snapshots if snapshot.has_weights]
        self._panel = panel
        self._prices = prices

    def ratio_of(self, sign: Sign) -> float | None:
        """The jump in B3's theoretical quantity across the day, if the price moved by as much."""
        for before, after in self._pairs_around(sign.security, self._panel.day(sign.row)):
            growth = self._first_day_shares(after) / self._first_day_shares(before)
            ratio = growth[sign.security] / np.nanmedian(growth)
            is_exact = before.period == after.period and before.has_quantities and after.has_quantities
            if not is_exact:
                # Floats drift between periods and weights are rounded, so these can only confirm a usual ratio.
                ratio = _usual_ratio_near(ratio)
            if abs(ratio - 1) > _SMALLEST_JUMP and sign.agrees(ratio):
                return round(float(ratio), 6)
        return None

    def _pairs_around(self, security: int, day: date) -> list[tuple[Snapshot, Snapshot]]:
        """For each index, its last snapshot with the security before `day` and its first after; the closest first."""
        last_before: dict[str, Snapshot] = {}
        first_after: dict[str, Snapshot] = {}
        for snapshot in self._snapshots:
            if abs(snapshot.date - day) >= _REACH or security not in snapshot.securities:
                continue
            if would_rewrite_the_past(self._schedule, day, snapshot.period, snapshot.date):
                continue
            if snapshot.date < day:
                last_before[snapshot.index_code] = snapshot
            else:
                first_after.setdefault(snapshot.index_code, snapshot)

        pairs = []
        for index_code, before in last_before.items():
            after = first_after.get(index_code)
            if after and (index_code in FOLLOW_THE_FLOAT or before.period == after.period):
                pairs.append((before, after))
        return sorted(pairs, key=_time_between)

    def _first_day_shares(self, snapshot: Snapshot) -> np.ndarray:
        """Per security, its quantity with the known events undone; NaN for one that is not a member."""
        quantities = snapshot.quantities_on(0, self._panel, self._prices)
        shares = np.full(self._panel.close.shape[1], np.nan)
        shares[snapshot.securities] = np.where(quantities > 0, quantities, np.nan)
        return shares


def _time_between(pair: tuple[Snapshot, Snapshot]) -> timedelta:
    before, after = pair
    return after.date - before.date


def _usual_ratio_near(ratio: float) -> float:
    near = _USUAL_RATIOS[np.abs(ratio / _USUAL_RATIOS - 1) < _NEAR_A_USUAL_RATIO]
    return near[0] if len(near) else np.nan
