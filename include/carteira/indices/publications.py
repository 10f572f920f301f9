"""Which of B3's publications of an index came before a cut-off."""

from datetime import date

import numpy as np

from carteira.indices.cutoff import Cutoff
from carteira.indices.stages import stages_before
from carteira.market.official import Snapshot


def earlier_previews(cutoff: Cutoff, index_code: str) -> list[Snapshot]:
    """The most detailed snapshot of each earlier stage of the cut-off's period, in order."""
    of_the_index = [snapshot for snapshot in cutoff.official.snapshots if snapshot.index_code == index_code]
    previews = []
    for stage in stages_before(cutoff.stage):
        of_the_stage = [one for one in of_the_index if one.period == cutoff.period and one.stage == stage]
        if of_the_stage:
            previews.append(max(of_the_stage, key=_detail))
    return previews


def earlier_portfolio(cutoff: Cutoff, index_code: str, periods_ago: int) -> list[Snapshot]:
    """The snapshots of an earlier period that were out by the cut-off, oldest first."""
    period = cutoff.market.schedule.shift(cutoff.period, -periods_ago)
    return [snapshot for snapshot in cutoff.official.in_force(index_code, period) if snapshot.date <= cutoff.day]


def latest_members(cutoff: Cutoff, index_code: str) -> Snapshot | None:
    """B3's latest list of members: an earlier preview, else the last snapshot of any earlier period."""
    previews = earlier_previews(cutoff, index_code)
    if previews:
        return previews[-1]
    for snapshot in reversed(cutoff.official.snapshots):
        if snapshot.index_code == index_code and snapshot.period < cutoff.period and snapshot.date <= cutoff.day:
            return snapshot
    return None


def latest_weights(cutoff: Cutoff, index_code: str) -> Snapshot | None:
    """B3's latest weights: an earlier preview, else the opening of the outgoing portfolio."""
    previews = earlier_previews(cutoff, index_code)
    outgoing = earlier_portfolio(cutoff, index_code, 1)
    for snapshot in [*reversed(previews), *outgoing]:
        if snapshot.has_quantities or snapshot.has_weights:
            return snapshot
    return None


def changed_since(cutoff: Cutoff, snapshot: Snapshot, fixed_on: int) -> np.ndarray:
    """Securities whose place in the snapshot, or absence from it, may come from an event after its cut-off."""
    market = cutoff.market
    dated = max(market.panel.row(snapshot.date), fixed_on)
    seen_on = min(dated, cutoff.row)
    changed = np.count_nonzero(market.panel.special[fixed_on : seen_on + 1], axis=0) > 0
    for ending in cutoff.endings:
        if ending.row > fixed_on:
            changed[ending.old] = True
            changed[ending.new] |= ending.trading_history
    for spin_off in market.spin_offs:
        if fixed_on < spin_off.row <= cutoff.row + 1:
            changed[spin_off.new] = True
    return changed


def _detail(snapshot: Snapshot) -> tuple[bool, bool, date]:
    return snapshot.has_quantities, snapshot.has_weights, snapshot.date
