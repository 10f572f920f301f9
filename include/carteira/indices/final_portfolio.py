"""The final portfolio: the third preview, carried through the events up to the opening of its first day."""

from dataclasses import replace

import numpy as np

from carteira.indices import holdings
from carteira.indices.composition import Composition, whole_shares
from carteira.indices.criteria import Criterion
from carteira.indices.holdings import Cause, HoldingEvent, SpinOff, Succession
from carteira.language import phrase
from carteira.market.stops import describe_stops

_CLAUSE = phrase("final")
# What a member of the third preview must do, by the event that takes it out.
_TESTS = {
    Cause.SPECIAL_SITUATION: phrase("stay out of special situations until the start"),
    Cause.MERGER: phrase("not be merged or converted before the start"),
    Cause.DELISTING: phrase("stay listed until the start"),
    Cause.SUSPENSION: phrase("keep trading until the start"),
}


def carry_to_start(
    preview: Composition, life_events: list[HoldingEvent], known_through: int | None = None
) -> Composition:
    """With the row `known_through`, it stops at the next day's opening, and gives quantities in that row's shares."""
    market = preview.cutoff.market
    start = market.panel.row(preview.start_date) if known_through is None else known_through + 1
    shares_of_row = start if known_through is None else known_through
    draft = _Draft(preview)
    events = holdings.between(life_events, preview.cutoff.row + 1, start)
    for change in holdings.carry(market, draft.units, events):
        draft.follow(change)

    included = draft.units > 0
    weight = np.where(included, draft.weight, np.nan)
    if not np.array_equal(included, preview.included):
        weight /= np.nansum(weight)
    quantity = whole_shares(draft.units * holdings.shares_per_unit(market, shares_of_row))
    decided_by_evidence = preview.by_own_rule != preview.included
    gaps = [gap for gap in describe_stops(market.stops, included, start - 1) if gap not in draft.notes]
    return replace(
        preview,
        stage="final",
        candidates=preview.candidates | included,
        included=included,
        by_own_rule=np.where(decided_by_evidence, preview.by_own_rule, included),
        weight=weight,
        quantity=np.where(included, quantity, np.nan),
        criteria=draft.criteria,
        notes=gaps + draft.notes + _against_b3s_third_preview(preview),
        complete=preview.complete and not gaps,
    )


class _Draft:
    """The portfolio on its way from the cut-off to the start. Weights stay those of the cut-off's closes."""

    def __init__(self, preview: Composition) -> None:
        self._cutoff = preview.cutoff
        self._market = preview.cutoff.market
        self.units = np.nan_to_num(preview.quantity) / holdings.shares_per_unit(self._market, self._cutoff.row)
        self.weight = preview.weight.copy()
        self.criteria = list(preview.criteria)
        self.notes = list(preview.notes)

    def follow(self, change: holdings.HoldingChange) -> None:
        event = change.event
        if not isinstance(event, SpinOff):
            leaver = self._market.mask([event.security])
            self.criteria.append(Criterion(_CLAUSE, _TESTS[event.cause], faced=leaver, passed=~leaver))
        if isinstance(event, Succession) and change.units[event.successor] > self.units[event.successor]:
            self._receive(event)
        self.units = change.units

    def _receive(self, event: Succession) -> None:
        old_ticker = self._cutoff.tickers[event.security]
        new_ticker = self._cutoff.tickers[event.successor]
        if not self.units[event.successor]:
            newcomer = self._market.mask([event.successor])
            test = phrase("be received for {ticker} before the start", ticker=old_ticker)
            self.criteria.append(Criterion(_CLAUSE, test, faced=newcomer, passed=newcomer, decisive=True))
        if isinstance(event, SpinOff):
            self.notes.append(
                phrase(
                    "{new_ticker} joins from {old_ticker}, whose weight includes it",
                    new_ticker=new_ticker,
                    old_ticker=old_ticker,
                )
            )
        elif self._cutoff.close[event.successor] > 0:
            self.weight[event.successor] = np.nan_to_num(self.weight[event.successor]) + self.weight[event.security]


def _against_b3s_third_preview(preview: Composition) -> list[str]:
    """B3's third preview fixes the members. It is no input to ours, but nobody should trade without hearing of it."""
    cutoff = preview.cutoff
    theirs = cutoff.official.for_stage(preview.index_code, preview.period, "preview3")
    if theirs is None or theirs.stage != "preview3":
        return []
    in_theirs = cutoff.market.mask(theirs.securities)
    differences = [
        phrase("has {ticker}", ticker=ticker) for ticker in sorted(cutoff.tickers[in_theirs & ~preview.included])
    ]
    differences += [
        phrase("lacks {ticker}", ticker=ticker) for ticker in sorted(cutoff.tickers[~in_theirs & preview.included])
    ]
    if not differences:
        return []
    return [
        phrase(
            "{snapshot}, differs from ours: it {differences}",
            snapshot=theirs.describe(),
            differences=", ".join(differences),
        )
    ]
