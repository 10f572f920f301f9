"""Steps that compare assets with each other. Each can hold members of the outgoing portfolio to a looser line."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field, model_validator

from carteira.indices.criteria import Criterion, margin_over
from carteira.indices.selection import Pool, Selection
from carteira.indices.steps.base import Fraction, IndexCode, Screen, percent
from carteira.indices.steps.share_classes import largest_of_company
from carteira.indices.vocabulary import MEASURES, Measure
from carteira.language import phrase
from carteira.metrics.concentration import share_before

# 10% of 30 is 3.0000000000000004 in floating point, which must not be rounded up to 4.
_DECIMALS = 9


@dataclass(frozen=True)
class Ranking:
    value: np.ndarray  # per security
    place: np.ndarray  # per security, from 1; 0 outside the pool or without a value
    ordered: np.ndarray  # the pool's values, best first
    size: int  # of the pool, those without a value included

    def value_at(self, place: int) -> float:
        """NaN for a place that nobody has."""
        return self.ordered[place - 1] if 1 <= place <= len(self.ordered) else np.nan


@dataclass(frozen=True)
class Line:
    """Where a ranking is cut."""

    last_place: int  # the last one inside
    words: str  # those inside, as in "the 50 with the highest volatility"


class Ranked(Screen):
    """What the ranking steps share: ordering a pool by a measure, and testing each asset against a line."""

    measure: Measure
    order: Literal["highest", "lowest"] = "highest"
    among: Pool = "remaining"
    per: Literal["asset", "company"] = "asset"
    keep: Literal["inside", "outside"] = "inside"
    stay_clause: str = ""
    incumbents_of: IndexCode | None = None

    @property
    def named_measures(self) -> list[str]:
        return [self.measure]

    @property
    def named_indices(self) -> list[str]:
        return [self.incumbents_of] if self.incumbents_of else []

    @property
    def reads_counted(self) -> bool:
        return self.among == "counted"

    def rank(self, selection: Selection) -> Ranking:
        """Ties go by ticker. Ranked per company, all of a company's classes share one place."""
        cutoff = selection.cutoff
        value = selection.measures[self.measure] * selection.corrections.get(self.measure, 1)
        pool = selection.pool(self.among)
        entrants = largest_of_company(cutoff.company, value, pool) if self.per == "company" else pool

        ranked = np.flatnonzero(entrants & ~np.isnan(value))
        sort_key = -value[ranked] if self.order == "highest" else value[ranked]
        best_first = ranked[np.lexsort([cutoff.tickers[ranked].astype(str), sort_key])]
        place = np.zeros(len(value), dtype=np.int32)
        place[best_first] = np.arange(1, len(best_first) + 1)
        if self.per == "company":
            place_of_company = np.bincount(cutoff.company, place).astype(np.int32)
            place = np.where(pool, place_of_company[cutoff.company], 0)

        selection.rank = np.where(selection.remaining, place, selection.rank)
        return Ranking(value, place, value[best_first], int(entrants.sum()))

    def require_lines(self, selection: Selection, ranking: Ranking, entry: Line, stay: Line | None) -> None:
        """Incumbents face the line for staying, if there is one, and all others the line for entering."""
        incumbents = np.zeros_like(selection.remaining)
        if stay:
            incumbents = self.incumbents(selection)
            line = Line(stay.last_place, self._as_a_member(stay.words))
            self.require_line(selection, ranking, line, incumbents, self.stay_clause or self.label)
        self.require_line(selection, ranking, entry, ~incumbents, self.label)

    def _as_a_member(self, line: str) -> str:
        if self.incumbents_of:
            return phrase("{line}, as a member of {index}", line=line, index=self.incumbents_of)
        return phrase("{line}, as a member", line=line)

    def require_line(self, selection: Selection, ranking: Ranking, line: Line, who: np.ndarray, clause: str) -> None:
        inside = (ranking.place > 0) & (ranking.place <= line.last_place)
        # The threshold is the value of the nearest asset on the other side of the line.
        last_inside = min(line.last_place, len(ranking.ordered))
        threshold = np.where(inside, ranking.value_at(last_inside + 1), ranking.value_at(last_inside))
        keeps_inside = self.keep == "inside"
        more_is_better = keeps_inside == (self.order == "highest")
        margin = margin_over(ranking.value, threshold)
        test = phrase("be among {line}") if keeps_inside else phrase("be outside {line}")
        criterion = Criterion(
            clause=clause,
            test=test.format(line=line.words),
            faced=selection.remaining & who,
            passed=inside if keeps_inside else ~inside,
            measure=self.measure,
            value=ranking.value,
            threshold=threshold,
            margin=margin if more_is_better else -margin,
            more_is_better=more_is_better,
            decisive=True,
        )
        self.require(selection, criterion)

    def incumbents(self, selection: Selection) -> np.ndarray:
        cutoff = selection.cutoff
        incumbents = selection.incumbent
        if self.incumbents_of:
            outgoing = selection.portfolios.outgoing(self.incumbents_of, cutoff)
            selection.provenance.used(outgoing.source)
            incumbents = outgoing.members
        if self.per == "company":
            return np.isin(cutoff.company, cutoff.company[incumbents])
        return incumbents


