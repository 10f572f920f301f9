"""An index's daily levels, beside B3's."""

from datetime import date

from duckdb import DuckDBPyConnection

from carteira.reports import departures
from carteira.reports.lookup import NotFoundError, find_index, synthetic_notes
from carteira.reports.tables import Table
from carteira.results.folder import is_synthetic
from carteira.results.rows import column
from carteira.warehouse.published import records

_COLUMNS: dict[str, type] = {"date": date, "level": float, "return": float, "b3_level": float, "difference_bp": float}
_CARRIED: dict[str, type] = {"carried_level": float, "carried_from": date}
# B3 publishes total-return levels, so a price-return series has nothing beside it.
_LEVELS = """
WITH b3 AS (
    SELECT date, level AS b3_level, level / lag(level) OVER (ORDER BY date) - 1 AS b3_return
    FROM trading_days LEFT JOIN (FROM official_levels WHERE index_code = $1 AND $3 = 'total_return') USING (date)
), carried AS (
    SELECT date, level AS carried_level, carried_from FROM carried_levels
    WHERE index_code = $1 AND portfolio = $2 AND $3 = 'total_return'
)
SELECT date, level, if($3 = 'total_return', total_return, price_return) - 1 AS "return", b3_level,
    1e4 * (total_return - 1 - b3_return) AS difference_bp, anchor_date, carried_level, carried_from
FROM index_levels LEFT JOIN level_steps USING (index_code, portfolio, date) LEFT JOIN b3 USING (date)
    LEFT JOIN carried USING (date)
WHERE index_code = $1 AND portfolio = $2 AND variant = $3 ORDER BY date"""


def levels(
    db: DuckDBPyConnection,
    index_code: str,
    portfolio: str = "computed",
    variant: str = "total_return",
    first: date | None = None,
    last: date | None = None,
) -> Table:
    index = find_index(db, index_code)
    code = index.index_code
    series = records(db, _LEVELS, code, portfolio, variant)
    if not series:
        why = " They need one of B3's portfolios with weights." if portfolio == "b3" else index.needs_sentence
        raise NotFoundError(f"{code} has no {portfolio} levels.{why}")
    rows = [row for row in series if (first or date.min) <= row["date"] <= (last or date.max)]
    if not rows:
        stored = f"they run from {series[0]['date']} to {series[-1]['date']}"
        raise NotFoundError(f"{code} has no {portfolio} levels in that range; {stored}")

    notes = synthetic_notes(db) + departures.notices(db)
    notes += _anchor_notes([row["anchor_date"] for row in rows])
    if portfolio == "computed":
        notes += _incomplete_notes(db, code, rows[-1]["date"])
    return Table(
        name=f"{code}-{portfolio}-{variant}",
        columns=_COLUMNS | _CARRIED,
        rows=rows,
        facts={"index_code": code, "portfolio": portfolio, "variant": variant, "synthetic": is_synthetic(db)},
        notes=notes,
        rows_name="levels",
        added=tuple(_CARRIED),
    )


def _anchor_notes(anchors: list[date | None]) -> list[str]:
    notes = []
    days = [str(day) for day in dict.fromkeys(anchors) if day]
    if days:
        notes.append(f"Our own chain is set equal to B3's level, or the base value, on {', '.join(days)}")
    if None in anchors:
        notes.append("Where no level of B3's is held the series starts from its base value: compare returns only")
    return notes


def _incomplete_notes(db: DuckDBPyConnection, index_code: str, last: date) -> list[str]:
    sql = """SELECT period FROM latest_revisions
        WHERE index_code = ? AND stage = 'final' AND NOT complete AND start_date <= ? ORDER BY period"""
    periods = column(db, sql, index_code, last)
    return [f"It rests on INCOMPLETE compositions: {', '.join(periods)}"] if periods else []
