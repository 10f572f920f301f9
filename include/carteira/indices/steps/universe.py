"""Steps that say which assets an index draws from."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import model_validator

from carteira.indices import publications
from carteira.indices.selection import Check, Input, MissingInputError, Selection
from carteira.indices.steps.base import IndexCode, Step
from carteira.indices.vocabulary import MEASURES, Measure


class Eligible(Step):
    """Still trading, and in no special situation (situação especial). Later rankings can count among these."""

    step: Literal["eligible"]

    def apply(self, selection: Selection) -> None:
        cutoff = selection.cutoff
        selection.require(Check(self.label, "be trading at the cut-off", selection.remaining, cutoff.trading))
        normal = ~cutoff.market.panel.special[cutoff.row]
        selection.require(Check(self.label, "be in no special situation", selection.remaining, normal))
        selection.eligible = selection.remaining


class MemberOf(Step):
    """In another index for the same period: B3's portfolio when it is held, else ours.

    `before_unit_rule` adds the shares that the other index left out only because their unit is more liquid.
    """

    step: Literal["member_of"]
    index: IndexCode
    before_unit_rule: bool = False

    def apply(self, selection: Selection) -> None:
        members, source = selection.portfolios.universe(self.index, selection.cutoff)
        selection.used(source)
        if self.before_unit_rule:
            members = members | selection.portfolios.behind_a_unit(self.index, selection.cutoff)
        selection.require(Check(self.label, f"be in {self.index}", selection.remaining, members))


class PrivateList(Step):
    """On a list that no public file gives: the user's, else B3's published members. Sets `score`."""

    step: Literal["private_list"]
    of: str

    def apply(self, selection: Selection) -> None:
        securities, scores, source = self._users_list(selection) or self._b3_members(selection)
        score = np.full(len(selection.remaining), np.nan)
        score[securities] = scores
        listed = np.isin(np.arange(len(score)), securities)
        if np.isnan(scores).all():
            score[listed] = 1.0
            source = Input(source.name, source.basis, f"{source.detail}; it has no scores, so all count alike")
        selection.metrics["score"] = score
        selection.used(source)
        selection.require(Check(self.label, f"be on the list of {self.of}", selection.remaining, listed))

    def _users_list(self, selection: Selection) -> tuple[np.ndarray, np.ndarray, Input] | None:
        cutoff = selection.cutoff
        rows = cutoff.market.inputs.eligibility
        rows = rows[(rows.index_code == selection.index_code) & (rows.period <= cutoff.period)] if len(rows) else rows
        if rows.empty:
            return None
        rows = rows[rows.period == rows.period.max()]
        securities = cutoff.market.identity.of_tickers(rows.ticker, pd.to_datetime(rows.period))
        if unknown := sorted(rows.ticker[securities < 0]):
            selection.notes.append(f"The list of {self.of} names assets without quotes: {', '.join(unknown)}")
        source = Input("eligibility", "user", f"the user's list of {rows.period.iloc[0]}")
        return securities[securities >= 0], rows.score.to_numpy(float)[securities >= 0], source

    def _b3_members(self, selection: Selection) -> tuple[np.ndarray, np.ndarray, Input]:
        cutoff, code = selection.cutoff, selection.index_code
        earlier = [s for s in cutoff.official.snapshots if s.index_code == code and s.period < cutoff.period]
        earlier = [s for s in earlier if s.date <= cutoff.day] + publications.earlier_previews(cutoff, code)
        snapshot = cutoff.official.for_stage(code, cutoff.period, cutoff.stage) or (earlier[-1] if earlier else None)
        if snapshot is None:
            raise MissingInputError(
                f"a list of {self.of}: import an eligibility file, or one of B3's {code} portfolios"
            )
        source = Input("eligibility", "b3_members", f"the members of {snapshot.describe()}")
        return snapshot.securities, np.full(len(snapshot.securities), np.nan), source


class Sector(Step):
    """In any of the named sectors, subsectors or segments of B3's classification."""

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
            raise MissingInputError("B3's sector workbook: run against B3, or import one")
        table = selection.cutoff.sectors
        inside = (
            table.sector.isin(self.sectors) | table.subsector.isin(self.subsectors) | table.segment.isin(self.segments)
        )
        dates = table.as_of[selection.remaining]
        later = (dates > pd.Timestamp(selection.cutoff.day)).sum()
        detail = f"{later} assets are classified by a workbook from after the cut-off" if later else "B3's workbook"
        selection.used(Input("sectors", "estimated" if later else "official", detail))
        if unknown := sorted(selection.cutoff.tickers[dates.index[dates.isna()]]):
            selection.notes.append(f"No sector workbook held classifies {', '.join(unknown)}")
        names = ", ".join(self.sectors + self.subsectors + self.segments)
        selection.require(Check(self.label, f"be classified under {names}", selection.remaining, inside.to_numpy()))


class ListingSegment(Step):
    step: Literal["listing_segment"]
    segments: tuple[Literal["NM", "N1", "N2", "MA", "MB"], ...]

    def apply(self, selection: Selection) -> None:
        inside = np.isin(selection.cutoff.listing_segment, self.segments)
        selection.require(Check(self.label, f"be listed in {' or '.join(self.segments)}", selection.remaining, inside))


def largest_of_company(company: np.ndarray, value: np.ndarray, among: np.ndarray) -> np.ndarray:
    order = np.flatnonzero(among)
    order = order[np.argsort(-np.nan_to_num(value[order]), kind="stable")]
    largest = np.zeros_like(among)
    largest[order[np.unique(company[order], return_index=True)[1]]] = True
    return largest


class OnePerCompany(Step):
    step: Literal["one_per_company"]
    by: Measure

    def apply(self, selection: Selection) -> None:
        value = selection.measure(self.by)
        largest = largest_of_company(selection.cutoff.company, value, selection.remaining)
        test = f"be its company's class with the largest {MEASURES[self.by]}"
        selection.require(Check(self.label, test, selection.remaining, largest, self.by, value))


class UnitOrShares(Step):
    """Of a company's unit and shares, only the most liquid may enter (circular 165/2021-PRE).

    `among` says who competes: every eligible asset, or only those that passed the steps so far. A unit that no longer
    trades is in neither group, so it blocks nothing.
    """

    step: Literal["unit_or_shares"]
    among: Literal["eligible", "remaining"] = "eligible"

    def apply(self, selection: Selection) -> None:
        cutoff = selection.cutoff
        liquidity = selection.measure("negotiability")
        rivals = getattr(selection, self.among) & cutoff.trading
        has_unit = np.isin(cutoff.company, cutoff.company[rivals & (cutoff.market.instruments == "unit")])
        largest = largest_of_company(cutoff.company, liquidity, rivals)
        faced = selection.remaining & has_unit
        selection.behind_a_unit = faced & ~largest
        test = "be the most liquid of its company's unit and shares"
        selection.require(Check(self.label, test, faced, largest, "negotiability", liquidity))


class FollowSpinOffs(Step):
    """A company spun off in the month before the period goes where its parent goes."""

    step: Literal["follow_spin_offs"]

    def apply(self, selection: Selection) -> None:
        cutoff = selection.cutoff
        month_before = pd.Timestamp(cutoff.period) - pd.DateOffset(months=1)
        added = np.zeros_like(selection.remaining)
        for change in cutoff.market.spin_offs:
            if change.first_date >= month_before and change.row <= cutoff.row and selection.remaining[change.old]:
                added[change.new] = selection.eligible[change.new] and not selection.remaining[change.new]
        selection.checks.append(Check(self.label, "be newly spun off from a member", added, added, decisive=True))
        selection.remaining = selection.remaining | added
