"""The likely cause of a difference in a name or a weight. The first that has evidence is given."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from carteira.metrics.measures import DYMP, RISK, YIELDS
from carteira.reconciliation.evidence import YEAR, Evidence
from carteira.reports.assets import Check
from carteira.reports.explain import nearest_check, universe_missed

UNEXPLAINED = "unexplained"
_NEAR = 0.10
_BLANK_DAYS = 5
_LIQUIDITY = {"negotiability", "volume_share", "daily_volume", "presence", "two_trade_presence", "average_price"}
_SIZE = {"free_float_value", "company_value"}
Cause = tuple[str, str]  # label and detail


@dataclass(frozen=True)
class Case:
    """One candidate of one revision, against B3's snapshot of `seen_on`."""

    evidence: Evidence
    revision: dict
    seen_on: date
    security: str
    included: bool
    reason: str
    checks: list[Check]

    def of_name(self) -> Cause:
        nearest = nearest_check(self.checks)
        reason = self.reason
        if nearest and nearest.margin is not None:
            verdict = "passes" if nearest.passed else "fails"
            reason = f"{verdict} by {abs(nearest.margin):.2%}: must {nearest.test}"
        label, detail = next(self._name_causes(nearest), (UNEXPLAINED, ""))
        return label, f"{detail}; it {reason}" if detail else f"it {reason}"

    def of_weight(self, weighed_by: set[str]) -> Cause:
        """`weighed_by` holds the measures that the index's weights rest on."""
        return next(self._weight_causes(weighed_by), (UNEXPLAINED, "no event, gap or estimate bears on its weight"))

    def _name_causes(self, nearest: Check | None) -> Iterator[Cause]:
        cutoff = self.revision["cutoff_date"]
        deciding = [check for check in self.checks if not check.passed] or self.checks
        measures, tests = {check.measure or "" for check in deciding}, [check.test for check in deciding]
        if change := self.evidence.succession(self.security, cutoff, self.seen_on):
            yield "corporate event", change
        if source := universe_missed(self.checks, self.revision["inputs"]):
            yield f"{source['basis']} universe", f"the universe is {source['detail']}"
        if any(test.startswith("be on the list") for test in tests):
            yield from self._private_inputs()
        if measures & _LIQUIDITY:
            yield from self._blank_days()
        if nearest and abs(nearest.margin or 0) <= _NEAR:
            yield "near a threshold", ""
        yield from self._faults(measures)
        if self.included:
            yield from self._estimated("universe")
        if any(test.startswith("be classified") for test in tests):
            yield from self._estimated("sectors")
        if ({nearest.measure} if nearest else measures) & _SIZE:
            yield from self._estimated("share counts")
            yield from self._estimated("free float")
        if self.included or any(check.margin is not None for check in deciding):
            yield from self._estimated("incumbents")
        if change := self.evidence.succession(self.security, cutoff - YEAR, cutoff):
            yield "corporate event", f"its history spans the {change}"
        yield from self._older_rules()

    def _weight_causes(self, weighed_by: set[str]) -> Iterator[Cause]:
        cutoff = self.revision["cutoff_date"]
        if change := self.evidence.succession(self.security, cutoff, self.seen_on):
            yield "corporate event", change
        for event in self.evidence.history.events(self.security, cutoff, self.seen_on):
            if event["shares_after"] == 1:  # splits and bonuses are already undone
                yield "corporate event", f"{event['kind']} after {event['last_cum_date']}"
        yield from self._faults(weighed_by)
        if "score" in weighed_by:
            yield from self._private_inputs()
        caps = [check.test for check in self.checks if check.is_cap]
        if any("Negociabilidade" in cap for cap in caps):
            yield from self._blank_days()
        if caps:
            yield "cap", f"it must {caps[-1]}, which depends on the other members"
        if weighed_by & _SIZE:
            yield from self._estimated("free float")
        if "dividend_score" in weighed_by:  # a percentile among the universe
            yield from self._estimated("universe")
        yield from self._older_rules()

    def _faults(self, measures: set[str]) -> Iterator[Cause]:
        years = 3 if measures & {*RISK, *DYMP, *YIELDS, "dividend_score"} else 1
        if flag := self.evidence.flagged(self.security, self.revision["cutoff_date"] - years * YEAR, self.seen_on):
            yield "flagged event", flag
        if not self.revision["complete"]:
            yield "data gap", self.revision["notes"][0]

    def _blank_days(self) -> Iterator[Cause]:
        if (days := self.evidence.days_without_trades(self.security, self.revision["cutoff_date"])) > _BLANK_DAYS:
            yield "data gap", f"{days} days of the last year have a price but no trades"

    def _estimated(self, what: str) -> Iterator[Cause]:
        for source in self.revision["inputs"]:
            if source["name"].endswith(what) and source["basis"] == "estimated":
                yield f"estimated {what}", f"{source['name']}: {source['detail']}"

    def _private_inputs(self) -> Iterator[Cause]:
        for source in self.revision["inputs"]:
            if source["name"] == "eligibility":
                yield "private inputs", f"B3's list and scores are not public; we used {source['detail']}"

    def _older_rules(self) -> Iterator[Cause]:
        yield from (("older rules", note) for note in self.revision["notes"] if note.startswith("Back-calculated"))
