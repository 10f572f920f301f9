"""What readers must be told while B3 does not keep to our calendar."""

from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.language import phrase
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
            return phrase(
                "B3 started the portfolios of {period} on {day}, not on {expected}, so our cut-offs may be wrong: put "
                "`{setting!s}` at the top of settings.toml",
                period=self.period,
                day=self.start_date,
                expected=self.expected,
                setting=self.setting,
            )
        return phrase(
            "B3 had not started the portfolios of {period} by {day}, though our calendar says {expected}. Levels stay "
            "on the old ones; see the calendar alert",
            period=self.period,
            day=self.last_old,
            expected=self.expected,
        )


def notices(db: DuckDBPyConnection, period: str | None = None) -> list[str]:
    """A sentence for each period that B3 did not start on our day, or for `period` alone."""
    sql = "FROM calendar_departures WHERE period = coalesce(?, period) ORDER BY period"
    return [departure.notice() for departure in read(db, _Departure, sql, period)]
