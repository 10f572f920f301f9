"""Facts about the data folder as a whole."""

from datetime import date

from duckdb import DuckDBPyConnection

from carteira.results.rows import scalar


def is_synthetic(db: DuckDBPyConnection) -> bool:
    return scalar(db, "SELECT count(*) > 0 FROM state WHERE key = 'synthetic'")


def last_day(db: DuckDBPyConnection) -> date | None:
    """The last day with quotes."""
    return scalar(db, "SELECT max(date) FROM raw_quotes")


def covered_from(db: DuckDBPyConnection) -> date | None:
    """The first day for which indices were asked for; None until the first run."""
    return scalar(db, "SELECT value::DATE FROM state WHERE key = 'covered_from'")
