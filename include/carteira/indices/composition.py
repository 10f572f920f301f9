"""The result of one index at one stage: every candidate, with its weight or the reason that it has none."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from carteira.indices.criteria import WEIGHT, Criterion
from carteira.indices.cutoff import Cutoff
from carteira.indices.lookup import Measurement
from carteira.indices.provenance import Input
from carteira.indices.selection import Selection

# In R$. B3 does not say how it scales quantities where weights do not come from free float; levels do not depend on it.
NOTIONAL = 10e9
_NO_CRITERION = -1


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
    follows_preview: np.ndarray  # in or out only because B3's last preview went against our rule
    corrections: dict[str, np.ndarray]  # the factors on a measure that its rankings saw
    incumbent: np.ndarray
    rank: np.ndarray
    weight: np.ndarray  # NaN for non-members, and for an asset handed out after the cut-off
    quantity: np.ndarray
    metrics: dict[str, np.ndarray]
    measurement: Measurement
    criteria: list[Criterion]
    inputs: list[Input]
    notes: list[str]
    complete: bool

    @property
    def period(self) -> str:
        return self.cutoff.period

    def deciding_criteria(self) -> np.ndarray:
        """Per security, the position in `criteria` of the one that left it out, or of the one that took it in."""
        last_faced = np.full(len(self.included), _NO_CRITERION)
        last_failed = last_faced.copy()
        last_decisive = last_faced.copy()
        for position, criterion in enumerate(self.criteria):
            if criterion.measure != WEIGHT:
                last_faced[criterion.faced] = position
            last_failed[criterion.failed] = position
            if criterion.decisive:
                last_decisive[criterion.faced & criterion.passed] = position
        took_it_in = np.where(last_decisive == _NO_CRITERION, last_faced, last_decisive)
        return np.where(self.included, took_it_in, last_failed)

    def members_table(self) -> pd.DataFrame:
        """One row for each member that has a weight, the heaviest first."""
        members = self.included & ~np.isnan(self.weight)
        columns = {
            "period": self.period,
            "cutoff_date": pd.Timestamp(self.cutoff.day),
            "ticker": self.cutoff.tickers[members],
            "weight": self.weight[members],
            "quantity": self.quantity[members].astype(np.int64),
            "incumbent": self.incumbent[members],
            "complete": self.complete,
        }
        return pd.DataFrame(columns).sort_values(["weight", "ticker"], ascending=[False, True], ignore_index=True)


def conclude(selection: Selection, by_own_rule: np.ndarray, start_date: date, follows_float: bool) -> Composition:
    """Turn a weighed selection into theoretical quantities at the cut-off's closes."""
    cutoff = selection.cutoff
    provenance = selection.provenance
    weight = np.where(selection.remaining, selection.weight, np.nan)
    value = _portfolio_value(selection, follows_float)
    return Composition(
        index_code=selection.index_code,
        stage=cutoff.stage,
        cutoff=cutoff,
        start_date=start_date,
        candidates=selection.candidates,
        included=selection.remaining,
        by_own_rule=by_own_rule,
        behind_a_unit=selection.behind_a_unit,
        follows_preview=selection.follows_preview,
        corrections=selection.corrections,
        incumbent=selection.incumbent,
        rank=selection.rank,
        weight=weight,
        quantity=whole_shares(weight * value / cutoff.close),
        metrics=selection.measures.used,
        measurement=selection.measures.measurement,
        criteria=selection.criteria,
        inputs=list(provenance.inputs.values()),
        notes=provenance.gaps + provenance.notes,
        complete=not provenance.gaps,
    )


def whole_shares(quantity: np.ndarray) -> np.ndarray:
    """B3's theoretical quantities are whole numbers, and a member has at least one share."""
    return np.maximum(np.round(quantity), 1)


def _portfolio_value(selection: Selection, follows_float: bool) -> float:
    """In R$. Under free-float weights, such that the members whose weight no cap has cut hold exactly their float."""
    float_value = selection.measures.used.get("free_float_value")
    if not follows_float or float_value is None:
        return NOTIONAL
    members = selection.remaining
    return float((float_value[members] / selection.weight[members]).min())
