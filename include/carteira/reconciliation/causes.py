"""The likely cause of a difference in a name or a weight. Causes are tried in order, and the first found is given."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from carteira.indices.vocabulary import FROM_PRIVATE_LIST, LOWERED_BY_BLANK_DAYS, RELATIVE_TO_UNIVERSE, SIZE
from carteira.language import counted_phrase, phrase
from carteira.metrics.catalogue import METRICS, names_in
from carteira.metrics.metric import Family
from carteira.reconciliation.circumstances import YEAR, Circumstances, Diagnosis
from carteira.reconciliation.pairings import Pairing
from carteira.reconciliation.tables import Cause
from carteira.results.criteria import CriterionResult, deciding_criteria, missed_universe, nearest_criterion

_NEAR_MARGIN = 0.10
_MOST_BLANK_DAYS = 5
# How far back a flagged event may bear on a metric of returns or payments, and on any other.
_LONG_MEMORY = 3 * YEAR
_SHORT_MEMORY = YEAR
_OF_RETURNS_OR_PAYMENTS = METRICS.keys() - names_in(Family.LIQUIDITY)


@dataclass(frozen=True)
class Verdict:
    """What our side of a pairing decided about one candidate."""

    fingerprint: str
    ticker: str
    included: bool
    reason: str
    checks: list[CriterionResult]


@dataclass(frozen=True)
class Case:
    """One candidate on which we and B3 differ."""

    market: Circumstances
    pairing: Pairing
    security: str
    verdict: Verdict

    def diagnose_name(self) -> Diagnosis:
        nearest = nearest_criterion(self.verdict.checks)
        reason = self.verdict.reason
        if nearest:
            reason = _with_margin(nearest)
        found = next(self._name_causes(nearest), Diagnosis(Cause.UNEXPLAINED))
        verdict = phrase("it {reason}", reason=reason)
        detail = f"{found.detail}; {verdict}" if found.detail else verdict
        return Diagnosis(found.cause, detail)

    def diagnose_weight(self, weighed_by: Collection[str]) -> Diagnosis:
        """`weighed_by` names the metrics that the index's weights rest on."""
        unexplained = Diagnosis(Cause.UNEXPLAINED, phrase("no event, gap or estimate bears on its weight"))
        return next(self._weight_causes(set(weighed_by)), unexplained)

    def _name_causes(self, nearest: CriterionResult | None) -> Iterator[Diagnosis]:
        deciding = deciding_criteria(self.verdict.checks)
        metrics = {check.measure for check in deciding if check.measure}
        nearest_metrics = {nearest.measure or ""} if nearest else metrics

        yield from self._succession_since_cutoff()
        yield from self._outside_the_universe()
        if any(check.test.startswith("be on the list") for check in deciding):
            yield from self._private_inputs()
        if metrics & LOWERED_BY_BLANK_DAYS:
            yield from self._blank_days()
        if nearest and nearest.distance <= _NEAR_MARGIN:
            yield Diagnosis(Cause.NEAR_A_THRESHOLD)
        yield from self._faulty_data(metrics)
        if self.verdict.included:
            yield from self._estimated(Cause.ESTIMATED_UNIVERSE)
        if any(check.test.startswith("be classified") for check in deciding):
            yield from self._estimated(Cause.ESTIMATED_SECTORS)
        if nearest_metrics & SIZE:
            yield from self._estimated(Cause.ESTIMATED_SHARE_COUNTS)
            yield from self._estimated(Cause.ESTIMATED_FREE_FLOAT)
        if self.verdict.included or nearest:
            yield from self._estimated(Cause.ESTIMATED_INCUMBENTS)
        yield from self._succession_before_cutoff()
        yield from self._older_rules()

    def _weight_causes(self, metrics: set[str]) -> Iterator[Diagnosis]:
        caps = [check.test for check in self.verdict.checks if check.is_cap]
        liquidity_labels = [METRICS[name].label for name in LOWERED_BY_BLANK_DAYS]

        yield from self._succession_since_cutoff()
        yield from self._subscriptions_and_handouts()
        yield from self._faulty_data(metrics)
        if metrics & FROM_PRIVATE_LIST:
            yield from self._private_inputs()
        if any(label in " ".join(caps) for label in liquidity_labels):
            yield from self._blank_days()
        if caps:
            yield Diagnosis(Cause.CAP, phrase("it must {test}, which depends on the other members", test=caps[-1]))
        if metrics & SIZE:
            yield from self._estimated(Cause.ESTIMATED_FREE_FLOAT)
        if metrics & RELATIVE_TO_UNIVERSE:
            yield from self._estimated(Cause.ESTIMATED_UNIVERSE)
        yield from self._older_rules()

    def _succession_since_cutoff(self) -> Iterator[Diagnosis]:
        change = self.market.succession(self.security, self.pairing.cutoff_date, self.pairing.official_date)
        if change:
            yield Diagnosis(Cause.CORPORATE_EVENT, change)

    def _succession_before_cutoff(self) -> Iterator[Diagnosis]:
        cutoff = self.pairing.cutoff_date
        change = self.market.succession(self.security, cutoff - YEAR, cutoff)
        if change:
            yield Diagnosis(Cause.CORPORATE_EVENT, phrase("its history spans the {change}", change=change))

    def _subscriptions_and_handouts(self) -> Iterator[Diagnosis]:
        for event in self.market.history.events(self.security, self.pairing.cutoff_date, self.pairing.official_date):
            if event.shares_after == 1:  # splits and bonuses are already undone
                yield Diagnosis(
                    Cause.CORPORATE_EVENT, phrase("{event} after {day}", event=event.kind, day=event.last_cum_date)
                )

    def _outside_the_universe(self) -> Iterator[Diagnosis]:
        universe = missed_universe(self.verdict.checks, self.pairing.inputs)
        if universe:
            yield Diagnosis(
                Cause(f"{universe.basis} universe"), phrase("the universe is {detail}", detail=universe.detail)
            )

    def _faulty_data(self, metrics: set[str]) -> Iterator[Diagnosis]:
        memory = _LONG_MEMORY if metrics & _OF_RETURNS_OR_PAYMENTS else _SHORT_MEMORY
        flag = self.market.flagged(self.security, self.pairing.cutoff_date - memory, self.pairing.official_date)
        if flag:
            yield Diagnosis(Cause.FLAGGED_EVENT, flag)
        if not self.pairing.complete:
            yield Diagnosis(Cause.DATA_GAP, self.pairing.notes[0])

    def _blank_days(self) -> Iterator[Diagnosis]:
        days = self.market.days_without_trades(self.security, self.pairing.cutoff_date)
        if days > _MOST_BLANK_DAYS:
            yield Diagnosis(
                Cause.DATA_GAP, counted_phrase("{count} days of the last year have a price but no trades", count=days)
            )

    def _estimated(self, cause: Cause) -> Iterator[Diagnosis]:
        """`cause` ends with the name of the input that it is about."""
        input_name = cause.removeprefix("estimated ")
        for source in self.pairing.inputs:
            if source.name.endswith(input_name) and source.is_estimated:
                yield Diagnosis(cause, f"{source.name}: {source.detail}")

    def _private_inputs(self) -> Iterator[Diagnosis]:
        for source in self.pairing.inputs:
            if source.name == "eligibility":
                yield Diagnosis(
                    Cause.PRIVATE_INPUTS,
                    phrase("B3's list and scores are not public; we used {source}", source=source.detail),
                )

    def _older_rules(self) -> Iterator[Diagnosis]:
        for note in self.pairing.notes:
            if note.startswith("Back-calculated"):
                yield Diagnosis(Cause.OLDER_RULES, note)


def _with_margin(check: CriterionResult) -> str:
    if check.passed:
        return phrase("passes by {margin:.2%}: must {test}", margin=check.distance, test=check.test)
    return phrase("fails by {margin:.2%}: must {test}", margin=check.distance, test=check.test)
