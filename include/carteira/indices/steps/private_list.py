"""The step for an index whose members come from a list that B3 does not publish, such as the ISE's scores."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from carteira.indices import publications
from carteira.indices.criteria import Criterion
from carteira.indices.provenance import Input, InputBasis, MissingInputError
from carteira.indices.selection import Selection
from carteira.indices.steps.base import Step
from carteira.language import phrase

_INPUT = phrase("eligibility")


@dataclass(frozen=True)
class _ScoredList:
    securities: np.ndarray
    scores: np.ndarray  # one for each of them; NaN where the list gives none
    source: Input


class PrivateList(Step):
    """Keeps the assets on a list that no public file gives: the user's, else B3's published members.

    Requires: an imported eligibility file, or one of B3's portfolios of this index.
    Sets: `remaining` and the measure `score`, which is 1 for all if the list has no scores.
    """

    step: Literal["private_list"]
    of: str

    def apply(self, selection: Selection) -> None:
        market = selection.cutoff.market
        found = self._users_list(selection) or self._b3_members(selection)
        score = np.full(market.count, np.nan)
        source = found.source
        if np.isnan(found.scores).all():
            score[found.securities] = 1.0
            detail = phrase("{source}; it has no scores, so all count alike", source=source.detail)
            source = replace(source, detail=detail)
        else:
            score[found.securities] = found.scores
        selection.measures["score"] = score
        selection.provenance.used(source)
        listed = market.mask(found.securities)
        test = phrase("be on the list of {list_name}", list_name=self.of)
        selection.require(Criterion(self.label, test, selection.remaining, listed))

    def _users_list(self, selection: Selection) -> _ScoredList | None:
        """The latest one up to the cut-off's period."""
        cutoff = selection.cutoff
        rows = cutoff.market.inputs.eligibility
        if rows.empty:
            return None
        rows = rows[(rows.index_code == selection.index_code) & (rows.period <= cutoff.period)]
        if rows.empty:
            return None
        period = rows.period.max()
        rows = rows[rows.period == period]
        securities = cutoff.market.identity.of_tickers(rows.ticker, pd.to_datetime(rows.period))
        is_known = securities >= 0
        if not is_known.all():
            unknown = ", ".join(sorted(rows.ticker[~is_known]))
            note = phrase(
                "The list of {list_name} names assets without quotes: {tickers}", list_name=self.of, tickers=unknown
            )
            selection.provenance.notes.append(note)
        source = Input(_INPUT, InputBasis.USER, phrase("the user's list of {period}", period=period))
        return _ScoredList(securities[is_known], rows.score.to_numpy(float)[is_known], source)

    def _b3_members(self, selection: Selection) -> _ScoredList:
        cutoff = selection.cutoff
        code = selection.index_code
        of_this_stage = cutoff.official.for_stage(code, cutoff.period, cutoff.stage)
        snapshot = of_this_stage or publications.latest_members(cutoff, code)
        if snapshot is None:
            raise MissingInputError(
                phrase(
                    "a list of {list_name}: import an eligibility file, or one of B3's {index} portfolios",
                    list_name=self.of,
                    index=code,
                )
            )
        source = Input(_INPUT, InputBasis.B3_MEMBERS, phrase("the members of {snapshot}", snapshot=snapshot.describe()))
        return _ScoredList(snapshot.securities, np.full(len(snapshot.securities), np.nan), source)
