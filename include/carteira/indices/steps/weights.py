"""Steps that weigh the members. They apply in turn, once each, so a later cap can lift a weight over an earlier one."""

from typing import Literal

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from carteira.indices import publications
from carteira.indices.caps import cap
from carteira.indices.float_cap import learned_float_factors
from carteira.indices.liquidity_cap import learned_cap_factors
from carteira.indices.selection import Check, Input, MissingInputError, Selection
from carteira.indices.steps.base import Fraction, Step, percent
from carteira.indices.vocabulary import MEASURES, Measure


class Weigh(Step):
    """In proportion to a measure or its inverse; equally when none is named."""

    step: Literal["weigh"]
    by: Measure | None = None
    inverse: bool = False
    segment_factors: dict[Literal["NM", "N1", "N2"], PositiveFloat] = Field(default_factory=dict)
    times: Measure | None = None

    def apply(self, selection: Selection) -> None:
        value = np.ones(len(selection.remaining))
        for name in filter(None, (self.by, self.times)):
            measured = selection.measure(name)
            if not (usable := np.isfinite(measured) & (measured > 0))[selection.remaining].all():
                test = f"have a {MEASURES[name]} above 0 to be weighed by"
                selection.require(Check(self.label, test, selection.remaining, usable, name, measured))
            value *= np.where(usable, measured, 1) ** (-1 if self.inverse and name == self.by else 1)
        if not selection.remaining.any():
            last = next((check.test for check in reversed(selection.checks) if check.faced.any()), "be selected")
            raise MissingInputError(f"an asset that can {last}")
        for segment, factor in self.segment_factors.items():
            value *= np.where(selection.cutoff.listing_segment == segment, factor, 1)
        selection.weight = np.where(selection.remaining, value, 0) / value[selection.remaining].sum()


class Cap(Step):
    """At most `at` per company or asset, or at most `times` the asset's share of a measure among the members."""

    step: Literal["cap"]
    at: Fraction | None = None
    per: Literal["company", "asset"] = "company"
    times: float | None = Field(None, ge=1)
    share_of: Measure | None = None
    learn_from_b3: bool = False  # correct each cap by what B3's last weights show of its own figure

    @model_validator(mode="after")
    def _has_one_limit(self) -> "Cap":
        if (self.at is None) == (self.times is None) or (self.times is None) != (self.share_of is None):
            raise ValueError("give either at, or times with share_of")
        if self.learn_from_b3 and self.share_of not in ("negotiability", "free_float_value"):
            raise ValueError('learn_from_b3 goes with share_of = "negotiability" or "free_float_value"')
        return self

    def apply(self, selection: Selection) -> None:
        members = selection.remaining
        before = selection.weight[members]
        if self.at:
            groups = selection.cutoff.company[members] if self.per == "company" else np.flatnonzero(members)
            after, words = cap(before, self.at, groups), f"{percent(self.at)} per {self.per}"
            if len(set(groups)) * self.at < 1 - 1e-9:
                selection.notes.append(f"Too few members for the cap of {words}, so they weigh alike")
        else:
            value = np.nan_to_num(selection.measure(self.share_of or "")[members])
            limits = (self.times or 1) * value / (value[value > 0].sum() or 1)
            limits *= self._learned_factors(selection)[members]
            # An asset that lacks the measure keeps its weight rather than being capped at nothing.
            limits = np.where(value > 0, limits, 1)
            after, words = cap(before, limits), f"{self.times:g} times its share of {MEASURES[self.share_of or '']}"
        uncapped, selection.weight = selection.weight, np.zeros_like(selection.weight)
        selection.weight[members] = after
        cut = selection.weight < uncapped * (after / before).max() * (1 - 1e-9)
        selection.checks.append(
            Check(self.label, f"weigh at most {words}", cut, cut, "weight", uncapped, selection.weight)
        )

    def _learned_factors(self, selection: Selection) -> np.ndarray:
        cutoff = selection.cutoff
        snapshot = publications.latest_weights(cutoff, selection.index_code) if self.learn_from_b3 else None
        if snapshot is None:
            return np.ones(len(selection.remaining))
        floats = cutoff.free_float(selection.index_code)
        if self.share_of == "negotiability":
            factors = learned_cap_factors(cutoff.measures, snapshot, self.times or 1, floats.shares, cutoff.row)
        else:
            factors = learned_float_factors(cutoff.market, snapshot, floats, cutoff.row)
        if (factors != 1).any():
            selection.metrics["cap_factor"] = np.where(factors == 1, np.nan, factors)
            selection.used(Input("caps", "official", f"corrected by the capped weights of {snapshot.describe()}"))
        return factors


class Blend(Step):
    """Gives `share` of the index to weights by another measure."""

    step: Literal["blend"]
    by: Measure
    share: Fraction

    def apply(self, selection: Selection) -> None:
        value = np.where(selection.remaining, np.fmax(selection.measure(self.by), 0), 0)
        if not value[selection.remaining].all():
            raise MissingInputError(f"a {MEASURES[self.by]} above 0 for every member")
        selection.weight = (1 - self.share) * selection.weight + self.share * value / value.sum()
