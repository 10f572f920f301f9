"""Steps that say which assets an index draws from."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import model_validator

from carteira.indices.criteria import Criterion
from carteira.indices.cutoff import Cutoff
from carteira.indices.provenance import Input, InputBasis, MissingInputError
from carteira.indices.selection import Selection
from carteira.indices.steps.base import IndexCode, Step
from carteira.language import any_of, counted_phrase, phrase
from carteira.market.records import TickerChange


class Eligible(Step):
    """Keeps the assets that still trade and are in no special situation (situação especial).

    Requires: nothing.
    Sets: `remaining`, and `eligible`, among which later rankings can count.
    """

    step: Literal["eligible"]

    def apply(self, selection: Selection) -> None:
        cutoff = selection.cutoff
        selection.require(
            Criterion(self.label, phrase("be trading at the cut-off"), selection.remaining, cutoff.trading)
        )
        normal = ~cutoff.market.panel.special[cutoff.row]
        selection.require(Criterion(self.label, phrase("be in no special situation"), selection.remaining, normal))
        selection.eligible = selection.remaining


class MemberOf(Step):
    """Keeps the members of another index for the same period: B3's portfolio when it is stored, else ours.

    `before_unit_rule` adds the shares that the other index left out only because their unit is more liquid.

    Requires: B3's portfolio of `index`, or the inputs to compute it.
    Sets: `remaining`.
    """

    step: Literal["member_of"]
    index: IndexCode
    before_unit_rule: bool = False

    @property
    def named_indices(self) -> list[str]:
        return [self.index]

    def apply(self, selection: Selection) -> None:
        universe = selection.portfolios.universe(self.index, selection.cutoff)
        selection.provenance.used(universe.source)
        members = universe.members
        if self.before_unit_rule:
            members = members | selection.portfolios.behind_a_unit(self.index, selection.cutoff)
        test = phrase("be in {index}", index=self.index)
        selection.require(Criterion(self.label, test, selection.remaining, members))


class Sector(Step):
    """Keeps the assets in any of the named sectors, subsectors or segments of B3's classification.

    Requires: one of B3's sector workbooks.
    Sets: `remaining`.
    """

    step: Literal["sector"]
    sectors: tuple[str, ...] = ()
    subsectors: tuple[str, ...] = ()
    segments: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _names_something(self) -> "Sector":
        if not (self.sectors or self.subsectors or self.segments):
            raise ValueError("give sectors, subsectors or segments")
        return self

    def apply(self, selection: Selection) -> None:
        if not selection.cutoff.market.sectors:
            raise MissingInputError(phrase("B3's sector workbook: run against B3, or import one"))
        self._note_workbooks(selection)
        table = selection.cutoff.sectors
        inside = table.sector.isin(self.sectors)
        inside |= table.subsector.isin(self.subsectors)
        inside |= table.segment.isin(self.segments)
        names = ", ".join(self.sectors + self.subsectors + self.segments)
        test = phrase("be classified under {sectors!s}", sectors=names)
        selection.require(Criterion(self.label, test, selection.remaining, inside.to_numpy()))

    def _note_workbooks(self, selection: Selection) -> None:
        """Say which of the remaining assets are classified with hindsight, or not at all."""
        cutoff = selection.cutoff
        classified_on = cutoff.sectors.as_of.to_numpy()[selection.remaining]
        later = (classified_on > np.datetime64(cutoff.day)).sum()
        if later:
            detail = counted_phrase("{count} assets are classified by a workbook from after the cut-off", count=later)
            selection.provenance.used(Input(phrase("sectors"), InputBasis.ESTIMATED, detail))
        else:
            selection.provenance.used(Input(phrase("sectors"), InputBasis.OFFICIAL, phrase("B3's workbook")))
        unknown = sorted(cutoff.tickers[selection.remaining][np.isnat(classified_on)])
        if unknown:
            note = phrase("No sector workbook held classifies {tickers}", tickers=", ".join(unknown))
            selection.provenance.notes.append(note)


class ListingSegment(Step):
    """Keeps the assets listed in any of the named segments of corporate governance, such as the Novo Mercado.

    Requires: quotes from COTAHIST, or a sector workbook.
    Sets: `remaining`.
    """

    step: Literal["listing_segment"]
    segments: tuple[Literal["NM", "N1", "N2", "MA", "MB"], ...]

    def apply(self, selection: Selection) -> None:
        inside = np.isin(selection.cutoff.listing_segment, self.segments)
        test = phrase("be listed in {segments}", segments=any_of(self.segments))
        selection.require(Criterion(self.label, test, selection.remaining, inside))


def recent_spin_offs(cutoff: Cutoff) -> list[TickerChange]:
    """Those from the month before the period up to the cut-off."""
    month_before = pd.Timestamp(cutoff.period) - pd.DateOffset(months=1)
    done = [spin_off for spin_off in cutoff.market.spin_offs if spin_off.row <= cutoff.row]
    return [spin_off for spin_off in done if spin_off.first_date >= month_before]


class FollowSpinOffs(Step):
    """A company spun off in the month before the period goes where its parent goes.

    Requires: to come after the steps that decide on the parent; `eligible`.
    Sets: `remaining`, to which it adds.
    """

    step: Literal["follow_spin_offs"]

    def apply(self, selection: Selection) -> None:
        of_a_member = np.zeros_like(selection.remaining)
        for spin_off in recent_spin_offs(selection.cutoff):
            if selection.remaining[spin_off.old]:
                of_a_member[spin_off.new] = True
        added = of_a_member & selection.eligible & ~selection.remaining
        test = phrase("be newly spun off from a member")
        selection.criteria.append(Criterion(self.label, test, faced=added, passed=added, decisive=True))
        selection.remaining = selection.remaining | added
