"""The indices that run, and the stored reconciliation, as tables."""

from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.language import phrase
from carteira.reports.lookup import NotFoundError, running_indices, synthetic_notes
from carteira.reports.tables import Table
from carteira.results.folder import is_synthetic
from carteira.results.rows import column
from carteira.warehouse.published import records

_TYPES = {"VARCHAR": str, "INTEGER": int, "BIGINT": int, "DOUBLE": float, "BOOLEAN": bool, "DATE": date}
_INDICES = """
WITH latest AS (
    FROM latest_revisions
    QUALIFY row_number() OVER (PARTITION BY index_code ORDER BY period DESC, stage <> 'final', stage DESC) = 1
), sizes AS (
    SELECT index_code, count(*) AS members
    FROM candidate_revisions JOIN latest USING (index_code, period, stage, revision) WHERE included GROUP BY ALL
)
SELECT index_code, name, built_in, period, stage, revision, members,
    coalesce('needs ' || needs, if(NOT complete, 'INCOMPLETE: ' || notes[1], 'ok')) AS status
FROM indices LEFT JOIN latest USING (index_code) LEFT JOIN sizes USING (index_code) ORDER BY position"""
_CHOSEN = """JOIN (SELECT index_code, position FROM indices) USING (index_code)
    WHERE index_code = coalesce($1, index_code) AND period = coalesce($2, period)"""
# The latest whose members were compared, if any were.
_LATEST_PERIOD = "QUALIFY row_number() OVER (PARTITION BY index_code ORDER BY members IS NULL, period DESC) = 1"
_DIFFERENCE_ORDER = """position, period, kind = 'level', NOT counted, kind = 'weight', kind DESC, date,
    abs(coalesce(ours, 0) - coalesce(official, 0)) DESC, ticker"""


@dataclass(frozen=True)
class Reconciliation:
    periods: Table
    differences: Table


def index_table(db: DuckDBPyConnection) -> Table:
    running_indices(db)  # raises if there are none
    return query_table(db, "indices", _INDICES)


def reconciliation(db: DuckDBPyConnection, index_code: str | None, period: str | None) -> Reconciliation:
    """With neither an index nor a period: each index's latest period."""
    chosen = f"FROM reconciliation {_CHOSEN}"
    if not index_code and not period:
        chosen += f" {_LATEST_PERIOD}"
    sql = f"SELECT * EXCLUDE (position, fingerprint) {chosen} ORDER BY position, period"
    periods = query_table(db, "periods", sql, index_code, period)
    if not periods.rows:
        raise _nothing_to_compare(db, index_code, period)
    sql = f"""SELECT d.* FROM reconciliation_differences d JOIN ({chosen}) r USING (index_code, period)
        ORDER BY {_DIFFERENCE_ORDER}"""
    return Reconciliation(periods, query_table(db, "differences", sql, index_code, period))


def _nothing_to_compare(db: DuckDBPyConnection, index_code: str | None, period: str | None) -> NotFoundError:
    wanted = " ".join(part for part in (index_code, period) if part) or "ours"
    periods = column(db, f"SELECT DISTINCT period FROM reconciliation {_CHOSEN} ORDER BY period", index_code, None)
    if periods:
        hint = phrase("there are {periods}", periods=", ".join(periods))
    else:
        hint = phrase("`carteira run` saves B3's portfolios, and `carteira import` takes older ones")
    return NotFoundError(phrase("nothing of B3's is held to compare {wanted} with; {hint}", wanted=wanted, hint=hint))


def query_table(db: DuckDBPyConnection, name: str, sql: str, *parameters: object) -> Table:
    """A table with the query's own columns and types."""
    rows = records(db, sql, *parameters)
    columns = {heading: _TYPES[str(sql_type)] for heading, sql_type, *_ in db.description}
    return Table(name, columns, rows, {"synthetic": is_synthetic(db)}, synthetic_notes(db), rows_name=name)
