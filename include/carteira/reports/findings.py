"""What `doctor` and the page report: something that needs attention, and the command that fixes it."""

from dataclasses import dataclass
from enum import StrEnum

from carteira.reports.forms import Form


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


def commented(command: str, comment: str) -> str:
    """A line of a `mend`. The page translates the comment, and never the command."""
    return f"{command}  # {comment}"
