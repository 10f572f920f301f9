"""What users accepted, rejected or withdrew, with their names and reasons."""

from dataclasses import dataclass
from datetime import date, datetime

from duckdb import DuckDBPyConnection

from carteira.market.flag_ids import FlagId
from carteira.results.rows import read

_DECISIONS = """
SELECT decisions.*, coalesce(name, address) AS batch_name
FROM decisions LEFT JOIN batches USING (batch_id) ORDER BY decision_id DESC"""


@dataclass(frozen=True)
class Decided:
    """A row of the table `decisions`, with the name of its batch."""

    decision: str
    batch_id: int | None
    batch_name: str | None
    ticker: str | None
    last_cum_date: date | None
    kind: str | None
    reason: str
    decided_by: str | None
    decided_at: datetime

    @property
    def flag(self) -> FlagId | None:
        """None for a decision on a batch."""
        if self.ticker and self.last_cum_date and self.kind:
            return FlagId(self.ticker, self.last_cum_date, self.kind)
        return None

    @property
    def what(self) -> str:
        return str(self.flag) if self.flag else f"batch {self.batch_id} ({self.batch_name})"


def decisions(db: DuckDBPyConnection) -> list[Decided]:
    """The newest first."""
    return read(db, Decided, _DECISIONS)
