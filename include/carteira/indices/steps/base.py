"""What every step has: the clause that it implements, and the periods in which it applies."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from carteira.config import Model
from carteira.indices.selection import Check, Selection
from carteira.settings import PeriodText

Fraction = Annotated[float, Field(gt=0, le=1)]
IndexCode = Annotated[str, Field(pattern=r"^[A-Z][A-Z0-9_]{1,15}$")]


class Step(Model):
    clause: str = ""
    since: PeriodText | None = None
    until: PeriodText | None = None

    def holds_in(self, period: str) -> bool:
        return (self.since or period) <= period <= (self.until or period)

    @property
    def label(self) -> str:
        return self.clause or getattr(self, "step", "")

    def apply(self, selection: Selection) -> None:
        raise NotImplementedError


class Screen(Step):
    """A test that each remaining asset passes or fails. A member may fail one `forgivable` test and stay."""

    forgivable: bool = False

    def require(self, selection: Selection, check: Check) -> None:
        if self.forgivable:
            lenient = check.faced & selection.incumbent & ~selection.forgiven
            forgiven = lenient & ~check.passed
            selection.forgiven = selection.forgiven | forgiven
            excuse = f"{check.test}, or else be a member that fails no other entry test"
            selection.require(replace(check, test=excuse, faced=forgiven, passed=forgiven, margin=np.nan))
            check = replace(check, faced=check.faced & ~forgiven, margin=np.where(lenient, np.nan, check.margin))
        selection.require(check)


def margin_over(value: np.ndarray, threshold: np.ndarray | float) -> np.ndarray:
    """How far above the threshold, as a fraction of it; NaN where the threshold is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(threshold == 0, np.nan, (value - threshold) / np.abs(threshold))


def percent(fraction: float) -> str:
    return f"{fraction * 100:g}%"
