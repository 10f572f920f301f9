"""Steps that drop nothing, but set up what later steps read."""

from typing import Literal

from pydantic import Field

from carteira.indices.selection import Selection
from carteira.indices.steps.base import Step
from carteira.indices.timing import Timing
from carteira.metrics.formulas.dividend_score import dividend_score


class MeasureOn(Step):
    """Moves the last day of beta, volatility, DYMP or company value back, or the end of IDIV's windows forward.

    Requires: to come before the first step that reads those measures.
    Sets: `measures.timing`.
    """

    step: Literal["measure_on"]
    days_before_cutoff: int = Field(0, ge=0, le=20)
    yield_days_ahead: int = Field(0, ge=0, le=20)
    company_value_on: Literal["cutoff", "second_preview"] = "cutoff"

    def apply(self, selection: Selection) -> None:
        selection.measures.timing = Timing(
            days_before_cutoff=self.days_before_cutoff,
            yield_days_ahead=self.yield_days_ahead,
            company_value_on_second_preview=self.company_value_on == "second_preview",
        )


class CountFromHere(Step):
    """Remembers who remains, as the pool of a later ranking with `among = "counted"`.

    Requires: nothing.
    Sets: `counted`.
    """

    step: Literal["count_from_here"]

    def apply(self, selection: Selection) -> None:
        selection.counted = selection.remaining


class DividendScore(Step):
    """Computes the Score Dividendos, with percentiles over the assets that remain.

    Requires: the measures `dymp`, `recurrence` and `dividend_cv`.
    Sets: the measure `dividend_score`, and `measures.measurement.scored_among`.
    """

    step: Literal["dividend_score"]

    def apply(self, selection: Selection) -> None:
        measures = selection.measures
        measures["dividend_score"] = dividend_score(
            measures["dymp"], measures["recurrence"], measures["dividend_cv"], selection.remaining
        )
        measures.measurement.scored_among = selection.remaining
