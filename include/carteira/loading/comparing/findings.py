"""What a comparison can find, and how it is put into words."""

from collections import defaultdict
from dataclasses import dataclass
from enum import Enum

from carteira.loading.wording import some_of
from carteira.quality.expectations import ERROR, WARNING
from carteira.quality.verdict import ValidationResult

SUITE = "comparison"  # in the table `validations`
_EXAMPLES_SHOWN = 3


class Cause(Enum):
    """What seems to be wrong, and what to do about it."""

    DIVIDEND_ADJUSTED = ("prices are adjusted for dividends", "Import prices as they were traded")
    SPLIT_ADJUSTED = ("prices are adjusted for splits", "Import prices as they were traded")
    FRACTIONS_OF_A_CENT = (
        "prices have fractions of a cent, as when they are adjusted for dividends or splits",
        "Import prices as they were traded",
    )
    VOLUME_IN_SHARES = ("volume is in shares, not in R$", "Name that column quantity")
    FACTOR = ("numbers are off by a factor of 10, 100, 1,000 or more", "Check the unit and the decimal mark")
    RESTATED = ("amounts are restated for a later split", "Give what was paid for each share at the time")
    NET_OF_TAX = ("amounts are net of tax", "Give gross amounts")
    OTHER_LABEL = (
        "the same payment is stored under another label, and would count twice",
        "Use the stored label, or cancel the stored payment with a row whose amount is 0",
    )
    EX_DATES = ("ex-dates are given in place of last cum days", "Give the trading day before (data com)")
    ABOVE_PRICE = ("a payment is above the price of the share", "Give R$ for one share, not for a lot or a holding")
    RATIO_AS_PERCENT = ("shares_after is a percentage", "Write a bonus of 5% as 1.05")
    BLANKS = ("the file lacks values that the rows it replaces have", "Add them, or leave those rows out")
    UNEXPLAINED = ("too many rows differ from the stored ones for a correction", "Check where the file came from")
    FEW_MEMBERS = (
        "the portfolio looks incomplete, and indices built on it will have only its members",
        "If it is an extract, withdraw it",
    )
    FEWER_INSTALMENTS = ("a payment replaces several stored instalments", "List each instalment that was paid")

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
        words = "the rows agree with what is stored"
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


def _describe_cause(findings: list[Finding]) -> str:
    cause = findings[0].cause
    codes = some_of(finding.code for finding in findings)
    examples = "; ".join(f"line {one.line}: {one.code} {one.evidence}" for one in findings[:_EXAMPLES_SHOWN])
    return f"For {codes}, {cause.words} ({examples}). {cause.advice}"
