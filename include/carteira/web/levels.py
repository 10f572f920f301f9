"""An index's level beside B3's."""

from typing import Any

import duckdb

from carteira.warehouse.published import records
from carteira.web.charts import chart, series


def load(db: duckdb.DuckDBPyConnection, code: str) -> dict[str, Any]:
    days = records(
        db,
        """WITH ours AS (
            SELECT date,
                max(level) FILTER (portfolio = 'computed' AND variant = 'total_return') AS computed,
                max(level) FILTER (portfolio = 'computed' AND variant = 'price_return') AS price,
                max(level) FILTER (portfolio = 'b3' AND variant = 'total_return') AS b3,
                max(anchor_date) FILTER (portfolio = 'computed' AND variant = 'total_return') AS anchor
            FROM index_levels WHERE index_code = $1 GROUP BY date
        ), official AS (SELECT date, level AS official FROM official_levels WHERE index_code = $1)
        SELECT *, computed / official - 1 AS computed_gap, b3 / official - 1 AS b3_gap
        FROM ours LEFT JOIN official USING (date) ORDER BY date""",
        code,
    )

    sql = """FROM carried_levels WHERE index_code = ? AND portfolio = 'computed'
        QUALIFY date = max(date) OVER () AND carried_from IS NOT NULL"""
    carried = records(db, sql, code)

    def line(name: str, column: str, colour: str) -> dict[str, Any]:
        return series(name, ((day["date"], day[column]) for day in days), colour=colour)

    return {
        "level_chart": chart(",.2f", line("B3", "official", "second"), line("carteira", "computed", "accent")),
        "gap_chart": chart(
            ".3%", line("Our compositions", "computed_gap", "accent"), line("B3's portfolios", "b3_gap", "third")
        ),
        "carried": carried[0] if carried else None,
        "latest": next((day for day in reversed(days) if day["computed"]), None),
        "compared": next((day for day in reversed(days) if day["computed_gap"] is not None), None),
    }
