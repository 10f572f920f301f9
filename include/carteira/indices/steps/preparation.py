"""Steps that drop nothing, but set up what later steps read."""

from typing import Literal

from pydantic import Field

from carteira.indices.selection import Selection
from carteira.indices.steps.base import Step
from carteira.metrics.dymp import dividend_score


class MeasureOn(Step):
    """Moves the last day of beta, volatility, DYMP or company value back, or the end of IDIV's windows forward."""

    step: Literal["measure_on"]
    days_before_cutoff: int = Field(0, ge=0, le=20)
    yield_days_ahead: int = Field(0, ge=0, le=20)
    company_value_on: Literal["cutoff", "second_preview"] = "cutoff"

    def apply(self, selection: Selection) -> None:
        selection.days_before_cutoff, selection.yield_days_ahead = self.days_before_cutoff, self.yield_days_ahead
        selection.size_on_second_preview = self.company_value_on == "second_preview"


class CountFromHere(Step):
    """Remembers who remains, as the pool of a later ranking with `among = "counted"`."""

    step: Literal["count_from_here"]

    def apply(self, selection: Selection) -> None:
        selection.counted = selection.remaining


class DividendScore(Step):
    """Sets `dividend_score`, with percentiles over the assets that remain."""

    step: Literal["dividend_score"]

    def apply(self, selection: Selection) -> None:
        dymp, recurrence, cv = (selection.measure(name) for name in ("dymp", "recurrence", "dividend_cv"))
        selection.metrics["dividend_score"] = dividend_score(dymp, recurrence, cv, selection.remaining)
