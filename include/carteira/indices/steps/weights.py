"""Steps that weigh the members. They apply in turn, once each, so a later cap can lift a weight over an earlier one."""

from typing import Literal

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from carteira.indices import publications
from carteira.indices.caps import cap
from carteira.indices.criteria import WEIGHT, Criterion
from carteira.indices.float_cap import learned_float_factors
from carteira.indices.liquidity_cap import learned_cap_factors
from carteira.indices.provenance import Input, InputBasis, MissingInputError
from carteira.indices.selection import Selection
from carteira.indices.steps.base import Fraction, Step, percent
from carteira.indices.vocabulary import MEASURES, Measure
from carteira.language import phrase

# Smaller relative differences are floating-point error.
_ROUNDING = 1e-9


class Weigh(Step):
    """Weighs in proportion to a measure or its inverse, `times` another; equally when none is named.

    Requires: those measures, and at least one remaining asset for which they are above 0.
    Sets: `weight`, and `remaining`, from which it drops the assets that cannot be weighed.
    """

    step: Literal["weigh"]
    by: Measure | None = None
    inverse: bool = False
    segment_factors: dict[Literal["NM", "N1", "N2"], PositiveFloat] = Field(default_factory=dict)
    times: Measure | None = None

    @property
    def named_measures(self) -> list[str]:
        return [name for name in (self.by, self.times) if name]

    def apply(self, selection: Selection) -> None:
        size = np.ones(len(selection.remaining))
        for name in self.named_measures:
            values = self._require_positive(selection, name)
            size *= 1 / values if self.inverse and name == self.by else values
        if not selection.remaining.any():
            raise MissingInputError(phrase("an asset that can {test}", test=_last_test_faced(selection)))
        for segment, factor in self.segment_factors.items():
            size[selection.cutoff.listing_segment == segment] *= factor
        members = selection.remaining
        selection.weight = np.where(members, size, 0) / size[members].sum()

    def _require_positive(self, selection: Selection, name: str) -> np.ndarray:
        """The measure's values, with 1 for the assets that lack one and so are dropped."""
        values = selection.measures[name]
        usable = np.isfinite(values) & (values > 0)
        if not usable[selection.remaining].all():
            test = phrase("have a {measure} above 0 to be weighed by", measure=MEASURES[name])
            selection.require(Criterion(self.label, test, selection.remaining, usable, measure=name, value=values))
        return np.where(usable, values, 1)


def _last_test_faced(selection: Selection) -> str:
    for criterion in reversed(selection.criteria):
        if criterion.faced.any():
            return criterion.test
    return phrase("be selected")


class Cap(Step):
    """Limits weights to `at` per company or asset, or to `times` the asset's share of a measure among the members.

    The excess is spread over the other members in proportion to their weights.

    Requires: `weight`; the measure that `share_of` names.
    Sets: `weight`; the measure `cap_factor`, where `learn_from_b3` corrects a limit.
    """

    step: Literal["cap"]
    at: Fraction | None = None
    per: Literal["company", "asset"] = "company"
    times: float | None = Field(None, ge=1)
    share_of: Measure | None = None
    learn_from_b3: bool = False  # correct each cap by what B3's last weights show of its own figure

    @model_validator(mode="after")
    def _has_one_limit(self) -> "Cap":
        is_fixed = self.at is not None and self.times is None and self.share_of is None
        is_relative = self.at is None and self.times is not None and self.share_of is not None
        if not (is_fixed or is_relative):
            raise ValueError("give either at, or times with share_of")
        if self.learn_from_b3 and self.share_of not in ("negotiability", "free_float_value"):
            raise ValueError('learn_from_b3 goes with share_of = "negotiability" or "free_float_value"')
        return self

    @property
    def named_measures(self) -> list[str]:
        return [self.share_of] if self.share_of else []

    def apply(self, selection: Selection) -> None:
        if self.at:
            self._cap_at(selection, self.at)
        elif self.times and self.share_of:
            self._cap_by_share(selection, self.times, self.share_of)

    def _cap_at(self, selection: Selection, limit: float) -> None:
        members = selection.remaining
        groups = selection.cutoff.company[members] if self.per == "company" else np.flatnonzero(members)
        per = phrase("{share} per company") if self.per == "company" else phrase("{share} per asset")
        words = per.format(share=percent(limit))
        if len(np.unique(groups)) * limit < 1 - _ROUNDING:
            note = phrase("Too few members for the cap of {limit}, so they weigh alike", limit=words)
            selection.provenance.notes.append(note)
        self._set_weights(selection, cap(selection.weight[members], limit, groups), words)

    def _cap_by_share(self, selection: Selection, times: float, measure: str) -> None:
        members = selection.remaining
        value = np.nan_to_num(selection.measures[measure][members])
        total = value[value > 0].sum() or 1
        limits = times * value / total
        if self.learn_from_b3:
            limits *= self._learned_factors(selection, times)[members]
        # An asset that lacks the measure keeps its weight rather than being capped at nothing.
        limits = np.where(value > 0, limits, 1)
        words = phrase("{times:g} times its share of {measure}", times=times, measure=MEASURES[measure])
        self._set_weights(selection, cap(selection.weight[members], limits), words)

    def _set_weights(self, selection: Selection, capped: np.ndarray, limit_in_words: str) -> None:
        """`capped` has the members' new weights."""
        members = selection.remaining
        before = selection.weight
        after = np.zeros_like(before)
        after[members] = capped
        # All whom the cap left alone grew by one factor, the largest.
        growth_if_uncapped = (capped / before[members]).max()
        was_cut = after < before * growth_if_uncapped * (1 - _ROUNDING)
        test = phrase("weigh at most {limit}", limit=limit_in_words)
        selection.criteria.append(
            Criterion(self.label, test, faced=was_cut, passed=was_cut, measure=WEIGHT, value=before, threshold=after)
        )
        selection.weight = after

    def _learned_factors(self, selection: Selection, times: float) -> np.ndarray:
        cutoff = selection.cutoff
        snapshot = publications.latest_weights(cutoff, selection.index_code)
        if snapshot is None:
            return np.ones(len(selection.remaining))
        floats = cutoff.floats.for_index(selection.index_code)
        if self.share_of == "negotiability":
            factors = learned_cap_factors(cutoff.measures, snapshot, times, floats.shares, cutoff.row)
        else:
            factors = learned_float_factors(cutoff.market, snapshot, floats, cutoff.row)
        if (factors != 1).any():
            selection.measures["cap_factor"] = np.where(factors == 1, np.nan, factors)
            detail = phrase("corrected by the capped weights of {snapshot}", snapshot=snapshot.describe())
            selection.provenance.used(Input(phrase("caps"), InputBasis.OFFICIAL, detail))
        return factors


class Blend(Step):
    """Gives `share` of the index to weights `by` another measure.

    Requires: `weight`, and that measure above 0 for every member.
    Sets: `weight`.
    """

    step: Literal["blend"]
    by: Measure
    share: Fraction

    @property
    def named_measures(self) -> list[str]:
        return [self.by]

    def apply(self, selection: Selection) -> None:
        value = np.where(selection.remaining, selection.measures[self.by], 0)
        if not (value[selection.remaining] > 0).all():
            raise MissingInputError(phrase("a {measure} above 0 for every member", measure=MEASURES[self.by]))
        selection.weight = (1 - self.share) * selection.weight + self.share * value / value.sum()
