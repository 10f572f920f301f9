"""Steps that test each asset on its own."""

from typing import Literal

import numpy as np
from pydantic import model_validator

from carteira.indices.selection import Check, Selection
from carteira.indices.steps.base import Fraction, Screen, margin_over, percent
from carteira.indices.vocabulary import MEASURES, Measure
from carteira.metrics.measures import PENNY_PRICE

# Shares of days are ratios of whole numbers, and 95 in 100 must pass a test of 0.95.
_ROUNDING = 1e-12


class Threshold(Screen):
    step: Literal["threshold"]
    measure: Measure
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    newcomers_only: bool = False

    @model_validator(mode="after")
    def _has_one_bound(self) -> "Threshold":
        if [self.at_least, self.above, self.at_most].count(None) != 2:
            raise ValueError("give exactly one of at_least, above and at_most")
        return self

    def apply(self, selection: Selection) -> None:
        value = selection.measure(self.measure)
        if self.at_most is not None:
            words, bound, passed, side = "of at most", self.at_most, value <= self.at_most, -1
        elif self.above is not None:
            words, bound, passed, side = "above", self.above, value > self.above, 1
        else:
            bound = self.at_least or 0.0
            words, passed, side = "of at least", value >= bound - _ROUNDING, 1
        test = f"have {MEASURES[self.measure]} {words} {bound:g}"
        margin = side * margin_over(value, bound)
        faced = selection.remaining & ~selection.incumbent if self.newcomers_only else selection.remaining
        self.require(selection, Check(self.label, test, faced, passed, self.measure, value, bound, margin))


class Presence(Screen):
    """Traded on enough days of the last three portfolios. A new listing is judged on its days since listing."""

    step: Literal["presence"]
    at_least: Fraction
    new_listings: Literal["after_one_rebalance", "at_once"] = "after_one_rebalance"

    def apply(self, selection: Selection) -> None:
        cutoff, test = (
            selection.cutoff,
            f"have traded on {percent(self.at_least)} of the days, or of those since listing",
        )
        own_days = selection.measure("presence_since_listing")
        if self.new_listings == "after_one_rebalance":
            own_days = own_days * cutoff.measures.at("listed_before_last_rebalance", cutoff.row)
            test += " if that was before the last rebalance"
        value = np.maximum(selection.measure("presence"), own_days)
        # Most assets trade every day; that is as far from the line as one can be, not 5% from it.
        margin = np.where(value < 1, margin_over(value, self.at_least), np.nan)
        passed = value >= self.at_least - _ROUNDING
        self.require(
            selection, Check(self.label, test, selection.remaining, passed, "presence", value, self.at_least, margin)
        )


class NoPennyStock(Screen):
    step: Literal["no_penny_stock"]

    def apply(self, selection: Selection) -> None:
        price = selection.measure("average_price")
        test = "have an average price of R$ 1.00 or more (no penny stock)"
        passed, margin = price >= PENNY_PRICE - _ROUNDING, margin_over(price, PENNY_PRICE)
        self.require(
            selection, Check(self.label, test, selection.remaining, passed, "average_price", price, PENNY_PRICE, margin)
        )