class Top(Ranked):
    """Keeps, or with `keep = "outside"` drops, the best `count` or the best `fraction` of a pool.

    Requires: the measure, and the pools that `among` and `fraction_of` name; `incumbent`, with a line for staying or
    `forgivable`.
    Sets: `remaining` and `rank`; `forgiven`, with `forgivable`.
    """

    step: Literal["top"]
    count: int | None = Field(None, ge=1)
    stay_count: int | None = Field(None, ge=1)
    fraction: Fraction | None = None
    stay_fraction: Fraction | None = None
    fraction_of: Literal["pool", "remaining", "counted"] = "pool"
    rounding: Literal["up", "nearest"] = "up"

    @model_validator(mode="after")
    def _has_one_size(self) -> "Top":
        if (self.count is None) == (self.fraction is None):
            raise ValueError("give either count or fraction")
        if (self.count and self.stay_fraction) or (self.fraction and self.stay_count):
            raise ValueError("stay_count goes with count, and stay_fraction with fraction")
        entry = self.count or self.fraction
        stay = self.stay_count or self.stay_fraction
        if entry and stay and stay < entry:
            raise ValueError("the line for staying must be no tighter than the one for entering")
        return self

    @property
    def favours_incumbents(self) -> bool:
        return self.forgivable or bool(self.stay_count or self.stay_fraction)

    @property
    def reads_counted(self) -> bool:
        return "counted" in (self.among, self.fraction_of)

    def apply(self, selection: Selection) -> None:
        ranking = self.rank(selection)
        size = ranking.size if self.fraction_of == "pool" else int(selection.pool(self.fraction_of).sum())
        entry = self._line(self.count, self.fraction, size)
        assert entry, "validation demands a count or a fraction"
        stay = self._line(self.stay_count, self.stay_fraction, size)
        self.require_lines(selection, ranking, entry, stay)

    def _line(self, count: int | None, fraction: float | None, size: int) -> Line | None:
        if self.order == "highest":
            best = phrase("with the highest {measure}", measure=MEASURES[self.measure])
        else:
            best = phrase("with the lowest {measure}", measure=MEASURES[self.measure])
        if count:
            return Line(count, phrase("the {places} {best}", places=count, best=best))
        if fraction:
            places = self.places_of(fraction, size)
            share = percent(fraction)
            words = phrase("the {places} ({share} of {size}) {best}", places=places, share=share, size=size, best=best)
            return Line(places, words)
        return None

    def places_of(self, fraction: float, size: int) -> int:
        exact = round(fraction * size, _DECIMALS)
        return math.ceil(exact) if self.rounding == "up" else math.floor(exact + 0.5)


class Cumulative(Ranked):
    """Keeps, or drops, those that, largest first, make up `share` of a pool's total. The one that crosses it is inside.

    Requires: the measure, and the pool that `among` names; `incumbent`, with `stay_share`, `members_only` or
    `forgivable`.
    Sets: `remaining`, `rank` and the measure's name followed by `_share_before`; `forgiven`, with `forgivable`.
    """

    step: Literal["cumulative"]
    order: Literal["highest"] = "highest"
    share: Fraction
    stay_share: Fraction | None = None
    members_only: bool = False

    @property
    def favours_incumbents(self) -> bool:
        return self.forgivable or self.members_only or self.stay_share is not None

    def apply(self, selection: Selection) -> None:
        ranking = self.rank(selection)
        before = share_before(ranking.ordered)
        before_by_place = np.append(np.nan, before)  # place 0 is for those that are not ranked
        selection.measures[f"{self.measure}_share_before"] = before_by_place[ranking.place]

        def line(share: float) -> Line:
            count = int(np.count_nonzero((before < share) & (ranking.ordered > 0)))
            words = phrase(
                "the {places} that make up {share} of the total {measure}",
                places=count,
                share=percent(share),
                measure=MEASURES[self.measure],
            )
            return Line(count, words)

        if self.members_only:
            self.require_line(selection, ranking, line(self.share), selection.incumbent, self.label)
        else:
            stay = line(self.stay_share) if self.stay_share else None
            self.require_lines(selection, ranking, line(self.share), stay)
