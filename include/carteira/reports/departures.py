"""What readers must be told while B3 does not keep to our calendar."""

from duckdb import DuckDBPyConnection

from carteira.warehouse.published import records


def notices(db: DuckDBPyConnection, period: str | None = None) -> list[str]:
    """A sentence for each period that B3 did not start on our day, or for `period` alone."""
    sql = "FROM calendar_departures WHERE period = coalesce(?, period) ORDER BY period"
    return [_notice(row) for row in records(db, sql, period)]


def _notice(row: dict) -> str:
    if row["start_date"]:
        return (
            f"B3 started the portfolios of {row['period']} on {row['start_date']}, not on {row['expected']}, so our "
            f"cut-offs may be wrong: put `{row['setting']}` at the top of settings.toml"
        )
    return (
        f"B3 had not started the portfolios of {row['period']} by {row['last_old']}, though our calendar says "
        f"{row['expected']}. Levels stay on the old ones; see the calendar alert"
    )
