"""Writes one evening's forecasts."""

from dataclasses import asdict, fields
from datetime import date

import numpy as np
import pyarrow as pa

from carteira.forecasting.forecast import Chances, Forecast
from carteira.warehouse.candidates import candidate_rows
from carteira.warehouse.store import Warehouse, now

_TIPPING_POINT = pa.struct(
    {
        "measure": pa.string(),
        "driver": pa.string(),
        "needed": pa.float64(),
        "expected": pa.float64(),
        "in_if_above": pa.bool_(),
    }
)


def write_forecasts(warehouse: Warehouse, day: date, index_codes: list[str], forecasts: list[Forecast]) -> None:
    """They replace what that day had for `index_codes`."""
    warehouse.execute("DELETE FROM forecasts WHERE as_of = ? AND list_contains(?, index_code)", day, index_codes)
    if not forecasts:
        return
    rows = candidate_rows(
        [forecast.portfolio for forecast in forecasts],
        as_of=[day] * len(forecasts),
        made_at=[now()] * len(forecasts),
        cutoff_date=[forecast.cutoff_date for forecast in forecasts],
    )
    for column in fields(Chances):
        values = [getattr(forecast.chances, column.name)[forecast.portfolio.candidates] for forecast in forecasts]
        rows = rows.append_column(column.name, pa.array(np.concatenate(values), from_pandas=True))
    warehouse.insert("forecasts", rows.append_column("tipping_point", _tipping_points(forecasts)))


def _tipping_points(forecasts: list[Forecast]) -> pa.Array:
    points = []
    for forecast in forecasts:
        for security in np.flatnonzero(forecast.portfolio.candidates).tolist():
            point = forecast.tipping_points.get(security)
            points.append(asdict(point) if point else None)
    return pa.array(points, _TIPPING_POINT)
