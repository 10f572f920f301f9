"""Steps that compare assets with each other. Each can hold members of the outgoing portfolio to a looser line."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field, model_validator

from carteira.indices.selection import Check, Selection
from carteira.indices.steps.base import Fraction, IndexCode, Screen, margin_over, percent
from carteira.indices.steps.universe import largest_of_company
from carteira.indices.vocabulary import MEASURES, Measure
from carteira.metrics.measures import share_before


@dataclass(frozen=True)
class Ranking:
    value: np.ndarray  # per security
    place: np.ndarray  # per security, from 1; 0 outside the pool or without a value
    ordered: np.ndarray  # the pool's values, best first
    size: int  # of the pool, those without a value included


class Ranked(Screen):
    measure: Measure
    order: Literal["highest", "lowest"] = "highest"
    # The pool: assets that passed every step so far, every eligible one, or those left by the last `count_from_here`.
    among: Literal["remaining", "eligible", "counted"] = "remaining"
    per: Literal["asset", "company"] = "asset"
    keep: Literal["inside", "outside"] = "inside"
    stay_clause: str = ""
    incumbents_of: IndexCode | None = None

    def rank(self, selection: Selection) -> Ranking:
        cutoff, value = selection.cutoff, selection.ranked_measure(self.measure)
        pool = getattr(selection, self.among)
        entries = largest_of_company(cutoff.company, value, pool) if self.per == "company" else pool
        order = np.flatnonzero(entries & ~np.isnan(value))
        order = order[
            np.lexsort([cutoff.tickers[order].astype(str), value[order] * (-1 if self.order == "highest" else 1)])
        ]
        place = np.zeros(len(value), dtype=np.int32)
        place[order] = np.arange(1, len(order) + 1)
        if self.per == "company":
            place = np.bincount(cutoff.company, place)[cutoff.company].astype(np.int32) * pool
        selection.rank = np.where(selection.remaining, place, selection.rank)
        return Ranking(value, place, value[order], int(entries.sum()))

    def draw_lines(
        self, selection: Selection, ranking: Ranking, entry: tuple[int, str], stay: tuple[int, str] | None
    ) -> None:
        """Each line is the last place inside it and the words for it."""
        staying = np.zeros_like(selection.remaining)
        if stay:
            staying = selection.incumbent
            if self.incumbents_of:
                staying, source = selection.portfolios.outgoing(self.incumbents_of, selection.cutoff)
                selection.used(source)
            if self.per == "company":
                staying = np.isin(selection.cutoff.company, selection.cutoff.company[staying])
            who = f"as a member of {self.incumbents_of}" if self.incumbents_of else "as a member"
            self._draw(selection, ranking, staying, stay[0], f"{stay[1]}, {who}", self.stay_clause or self.label)
        self._draw(selection, ranking, ~staying, *entry, self.label)

    def _draw(
        self, selection: Selection, ranking: Ranking, who: np.ndarray, last: int, words: str, clause: str
    ) -> None:
        inside = (ranking.place > 0) & (ranking.place <= last)
        # The threshold is the value of the nearest asset on the other side of the line.
        padded = np.concatenate([[np.nan], ranking.ordered, [np.nan]])
        last = min(last, len(ranking.ordered))
        threshold = np.where(inside, padded[last + 1], padded[last])
        side = (1 if self.order == "highest" else -1) * (1 if self.keep == "inside" else -1)
        passed = inside if self.keep == "inside" else ~inside
        test = f"be {'among' if self.keep == 'inside' else 'outside'} {words}"
        margin = side * margin_over(ranking.value, threshold)
        self.require(
            selection,
            Check(
                clause, test, selection.remaining & who, passed, self.measure, ranking.value, threshold, margin, True
            ),
        )


class Top(Ranked):
    """The best `count`, or the best `fraction` of the pool."""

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
        if self.stay_fraction if self.count else self.stay_count:
            raise ValueError("stay_count goes with count, and stay_fraction with fraction")
        if (self.stay_count or self.stay_fraction or math.inf) < (self.count or self.fraction or 0):
            raise ValueError("the line for staying must be no tighter than the one for entering")
        return self

    def apply(self, selection: Selection) -> None:
        ranking = self.rank(selection)
        size = ranking.size if self.fraction_of == "pool" else int(getattr(selection, self.fraction_of).sum())

        def line(count: int | None, fraction: float | None) -> tuple[int, str]:
            share = round((fraction or 0) * size, 9)
            last = count or (math.ceil(share) if self.rounding == "up" else math.floor(share + 0.5))
            working = f" ({percent(fraction)} of {size})" if fraction else ""
            return last, f"the {last}{working} with the {self.order} {MEASURES[self.measure]}"

        stay = line(self.stay_count, self.stay_fraction) if self.stay_count or self.stay_fraction else None
        self.draw_lines(selection, ranking, line(self.count, self.fraction), stay)


class Cumulative(Ranked):
    """Those that, largest first, make up `share` of the pool's total. The one that crosses the line is inside."""

    step: Literal["cumulative"]
    order: Literal["highest"] = "highest"
    share: Fraction
    stay_share: Fraction | None = None
    members_only: bool = False

    def apply(self, selection: Selection) -> None:
        ranking = self.rank(selection)
        before = share_before(ranking.ordered)
        selection.metrics[f"{self.measure}_share_before"] = np.append(np.nan, before)[ranking.place]

        def line(share: float) -> tuple[int, str]:
            last = int(((before < share) & (ranking.ordered > 0)).sum())
            return last, f"the {last} that make up {percent(share)} of the total {MEASURES[self.measure]}"

        if self.members_only:
            self._draw(selection, ranking, selection.incumbent, *line(self.share), self.label)
        else:
            self.draw_lines(selection, ranking, line(self.share), line(self.stay_share) if self.stay_share else None)
