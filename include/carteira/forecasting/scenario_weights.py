"""The steps that weigh the members, applied to every scenario at once. A property test holds them to the plain ones."""

from collections.abc import Callable

import numpy as np

from carteira.forecasting.scenario_selection import ScenarioSelection
from carteira.indices.steps.base import Step
from carteira.indices.steps.weights import Blend, Cap, Weigh
from carteira.metrics.formulas.ratio import ratio

# Gives a measure by its name, with one row for each scenario and one column for each candidate.
MeasureOf = Callable[[str], np.ndarray]


def weigh_scenarios(steps: list[Step], selection: ScenarioSelection, measure_of: MeasureOf) -> np.ndarray:
    """One row of weights for each scenario. Those that cannot be weighed leave `selection.remaining`."""
    weigher = _Weigher(selection, measure_of)
    for step in steps:
        if isinstance(step, Weigh):
            weigher.weigh(step)
        elif isinstance(step, Cap):
            weigher.cap(step)
        elif isinstance(step, Blend):
            weigher.blend(step)
    weights = np.zeros(selection.remaining.shape)
    weights[:, weigher.columns] = weigher.weights
    selection.keep(weights > 0)
    return weights


class _Weigher:
    """Works on the columns of those that are members in some scenario."""

    def __init__(self, selection: ScenarioSelection, measure_of: MeasureOf) -> None:
        self._selection = selection
        self._measure_of = measure_of
        self.columns = np.flatnonzero(selection.remaining.any(axis=0))
        self._securities = selection.securities[self.columns]
        self.weights = selection.remaining[:, self.columns].astype(float)

    def _of_members(self, measure: str) -> np.ndarray:
        """0 for the others, and where the measure is missing."""
        values = self._measure_of(measure)[:, self.columns]
        return np.where((self.weights > 0) & np.isfinite(values) & (values > 0), values, 0)

    def weigh(self, step: Weigh) -> None:
        size = (self.weights > 0).astype(float)
        for name in step.named_measures:
            values = self._of_members(name)
            size *= ratio(1, values) if step.inverse and name == step.by else values
        for segment, factor in step.segment_factors.items():
            size[:, self._selection.tonight.cutoff.listing_segment[self._securities] == segment] *= factor
        self.weights = _as_shares(size)

    def cap(self, step: Cap) -> None:
        if step.at and step.per == "company":
            self._cap_companies(step.at)
        elif step.at:
            self.weights = _capped(self.weights, step.at)
        elif step.times and step.share_of:
            values = self._of_members(step.share_of)
            limits = step.times * _as_shares(values)
            learned = self._selection.expected.metrics.get("cap_factor")
            if step.learn_from_b3 and learned is not None:
                limits *= np.nan_to_num(learned[self._securities], nan=1)
            self.weights = _capped(self.weights, np.where(values > 0, limits, 1))

    def _cap_companies(self, limit: float) -> None:
        companies, company_of = np.unique(self._selection.company[self.columns], return_inverse=True)
        totals = np.zeros((len(self.weights), len(companies)))
        np.add.at(totals.T, company_of, self.weights.T)
        self.weights = self.weights * ratio(_capped(totals, limit), totals)[:, company_of]

    def blend(self, step: Blend) -> None:
        self.weights = (1 - step.share) * self.weights + step.share * _as_shares(self._of_members(step.by))


def _as_shares(values: np.ndarray) -> np.ndarray:
    return ratio(values, values.sum(axis=1, keepdims=True))


def _capped(weights: np.ndarray, limits: np.ndarray | float) -> np.ndarray:
    """`indices.caps.cap`, for each row."""
    limits = np.where(weights > 0, limits, 0)
    limits = ratio(limits, np.minimum(limits.sum(axis=1, keepdims=True), 1))
    capped = np.zeros(weights.shape, dtype=bool)
    result = weights
    while (result > limits).any():
        capped |= result > limits
        room = 1 - np.where(capped, limits, 0).sum(axis=1, keepdims=True)
        result = np.where(capped, limits, room * _as_shares(np.where(capped, 0, weights)))
    return result
