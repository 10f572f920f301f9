"""The indices that run, and the stored reconciliation, as tables."""

from datetime import date

from duckdb import DuckDBPyConnection

from carteira.reports import track_record as record
from carteira.reports.compositions import check_period
from carteira.reports.lookup import SYNTHETIC, NotFoundError, find_index, is_synthetic, running_indices
from carteira.reports.tables import Table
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


def index_table(db: DuckDBPyConnection) -> Table:
    running_indices(db)
    return _table(db, "indices", _INDICES)


def reconciliation(db: DuckDBPyConnection, index_code: str | None, period: str | None) -> tuple[Table, Table]:
    """The periods and their differences. With neither an index nor a period: each index's latest period."""
    code, period = index_code and find_index(db, index_code)["index_code"], period and check_period(period)
    # The latest whose members were compared, if any were.
    latest = "QUALIFY row_number() OVER (PARTITION BY index_code ORDER BY members IS NULL, period DESC) = 1"
    chosen = f"FROM reconciliation {_CHOSEN} {'' if code or period else latest}"
    sql = f"SELECT * EXCLUDE (position, fingerprint) {chosen} ORDER BY position, period"
    periods = _table(db, "periods", sql, code, period)
    if not periods.rows:
        sql = f"SELECT DISTINCT period FROM reconciliation {_CHOSEN} ORDER BY period"
        held = ", ".join(row["period"] for row in records(db, sql, code, None))
        hint = (
            f"there are {held}"
            if held
            else "`carteira run` saves B3's portfolios, and `carteira import` takes older ones"
        )
        raise NotFoundError(
            f"nothing of B3's is held to compare {' '.join(filter(None, (code, period))) or 'ours'} with; {hint}"
        )
    sql = f"""SELECT d.* FROM reconciliation_differences d JOIN ({chosen}) r USING (index_code, period)
        ORDER BY position, period, kind = 'level', NOT counted, kind = 'weight', kind DESC, date,
            abs(coalesce(ours, 0) - coalesce(official, 0)) DESC, ticker"""
    return periods, _table(db, "differences", sql, code, period)


def track_record(db: DuckDBPyConnection, index_code: str | None, period: str | None) -> tuple[Table, list[dict]]:
    """A row for each period and stage, and the totals of each index and stage over all periods."""
    code = index_code and find_index(db, index_code)["index_code"]
    stages = _last_result(db, "track_record", record.stages(db, code, period and check_period(period)))
    return stages, record.totals(db, code)


def _table(db: DuckDBPyConnection, name: str, sql: str, *parameters: object) -> Table:
    return _last_result(db, name, records(db, sql, *parameters))


def _last_result(db: DuckDBPyConnection, name: str, rows: list[dict]) -> Table:
    """`rows` are those of the connection's last query, which gives the columns' types."""
    columns = {column[0]: _TYPES[str(column[1])] for column in db.description}
    synthetic = is_synthetic(db)
    return Table(name, columns, rows, {"synthetic": synthetic}, [SYNTHETIC] * synthetic, rows_name=name)
