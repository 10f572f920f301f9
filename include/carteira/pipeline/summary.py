"""What a user's command did, for the command line to print."""

from collections.abc import Callable
from dataclasses import dataclass

from carteira.loading.outcome import Outcome
from carteira.reports.revised import Revised


@dataclass(frozen=True)
class Summary:
    outcomes: list[Outcome]  # of the files that it loaded
    notes: list[str]
    revised: list[Revised]


# It is called before the command fails on its problems, so that a partial success is told too.
Listener = Callable[[Summary], None]


def ignore(summary: Summary) -> None:
    """The listener of a caller that prints nothing."""
