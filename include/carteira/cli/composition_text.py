"""Compositions and explanations as lines of text."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from carteira.cli.output import note_lines
from carteira.reports.grid import Column, grid

if TYPE_CHECKING:
    from carteira.reports.assets import Asset, Candidates
    from carteira.reports.compositions import Composition
    from carteira.reports.explain import Explanation
    from carteira.results.criteria import CriterionResult

SYNTHETIC_MARK = "[SYNTHETIC DATA] "
# From here on, five significant digits would need an exponent.
_LARGE_FIGURE = 1e5

_MEMBER_COLUMNS = (
    Column("Ticker", "ticker"),
    Column("Name", "name"),
    Column("Class", "share_class"),
    Column("Weight", "weight", ".3%"),
    Column("Outgoing", "outgoing_weight", ".3%"),
    Column("Quantity", "quantity", ","),
    Column("Close", "close", ",.2f"),
)
RESULT_COLUMNS = (
    Column("Result", "result"),
    Column("Value", "value", "s"),
    Column("Threshold", "threshold", "s"),
    Column("Margin", "margin", "+.2%"),
)
_CRITERION_COLUMNS = (Column("Clause", "clause"), *RESULT_COLUMNS, Column("It must", "test"))


def heading(composition: "Composition") -> str:
    marks = SYNTHETIC_MARK if composition.synthetic else ""
    if not composition.complete:
        marks += "[INCOMPLETE] "
    name = f"{composition.index_code} {composition.period} {composition.stage}, revision {composition.revision}"
    return f"{marks}{name}: cut-off {composition.cutoff_date}, start {composition.start_date}"


def composition_lines(composition: "Composition") -> Iterator[str]:
    yield heading(composition)
    yield f"{composition.index_name}, {len(composition.members)} members"
    yield ""
    yield from grid(composition.members, _MEMBER_COLUMNS)
    yield ""
    yield from move_lines(composition, "Entries", "Exits")
    for member in composition.members:
        if member.start_ticker not in (None, member.ticker):
            yield f"{member.ticker} trades as {member.start_ticker} from the start"
    yield from _input_lines(composition)
    if composition.revision > 1:
        yield f"Revised after {composition.cause}: {composition.difference}"


def explanation_lines(explanation: "Explanation") -> Iterator[str]:
    composition = explanation.composition
    yield heading(composition)
    yield from _reason_lines(explanation)
    yield ""
    yield from _input_lines(composition)
    yield from note_lines(composition.warnings + explanation.notes)


def move_lines(result: "Candidates", entries_title: str, exits_title: str) -> Iterator[str]:
    if result.has_incumbents:
        yield f"{entries_title}: {_tickers(result.entries)}"
        yield f"{exits_title}: {_tickers(result.exits)}"
    else:
        yield "Entries and exits are not known: no earlier portfolio is held"


def _tickers(assets: list["Asset"]) -> str:
    return ", ".join(sorted(asset.ticker for asset in assets)) or "none"


def _input_lines(composition: "Composition") -> list[str]:
    return [f"Input: {source.name}, {source.basis} ({source.detail})" for source in composition.inputs]


def _reason_lines(explanation: "Explanation") -> Iterator[str]:
    yield ""
    yield _verdict(explanation)
    if explanation.clause:
        yield f"Clause {explanation.clause}: it {explanation.reason}"
    else:
        yield f"It is {explanation.reason}"
    if explanation.checks:
        yield ""
        yield from grid(map(criterion_row, explanation.checks), _CRITERION_COLUMNS)
    for cap in explanation.caps:
        yield f"Clause {cap.clause} cut its weight from {cap.value:.3%} to {cap.threshold:.3%}: it must {cap.test}"
    if explanation.metrics:
        yield ""
        yield "Measures: " + "; ".join(f"{name} {_figure(value)}" for name, value in explanation.metrics.items())
    if explanation.universe:
        yield from _reason_lines(explanation.universe)


def _verdict(explanation: "Explanation") -> str:
    standing = "IN" if explanation.included else "OUT of"
    facts = [f"{explanation.ticker} ({explanation.name}) is {standing} {explanation.composition.index_code}"]
    if explanation.weight:
        facts.append(f"weight {explanation.weight:.3%}")
    if explanation.rank:
        facts.append(f"rank {explanation.rank}")
    if explanation.incumbent:
        facts.append("in the outgoing portfolio")
    return "; ".join(facts)


def criterion_row(check: "CriterionResult") -> dict[str, Any]:
    return vars(check) | {
        "result": "passes" if check.passed else "FAILS",
        "value": _figure(check.value),
        "threshold": _figure(check.threshold),
    }


def _figure(value: float | None) -> str | None:
    """Any metric in its own unit: a fraction stays a fraction, as in the published tables."""
    if value is None:
        return None
    return f"{value:,.0f}" if abs(value) >= _LARGE_FIGURE else f"{value:.5g}"
