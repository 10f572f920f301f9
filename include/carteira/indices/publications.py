"""Which of B3's publications of an index came before a cut-off."""

import numpy as np

from carteira.calendar import STAGES
from carteira.indices.cutoff import Cutoff
from carteira.market.official import Snapshot


def earlier_previews(cutoff: Cutoff, index_code: str) -> list[Snapshot]:
    """One snapshot for each earlier stage of the cut-off's period, in order."""
    stages = STAGES[: STAGES.index(cutoff.stage)] if cutoff.stage in STAGES else ()
    held = [s for s in cutoff.official.snapshots if (s.index_code, s.period) == (index_code, cutoff.period)]
    by_stage = ([s for s in held if s.stage == stage] for stage in stages)
    return [max(same, key=_detail) for same in by_stage if same]


def earlier_portfolio(cutoff: Cutoff, index_code: str, periods_ago: int) -> list[Snapshot]:
    """The snapshots of an earlier period that were out by the cut-off, oldest first."""
    period = cutoff.market.schedule.shift(cutoff.period, -periods_ago)
    return [s for s in cutoff.official.in_force(index_code, period) if s.date <= cutoff.day]


def latest_weights(cutoff: Cutoff, index_code: str) -> Snapshot | None:
    """B3's last word on the weights: an earlier preview, else the opening of the outgoing portfolio."""
    previews = [s for s in earlier_previews(cutoff, index_code) if s.has_quantities or s.has_weights]
    if previews:
        return previews[-1]
    outgoing = [s for s in earlier_portfolio(cutoff, index_code, 1) if s.has_quantities or s.has_weights]
    return outgoing[0] if outgoing else None


def changed_since(cutoff: Cutoff, snapshot: Snapshot, fixed_on: int) -> np.ndarray:
    """Securities whose place in the snapshot, or absence from it, may come from an event after its cut-off."""
    market = cutoff.market
    seen_on = min(max(market.panel.row(snapshot.date), fixed_on), cutoff.row)
    changed = market.panel.special[fixed_on : seen_on + 1].sum(axis=0) > 0
    for change in [*market.endings, *market.spin_offs]:
        if fixed_on < change.row <= cutoff.row + 1:
            changed[change.old] |= change.kind != "spin_off"
            changed[change.new] |= change.kind == "spin_off" or change.trading_history
    return changed


def _detail(snapshot: Snapshot) -> tuple:
    return snapshot.has_quantities, snapshot.has_weights, snapshot.date
