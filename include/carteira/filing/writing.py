"""Writes what filing has decided, touching only the rows that differ."""

from dataclasses import asdict
from datetime import date

import pyarrow as pa

from carteira.context import Context
from carteira.filing import setting_lines
from carteira.filing.sightings import PlacedSighting
from carteira.filing.turns import Departure
from carteira.language import phrase
from carteira.warehouse.store import Rows

# Of two replies for one place, the later is B3's correction.
_PLACED_ROWS = """
SELECT index_code, period, stage, placed.date, basis, ticker, quantity, weight_pct, reducer, 'feed' AS origin
FROM (
    FROM placements QUALIFY batch_id = max(batch_id) OVER (PARTITION BY index_code, period, stage, date, basis)
) placed
JOIN portfolio_replies USING (batch_id, index_code) WHERE placed.date > ?"""
_LIST_DIFFERING = """
CREATE OR REPLACE TEMP TABLE differing_periods AS
WITH old AS (
    SELECT index_code, period, sum(hash(portfolio)) AS checksum FROM raw_portfolios portfolio
    WHERE origin = ? AND date > ? GROUP BY ALL
), new AS (
    SELECT index_code, period, sum(hash(portfolio)) AS checksum FROM incoming portfolio GROUP BY ALL
)
SELECT index_code, period FROM old FULL JOIN new USING (index_code, period)
WHERE old.checksum IS DISTINCT FROM new.checksum"""
_DIFFERS = "(index_code, period) IN (SELECT (index_code, period) FROM differing_periods)"


def write_departures(context: Context, departures: list[Departure]) -> None:
    rows = [asdict(one) | {"setting": setting_lines.for_turn(context.schedule, one)} for one in departures]
    warehouse = context.warehouse
    warehouse.replace("calendar_departures", warehouse.shaped_for("calendar_departures", rows))


def write_placements(context: Context, placements: list[PlacedSighting], after: date) -> None:
    columns = {
        "batch_id": [placement.sighting.batch_id for placement in placements],
        "index_code": [placement.sighting.index_code for placement in placements],
        "period": [placement.period for placement in placements],
        "stage": [placement.stage for placement in placements],
        "date": [placement.day for placement in placements],
        "basis": [placement.basis.value for placement in placements],
    }
    db = context.warehouse.db
    db.register("placements", pa.table(columns))
    rows = db.sql(_PLACED_ROWS, params=[after]).to_arrow_table()
    db.unregister("placements")
    replace_portfolios(context, "feed", rows, after)


def replace_portfolios(context: Context, origin: str, rows: Rows, after: date) -> None:
    """Make `rows` that origin's portfolios after a day, and record which indices changed."""
    warehouse = context.warehouse
    with warehouse.staged("raw_portfolios", rows):
        warehouse.execute(_LIST_DIFFERING, origin, after)
        changes = warehouse.records(
            "SELECT index_code, min(period) AS period FROM differing_periods GROUP BY ALL ORDER BY ALL"
        )
        if changes:
            warehouse.execute(f"DELETE FROM raw_portfolios WHERE origin = ? AND date > ? AND {_DIFFERS}", origin, after)
            warehouse.execute(f"INSERT INTO raw_portfolios FROM incoming WHERE {_DIFFERS} ORDER BY date")
        warehouse.execute("DROP TABLE differing_periods")
    for change in changes:
        code = change["index_code"]
        cause = (
            phrase("B3's portfolios of {index}", index=code)
            if origin == "feed"
            else phrase("imported portfolios of {index}, filed again", index=code)
        )
        warehouse.record_change("raw_portfolios", context.schedule.start(change["period"]), cause, code)
