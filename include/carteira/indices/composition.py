"""The result of one index at one stage: every candidate, with its weight or the reason that it has none."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from carteira.indices import holdings
from carteira.indices.cutoff import Cutoff
from carteira.indices.selection import Check, Input, Selection
from carteira.market.stops import describe_stops

# B3 does not say how it scales quantities where weights do not come from free float; levels do not depend on it.
NOTIONAL = 10e9
_ENDINGS = {
    "special_situation": "stay out of special situations until the start",
    "merger": "not be merged or converted before the start",
    "delisting": "stay listed until the start",
    "suspension": "keep trading until the start",
}


@dataclass(frozen=True)
class Composition:
    """Arrays have one entry per security."""

    index_code: str
    stage: str
    cutoff: Cutoff
    start_date: date
    candidates: np.ndarray
    included: np.ndarray
    by_own_rule: np.ndarray  # who would be included without B3's earlier previews and portfolios as evidence
    behind_a_unit: np.ndarray  # left out for circular 165/2021 alone
    incumbent: np.ndarray
    rank: np.ndarray
    weight: np.ndarray  # NaN for non-members, and for an asset handed out after the cut-off
    quantity: np.ndarray
    metrics: dict[str, np.ndarray]
    checks: list[Check]
    inputs: list[Input]
    notes: list[str]
    complete: bool

    @property
    def period(self) -> str:
        return self.cutoff.period

    def deciding_checks(self) -> np.ndarray:
        """Per security, the position of the check that left it out, or of the one that took it in."""
        last_faced, failed, decisive = np.full((3, len(self.included)), -1)
        for position, check in enumerate(self.checks):
            if check.measure != "weight":
                last_faced[check.faced] = position
            failed[check.faced & ~check.passed] = position
            if check.decisive:
                decisive[check.faced & check.passed] = position
        return np.where(self.included, np.where(decisive >= 0, decisive, last_faced), failed)


def conclude(selection: Selection, by_own_rule: np.ndarray, start_date: date, follows_float: bool) -> Composition:
    cutoff, members = selection.cutoff, selection.remaining
    value = NOTIONAL
    if follows_float:
        # Scaled so that members whose weight no cap has cut hold exactly their free float.
        value = float((selection.metrics["free_float_value"][members] / selection.weight[members]).min())
    weight = np.where(members, selection.weight, np.nan)
    return Composition(
        index_code=selection.index_code,
        stage=cutoff.stage,
        cutoff=cutoff,
        start_date=start_date,
        candidates=selection.candidates,
        included=members,
        by_own_rule=by_own_rule,
        behind_a_unit=selection.behind_a_unit,
        incumbent=selection.incumbent,
        rank=selection.rank,
        weight=weight,
        quantity=np.maximum(np.round(weight * value / cutoff.close), 1),
        metrics=selection.metrics,
        checks=selection.checks,
        inputs=list(selection.inputs.values()),
        notes=selection.gaps + selection.notes,
        complete=not selection.gaps,
    )


def carry_to_start(preview: Composition, events: list[holdings.Event]) -> Composition:
    """The final portfolio: the third preview, carried through the events up to the opening of its first day."""
    market, row = preview.cutoff.market, preview.cutoff.row
    start, factor = market.panel.row(preview.start_date), market.prices.holding_factor
    units = np.nan_to_num(preview.quantity) / factor[row]
    weight, checks, notes = preview.weight.copy(), list(preview.checks), list(preview.notes)
    tickers = preview.cutoff.tickers

    def only(security: int) -> np.ndarray:
        return np.arange(market.count) == security

    for change, after in holdings.carry(market, units, holdings.between(events, row + 1, start)):
        old, new, cause = change.event.security, change.event.successor, change.event.cause
        if cause != "spin_off":
            checks.append(Check("final", _ENDINGS[cause], only(old), ~only(old)))
        if new >= 0 and after[new] > units[new]:
            if not units[new]:
                checks.append(
                    Check(
                        "final", f"be received for {tickers[old]} before the start", only(new), only(new), decisive=True
                    )
                )
            if cause == "spin_off":
                notes.append(f"{tickers[new]} joins from {tickers[old]}, whose weight includes it")
            elif preview.cutoff.close[new] > 0:
                weight[new] = np.nan_to_num(weight[new]) + weight[old]
        units = after
    included = units > 0
    weight[~included] = np.nan
    gaps = [gap for gap in describe_stops(market.stops, included, start - 1) if gap not in notes]
    return replace(
        preview,
        stage="final",
        candidates=preview.candidates | included,
        included=included,
        by_own_rule=np.where(preview.by_own_rule == preview.included, included, preview.by_own_rule),
        weight=weight if np.array_equal(included, preview.included) else weight / np.nansum(weight),
        quantity=np.where(included, np.maximum(np.round(units * factor[start]), 1), np.nan),
        checks=checks,
        notes=gaps + notes + _against_third_preview(preview),
        complete=preview.complete and not gaps,
    )


def _against_third_preview(preview: Composition) -> list[str]:
    """B3's third preview fixes the members. It is no input to ours, but nobody should trade without hearing of it."""
    cutoff = preview.cutoff
    theirs = cutoff.official.for_stage(preview.index_code, preview.period, "preview3")
    if theirs is None or theirs.stage != "preview3":
        return []
    in_theirs = np.isin(np.arange(len(preview.included)), theirs.securities)
    has = [f"has {ticker}" for ticker in sorted(cutoff.tickers[in_theirs & ~preview.included])]
    lacks = [f"lacks {ticker}" for ticker in sorted(cutoff.tickers[~in_theirs & preview.included])]
    return [f"{theirs.describe()}, differs from ours: it {', '.join(has + lacks)}"] if has or lacks else []
