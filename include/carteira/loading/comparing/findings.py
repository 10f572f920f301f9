"""What a comparison can find, and how it is put into words."""

from collections import defaultdict
from dataclasses import dataclass
from enum import Enum

from carteira.language import FEW, phrase, some_of
from carteira.quality.expectations import ERROR, WARNING
from carteira.quality.verdict import ValidationResult

SUITE = "comparison"  # in the table `validations`
_EXAMPLES_SHOWN = 3


class Cause(Enum):
    """What seems to be wrong, and what to do about it."""

    DIVIDEND_ADJUSTED = (phrase("prices are adjusted for dividends"), phrase("Import prices as they were traded"))
    SPLIT_ADJUSTED = (phrase("prices are adjusted for splits"), phrase("Import prices as they were traded"))
    FRACTIONS_OF_A_CENT = (
        phrase("prices have fractions of a cent, as when they are adjusted for dividends or splits"),
        phrase("Import prices as they were traded"),
    )
    VOLUME_IN_SHARES = (phrase("volume is in shares, not in R$"), phrase("Name that column quantity"))
    FACTOR = (
        phrase("numbers are off by a factor of 10, 100, 1,000 or more"),
        phrase("Check the unit and the decimal mark"),
    )
    RESTATED = (
        phrase("amounts are restated for a later split"),
        phrase("Give what was paid for each share at the time"),
    )
    NET_OF_TAX = (phrase("amounts are net of tax"), phrase("Give gross amounts"))
    OTHER_LABEL = (
        phrase("the same payment is stored under another label, and would count twice"),
        phrase("Use the stored label, or cancel the stored payment with a row whose amount is 0"),
    )
    EX_DATES = (
        phrase("ex-dates are given in place of last cum days"),
        phrase("Give the trading day before (data com)"),
    )
    ABOVE_PRICE = (
        phrase("a payment is above the price of the share"),
        phrase("Give R$ for one share, not for a lot or a holding"),
    )
    RATIO_AS_PERCENT = (phrase("shares_after is a percentage"), phrase("Write a bonus of 5% as 1.05"))
    BLANKS = (
        phrase("the file lacks values that the rows it replaces have"),
        phrase("Add them, or leave those rows out"),
    )
    UNEXPLAINED = (
        phrase("too many rows differ from the stored ones for a correction"),
        phrase("Check where the file came from"),
    )
    FEW_MEMBERS = (
        phrase("the portfolio looks incomplete, and indices built on it will have only its members"),
        phrase("If it is an extract, withdraw it"),
    )
    FEWER_INSTALMENTS = (
        phrase("a payment replaces several stored instalments"),
        phrase("List each instalment that was paid"),
    )

    def __init__(self, words: str, advice: str) -> None:
        self.words = words
        self.advice = advice


@dataclass(frozen=True)
class Finding:
    """One cause, in the rows of one ticker, issuer or index."""

    cause: Cause
    code: str
    line: int  # of the row that `evidence` quotes
    evidence: str
    row_count: int = 1
    holds_batch: bool = True  # otherwise it is a warning


def describe(findings: list[Finding]) -> str:
    """A sentence or two for each cause."""
    return ". ".join(_describe_cause(group) for group in _by_cause(findings))


def as_results(findings: list[Finding]) -> list[ValidationResult]:
    results = []
    for group in _by_cause(findings):
        severity = ERROR if group[0].holds_batch else WARNING
        row_count = sum(finding.row_count for finding in group)
        words = phrase("the rows agree with what is stored")
        results.append(ValidationResult(SUITE, words, severity, False, row_count, _describe_cause(group)))
    return results


def number(value: float) -> str:
    """Without an exponent, and without the noise of a float's last digits."""
    if abs(value) >= 1e6:
        return f"{value:,.0f}"
    return f"{value:,.6f}".rstrip("0").removesuffix(".")


def _by_cause(findings: list[Finding]) -> list[list[Finding]]:
    groups: dict[tuple[Cause, bool], list[Finding]] = defaultdict(list)
    for finding in sorted(findings, key=lambda finding: finding.line):
        groups[finding.cause, finding.holds_batch].append(finding)
    return list(groups.values())


def _as_example(finding: Finding) -> str:
    return phrase("line {line}: {ticker} {evidence}", line=finding.line, ticker=finding.code, evidence=finding.evidence)


def _describe_cause(findings: list[Finding]) -> str:
    cause = findings[0].cause
    codes = some_of(dict.fromkeys(finding.code for finding in findings), FEW)
    examples = "; ".join(_as_example(finding) for finding in findings[:_EXAMPLES_SHOWN])
    return phrase(
        "For {codes}, {cause} ({examples}). {advice}",
        codes=codes,
        cause=cause.words,
        examples=examples,
        advice=cause.advice,
    )
