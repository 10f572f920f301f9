"""Steps that choose among the classes of one company."""

from typing import Literal

import numpy as np

from carteira.indices.criteria import Criterion
from carteira.indices.selection import Selection
from carteira.indices.steps.base import Step
from carteira.indices.vocabulary import MEASURES, Measure
from carteira.language import phrase
from carteira.market.instruments import Instrument


def largest_of_company(company: np.ndarray, value: np.ndarray, among: np.ndarray) -> np.ndarray:
    """A mask of each company's class with the largest value, out of those in the mask `among`."""
    rivals = np.flatnonzero(among)
    largest_first = rivals[np.argsort(-np.nan_to_num(value[rivals]), kind="stable")]
    _, first_of_each_company = np.unique(company[largest_first], return_index=True)
    largest = np.zeros_like(among)
    largest[largest_first[first_of_each_company]] = True
    return largest


class OnePerCompany(Step):
    """Of each company's remaining classes, keeps the one that is largest `by` a measure.

    Requires: that measure.
    Sets: `remaining`.
    """

    step: Literal["one_per_company"]
    by: Measure

    @property
    def named_measures(self) -> list[str]:
        return [self.by]

    def apply(self, selection: Selection) -> None:
        value = selection.measures[self.by]
        largest = largest_of_company(selection.cutoff.company, value, selection.remaining)
        test = phrase("be its company's class with the largest {measure}", measure=MEASURES[self.by])
        selection.require(Criterion(self.label, test, selection.remaining, largest, measure=self.by, value=value))


class UnitOrShares(Step):
    """Of a company's unit and shares, only the most liquid may enter (circular 165/2021-PRE).

    `among` says who competes: every eligible asset, or only those that passed the steps so far. A unit that no longer
    trades is in neither group, so it blocks nothing.

    Requires: the measure `negotiability`, and the pool that `among` names.
    Sets: `remaining` and `behind_a_unit`.
    """

    step: Literal["unit_or_shares"]
    among: Literal["eligible", "remaining"] = "eligible"

    def apply(self, selection: Selection) -> None:
        cutoff = selection.cutoff
        liquidity = selection.measures["negotiability"]
        rivals = selection.pool(self.among) & cutoff.trading
        units = rivals & (cutoff.market.instruments == Instrument.UNIT)
        company_has_a_unit = np.isin(cutoff.company, cutoff.company[units])
        criterion = Criterion(
            clause=self.label,
            test=phrase("be the most liquid of its company's unit and shares"),
            faced=selection.remaining & company_has_a_unit,
            passed=largest_of_company(cutoff.company, liquidity, rivals),
            measure="negotiability",
            value=liquidity,
        )
        selection.behind_a_unit = criterion.failed
        selection.require(criterion)
