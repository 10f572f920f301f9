"""What every step has: the clause that it implements, and the periods in which it applies."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from carteira.config import Model
from carteira.indices.criteria import Criterion
from carteira.indices.selection import Selection
from carteira.language import phrase
from carteira.settings import PeriodText

Fraction = Annotated[float, Field(gt=0, le=1)]
IndexCode = Annotated[str, Field(pattern=r"^[A-Z][A-Z0-9_]{1,15}$")]


class Step(Model):
    """A subclass adds its `step` name and its keys, writes `apply`, and overrides the properties that concern it."""

    clause: str = ""
    since: PeriodText | None = None
    until: PeriodText | None = None

    def apply(self, selection: Selection) -> None:
        raise NotImplementedError

    def holds_in(self, period: str) -> bool:
        has_begun = self.since is None or self.since <= period
        has_ended = self.until is not None and self.until < period
        return has_begun and not has_ended

    @property
    def label(self) -> str:
        return self.clause or getattr(self, "step", "")

    @property
    def named_measures(self) -> list[str]:
        """The measures that its keys name."""
        return []

    @property
    def named_indices(self) -> list[str]:
        """The other indices that it builds on."""
        return []

    @property
    def favours_incumbents(self) -> bool:
        """Whether it treats the members of the outgoing portfolio differently, which makes it a buffer."""
        return False

    @property
    def reads_counted(self) -> bool:
        """Whether it needs a `count_from_here` step before it."""
        return False


class Screen(Step):
    """A test that each remaining asset passes or fails. A member may fail one `forgivable` test and stay."""

    forgivable: bool = False

    @property
    def favours_incumbents(self) -> bool:
        return self.forgivable

    def require(self, selection: Selection, criterion: Criterion) -> None:
        if not self.forgivable:
            selection.require(criterion)
            return
        may_fail = criterion.faced & selection.incumbent & ~selection.forgiven
        forgiven = may_fail & ~criterion.passed
        selection.forgiven = selection.forgiven | forgiven
        excuse = phrase("{test}, or else be a member that fails no other entry test", test=criterion.test)
        selection.require(replace(criterion, test=excuse, faced=forgiven, passed=forgiven, margin=np.nan))
        # Crossing the threshold would not take such a member out, so it has no margin to show.
        margin = np.where(may_fail, np.nan, criterion.margin)
        selection.require(replace(criterion, faced=criterion.faced & ~forgiven, margin=margin))


def percent(fraction: float) -> str:
    return f"{fraction * 100:g}%"
