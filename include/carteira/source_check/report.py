"""The outcomes in words, for `check-sources` and for `up`."""

from collections.abc import Callable, Iterable

from carteira.feeds.feed import Need
from carteira.source_check.check import Outcome
from carteira.transport.fetch_errors import Trouble

DEMO = "`carteira demo` shows the whole job on an invented market, with no network."


def tell(outcomes: Iterable[Outcome], say: Callable[[str], None]) -> list[Outcome]:
    """Say each outcome as it comes, and each piece of advice once. Returns the outcomes."""
    told = []
    advised = set()
    for outcome in outcomes:
        told.append(outcome)
        say(f"{outcome.feed.name:<22} {_state(outcome):<24} {outcome.detail}")
        if outcome.advice and outcome.advice not in advised:
            advised.add(outcome.advice)
            say(f"    To mend: {outcome.advice}.")
    return told


def _state(outcome: Outcome) -> str:
    if not outcome.is_reached:
        return "NOT REACHED"
    if outcome.is_understood:
        return "reached, understood, LATE" if outcome.is_late else "reached, understood"
    if outcome.trouble is Trouble.SHAPE:
        return "reached, NOT UNDERSTOOD"
    return "reached, REFUSED" if outcome.trouble is Trouble.REFUSED else "reached, NOT SERVED"


def failing(outcomes: list[Outcome], *needs: Need) -> list[str]:
    return [outcome.feed.name for outcome in outcomes if outcome.feed.need in needs and not outcome.is_understood]


def conclusion(outcomes: list[Outcome]) -> str:
    if not any(outcome.is_reached for outcome in outcomes):
        return f"No source could be reached. {DEMO}"
    sentences = []
    for need in Need:
        names = failing(outcomes, need)
        if names:
            sentences.append(f"Without {', '.join(names)}, {need.value}.")
    if failing(outcomes, Need.VITAL):
        sentences.append(DEMO)
    late = [outcome.feed.name for outcome in outcomes if outcome.is_late]
    if late:
        sentences.append(f"Late: {', '.join(late)}.")
    return " ".join(sentences) or "Every feed was reached and understood."
