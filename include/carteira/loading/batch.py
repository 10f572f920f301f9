"""A batch is one file or reply on its way from the archive to the raw tables."""

from dataclasses import dataclass, field
from enum import StrEnum

from carteira.archive import Entry
from carteira.quality.verdict import Verdict
from carteira.reading.parsed import Parsed

# Batches are loaded in groups: large ones because a suite has a fixed cost, and bounded to keep memory flat.
GROUP_ROWS = 600_000


class Status(StrEnum):
    """As stored in `batches`."""

    LOADED = "loaded"
    QUARANTINED = "quarantined"  # it failed validation
    ACCEPTED = "accepted"  # a user had it loaded from quarantine
    REJECTED = "rejected"  # a user had it kept out
    SUPERSEDED = "superseded"  # a later version came while it was in quarantine
    REFUSED = "refused"  # it cannot be read, or cannot be right
    WITHDRAWN = "withdrawn"  # a user took it back


@dataclass
class Batch:
    entry: Entry
    parsed: Parsed
    status: Status = Status.LOADED
    detail: str | None = None  # why it was not loaded, or a user's reason for a decision
    verdict: Verdict = field(default_factory=Verdict)

    @property
    def row_count(self) -> int:
        return sum(len(rows) for rows in self.parsed.frames.values())

    def leave_out(self, status: Status, detail: str) -> None:
        self.status = status
        self.detail = detail
