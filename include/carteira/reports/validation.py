"""Great Expectations' verdict on the batches of a run, and on those that wait in quarantine."""

from dataclasses import dataclass
from datetime import date, datetime

from duckdb import DuckDBPyConnection

from carteira.reports.quarantine import QuarantinedBatch, quarantined_batches
from carteira.results.rows import read

# A repeated run loads nothing, and should still show how its day's quotes fared.
_OF_THE_RUN = """(
    FROM validations JOIN batches USING (batch_id)
    WHERE checked_at >= $1 OR status = 'quarantined'
        OR (format = 'cotahist' AND origin = 'feed' AND $2 BETWEEN first_date AND last_date)
)"""
_SUITES = f"""
SELECT suite, count(DISTINCT batch_id) AS batches, count(*) AS checked, count(*) FILTER (success) AS met
FROM {_OF_THE_RUN} GROUP BY suite ORDER BY suite"""
_UNMET = f"""
SELECT * REPLACE (coalesce(name, address) AS name) FROM {_OF_THE_RUN}
WHERE NOT success ORDER BY status <> 'quarantined', severity, batch_id DESC, expectation"""


@dataclass(frozen=True)
class SuiteTally:
    suite: str
    batches: int
    checked: int
    met: int


@dataclass(frozen=True)
class Unmet:
    """An expectation that a batch did not meet, and what became of the batch."""

    batch_id: int
    name: str
    status: str
    expectation: str
    severity: str
    unexpected_count: int
    examples: str | None


@dataclass(frozen=True)
class RunValidation:
    suites: list[SuiteTally]
    unmet: list[Unmet]  # the gravest first
    waiting: list[QuarantinedBatch]  # whenever they came


def of_run(db: DuckDBPyConnection, started_at: datetime, day: date) -> RunValidation:
    """`started_at` is in UTC, without a zone."""
    return RunValidation(
        suites=read(db, SuiteTally, _SUITES, started_at, day),
        unmet=read(db, Unmet, _UNMET, started_at, day),
        waiting=quarantined_batches(db),
    )
