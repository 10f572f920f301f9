"""What readers must be told while B3 does not keep to our calendar."""

from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.results.rows import read


@dataclass(frozen=True)
class _Departure:
    """A row of `calendar_departures`."""

    period: str
    expected: date
    last_old: date | None
    start_date: date | None
    setting: str | None

    def notice(self) -> str:
        if self.start_date:
            return (
                f"B3 started the portfolios of {self.period} on {self.start_date}, not on {self.expected}, so our "
                f"cut-offs may be wrong: put `{self.setting}` at the top of settings.toml"
            )
        return (
            f"B3 had not started the portfolios of {self.period} by {self.last_old}, though our calendar says "
            f"{self.expected}. Levels stay on the old ones; see the calendar alert"
        )


def notices(db: DuckDBPyConnection, period: str | None = None) -> list[str]:
    """A sentence for each period that B3 did not start on our day, or for `period` alone."""
    sql = "FROM calendar_departures WHERE period = coalesce(?, period) ORDER BY period"
    return [departure.notice() for departure in read(db, _Departure, sql, period)]
