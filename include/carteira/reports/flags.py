"""The flagged events that are not applied: the open ones, and those that a user rejected."""

from dataclasses import dataclass
from datetime import date, timedelta

from duckdb import DuckDBPyConnection

from carteira.market.flag_ids import FlagId
from carteira.results.rows import read

# The recent flags get a finding and a question each. Years of old ones would bury them.
_RECENT_AGE = timedelta(days=365)
_MOST_RECENT = 16
# Two signs of one kind on one day are one matter to decide.
_WITH_STATUS = """
SELECT ticker, last_cum_date, kind, string_agg(evidence, '; ' ORDER BY evidence) AS evidence,
    min(import_line) AS import_line
FROM flag_statuses WHERE status = ? GROUP BY ALL ORDER BY last_cum_date DESC, ticker, kind"""


@dataclass(frozen=True)
class UnappliedFlag:
    ticker: str
    last_cum_date: date
    kind: str
    evidence: str
    import_line: str | None

    @property
    def id(self) -> FlagId:
        return FlagId(self.ticker, self.last_cum_date, self.kind)


def open_flags(db: DuckDBPyConnection) -> list[UnappliedFlag]:
    """The newest first."""
    return read(db, UnappliedFlag, _WITH_STATUS, "open")


def rejected_flags(db: DuckDBPyConnection) -> list[UnappliedFlag]:
    return read(db, UnappliedFlag, _WITH_STATUS, "rejected")


def recent_flags(flags: list[UnappliedFlag], last_day: date) -> list[UnappliedFlag]:
    """The first few of `open_flags`, within a year of the last quotes."""
    return [flag for flag in flags[:_MOST_RECENT] if last_day - flag.last_cum_date <= _RECENT_AGE]
