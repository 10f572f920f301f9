"""What tells one edition of the published results from the next, so that only a real change is announced."""

from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.results.folder import last_day
from carteira.results.rows import read, read_first

# The last stage of the period in force, and that of the next period once it has one.
_CURRENT_COMPOSITIONS = """
WITH last_stages AS (
    FROM latest_revisions WHERE index_code = $1
    QUALIFY row_number() OVER (PARTITION BY period ORDER BY stage <> 'final', stage DESC) = 1
), real_changes AS (
    SELECT period, stage, max(revision) AS last_real_change
    FROM composition_revisions WHERE index_code = $1 AND minor IS NOT true GROUP BY ALL
)
FROM last_stages JOIN real_changes USING (period, stage)
WHERE period >= (SELECT coalesce(max(period), '') FROM last_stages WHERE start_date <= $2)
ORDER BY period DESC"""


@dataclass(frozen=True)
class TableEdition:
    last_day: date
    rows: int
    checksum: str


@dataclass(frozen=True)
class CompositionEdition:
    index_code: str
    period: str
    stage: str
    revision: int
    last_real_change: int  # the newest revision that is not minor
    cutoff_date: date
    start_date: date
    complete: bool

    @property
    def key(self) -> str:
        """A minor revision leaves it as it was."""
        state = "complete" if self.complete else "incomplete"
        return f"{self.period} {self.stage} r{self.last_real_change} {state}"


def table_edition(db: DuckDBPyConnection, table: str) -> TableEdition | None:
    """Of `quotes` or `metrics`. None while it is empty."""
    sql = f"""SELECT max(date) AS last_day, count(*) AS rows, md5(sum(hash(*COLUMNS(*)))::VARCHAR) AS checksum
        FROM {table} HAVING count(*) > 0"""
    return read_first(db, TableEdition, sql)


def current_compositions(db: DuckDBPyConnection, index_code: str) -> list[CompositionEdition]:
    """Those that a desk may still trade on, the newest first."""
    return read(db, CompositionEdition, _CURRENT_COMPOSITIONS, index_code, last_day(db))
