"""The rows that were set aside and still lack a stand-in, for `quarantine`, `doctor` and the page."""

from typing import Any

from duckdb import DuckDBPyConnection

from carteira.warehouse.published import records


def unsettled_rows(db: DuckDBPyConnection) -> list[dict[str, Any]]:
    """Newest first, each with `what`: its code and day in words. A file published by an older release has none."""
    if not records(db, "FROM duckdb_tables() WHERE table_name = 'set_aside_rows'"):
        return []
    return records(
        db,
        """SELECT *, concat_ws(' of ', coalesce(ticker, issuer, index_code, 'a row'), date) AS what
        FROM set_aside_rows WHERE NOT settled ORDER BY date DESC, batch_id, line""",
    )
