"""Steps that test each asset on its own."""

from typing import Literal

import numpy as np
from pydantic import model_validator

from carteira.indices.criteria import Criterion, margin_over
from carteira.indices.cutoff import Cutoff
from carteira.indices.selection import Selection
from carteira.indices.steps.base import Fraction, Screen, percent
from carteira.indices.vocabulary import MEASURES, Measure
from carteira.language import phrase
from carteira.metrics.declared.liquidity import PENNY_PRICE

# Shares of days are ratios of whole numbers, and 95 in 100 must pass a test of 0.95.
_ROUNDING = 1e-12


def reaches(value: np.ndarray, threshold: float) -> np.ndarray:
    return value >= threshold - _ROUNDING


class Threshold(Screen):
    """Keeps the assets whose `measure` is on the right side of one bound. An asset without a value fails.

    Requires: the measure; `incumbent`, with `newcomers_only` or `forgivable`.
    Sets: `remaining`; `forgiven`, with `forgivable`.
    """

    step: Literal["threshold"]
    measure: Measure
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    newcomers_only: bool = False

    @model_validator(mode="after")
    def _has_one_bound(self) -> "Threshold":
        if len(self._bounds()) != 1:
            raise ValueError("give exactly one of at_least, above and at_most")
        return self

    def _bounds(self) -> list[float]:
        return [bound for bound in (self.at_least, self.above, self.at_most) if bound is not None]

    @property
    def named_measures(self) -> list[str]:
        return [self.measure]

    @property
    def favours_incumbents(self) -> bool:
        return self.forgivable or self.newcomers_only

    def passes(self, value: np.ndarray) -> np.ndarray:
        [bound] = self._bounds()
        if self.at_most is not None:
            return value <= bound
        if self.above is not None:
            return value > bound
        return reaches(value, bound)

    def apply(self, selection: Selection) -> None:
        value = selection.measures[self.measure]
        [bound] = self._bounds()
        margin = margin_over(value, bound)
        if self.at_most is not None:
            test = phrase("have {measure} of at most {bound:g}")
            margin = -margin
        elif self.above is not None:
            test = phrase("have {measure} above {bound:g}")
        else:
            test = phrase("have {measure} of at least {bound:g}")
        criterion = Criterion(
            clause=self.label,
            test=test.format(measure=MEASURES[self.measure], bound=bound),
            faced=selection.remaining & ~selection.incumbent if self.newcomers_only else selection.remaining,
            passed=self.passes(value),
            measure=self.measure,
            value=value,
            threshold=bound,
            margin=margin,
            more_is_better=self.at_most is None,
        )
        self.require(selection, criterion)


class Presence(Screen):
    """Traded on enough days of the last three portfolios. A new listing is judged on its days since listing.

    Requires: the measures `presence` and `presence_since_listing`; `incumbent`, with `forgivable`.
    Sets: `remaining`; `forgiven`, with `forgivable`.
    """

    step: Literal["presence"]
    at_least: Fraction
    new_listings: Literal["after_one_rebalance", "at_once"] = "after_one_rebalance"

    def may_count_from_listing(self, cutoff: Cutoff) -> np.ndarray:
        """1 or 0 for each security. With 0, an asset is left with its presence over the whole period."""
        if self.new_listings == "at_once":
            return np.ones(cutoff.market.count)
        return cutoff.measures.at("listed_before_last_rebalance", cutoff.row)

    def apply(self, selection: Selection) -> None:
        test = phrase("have traded on {share} of the days, or of those since listing", share=percent(self.at_least))
        if self.new_listings == "after_one_rebalance":
            test = phrase("{test} if that was before the last rebalance", test=test)
        since_listing = selection.measures["presence_since_listing"] * self.may_count_from_listing(selection.cutoff)
        presence = np.maximum(selection.measures["presence"], since_listing)
        criterion = Criterion(
            clause=self.label,
            test=test,
            faced=selection.remaining,
            passed=reaches(presence, self.at_least),
            measure="presence",
            value=presence,
            threshold=self.at_least,
            # Most assets trade every day; that is as far from the threshold as one can be, not 5% from it.
            margin=np.where(presence < 1, margin_over(presence, self.at_least), np.nan),
        )
        self.require(selection, criterion)


class NoPennyStock(Screen):
    """Drops the assets whose average price is under R$ 1.00.

    Requires: the measure `average_price`; `incumbent`, with `forgivable`.
    Sets: `remaining`; `forgiven`, with `forgivable`.
    """

    step: Literal["no_penny_stock"]

    def apply(self, selection: Selection) -> None:
        price = selection.measures["average_price"]
        criterion = Criterion(
            clause=self.label,
            test=phrase("have an average price of R$ 1.00 or more (no penny stock)"),
            faced=selection.remaining,
            passed=reaches(price, PENNY_PRICE),
            measure="average_price",
            value=price,
            threshold=PENNY_PRICE,
            margin=margin_over(price, PENNY_PRICE),
        )
        self.require(selection, criterion)
