"""What `doctor` and the page report: something that needs attention, and the command that fixes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from carteira.reports.forms import Form

ITEMS_SHOWN = 8


class Severity(StrEnum):
    """The gravest first."""

    ERROR = "error"  # a fault that makes results late or wrong
    WARNING = "warning"  # it may be one
    INFO = "info"  # how things stand


@dataclass(frozen=True)
class Finding:
    severity: Severity
    title: str
    detail: str
    mend: str  # a command, or several lines of them
    form: Form | None = None  # in Airflow, to the same effect


def gravest_first(found: list[Finding]) -> list[Finding]:
    order = list(Severity)
    return sorted(found, key=lambda finding: order.index(finding.severity))


def some_of(items: Sequence[object]) -> str:
    """The first few, and how many more there are."""
    shown = ", ".join(str(item) for item in items[:ITEMS_SHOWN])
    more = len(items) - ITEMS_SHOWN
    return f"{shown} and {more:,} more" if more > 0 else shown
