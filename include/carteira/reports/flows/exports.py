"""The flows as tables to export: one row for each asset, or one for each asset and index."""

from typing import Any

from carteira.reports.flows.records import AssetFlow, Flows, Part
from carteira.reports.tables import Table

_ASSET_COLUMNS: dict[str, type] = {
    "ticker": str,
    "name": str,
    "expected_value": float,
    "expected_shares": int,
    "expected_days_of_volume": float,
    "forecast_value": float,
    "forecast_shares": int,
    "forecast_days_of_volume": float,
    "close": float,
    "average_volume": float,
}
_PART_COLUMNS: dict[str, type] = {
    "index_code": str,
    "move": str,
    "probability": float,
    "value_if_in": float,
    "value_if_out": float,
    "outgoing_weight": float,
    "expected_weight": float,
    "forecast_weight": float,
    "weight_low": float,
    "weight_high": float,
    "tracked": float,
}
_CENTS = 2


def by_asset(flows: Flows) -> Table:
    """Each index's parts are in two columns of its own, as in `IBOV_expected_value`."""
    columns = dict(_ASSET_COLUMNS)
    rows = [_fields(asset, _ASSET_COLUMNS) for asset in flows.assets]
    for index in flows.indices:
        for figure in ("expected_value", "forecast_value"):
            name = f"{index.index_code}_{figure}"
            columns[name] = float
            for row, asset in zip(rows, flows.assets, strict=True):
                part = asset.part_of(index.index_code)
                row[name] = _field(part, figure) if part else 0.0
    return _table(flows, "flows", columns, rows, "assets")


def by_index(flows: Flows) -> Table:
    """Shares and days of volume are those of the index's part alone."""
    outgoing = {index.index_code: index.outgoing for index in flows.indices}
    rows = []
    for asset in flows.assets:
        for part in asset.parts:
            row = _fields(asset.only(part), _ASSET_COLUMNS) | _fields(part, _PART_COLUMNS)
            rows.append(row | {"move": part.move.value, "outgoing_portfolio": outgoing[part.index_code]})
    columns = {"ticker": str, "index_code": str} | _ASSET_COLUMNS | _PART_COLUMNS | {"outgoing_portfolio": str}
    return _table(flows, "flows-by-index", columns, rows, "parts")


def _fields(record: AssetFlow | Part, columns: dict[str, type]) -> dict[str, Any]:
    return {name: _field(record, name) for name in columns}


def _field(record: AssetFlow | Part, name: str) -> Any:
    value = getattr(record, name)
    is_money = "value" in name or name == "average_volume"
    if is_money and value is not None:
        return round(value, _CENTS) or 0.0  # never a negative zero
    return value


def _table(flows: Flows, name: str, columns: dict[str, type], rows: list[dict[str, Any]], rows_name: str) -> Table:
    indices = [
        {
            "index_code": index.index_code,
            "tracked": index.tracked,
            "outgoing_portfolio": index.outgoing,
            "last_error": index.last_error,
            "expected_purchases": round(index.expected_purchases, _CENTS),
            "forecast_purchases": round(index.forecast_purchases, _CENTS),
        }
        for index in flows.indices
    ]
    return Table(
        name=f"{name}-{flows.period}-{flows.as_of}",
        columns=columns,
        rows=rows,
        facts={
            "period": flows.period,
            "start_date": flows.start_date,
            "as_of": flows.as_of,
            "volume_days": flows.volume_days,
            "left_out": " ".join(flows.left_out),
            "synthetic": flows.synthetic,
        },
        notes=flows.warnings,
        details={"indices": indices},
        rows_name=rows_name,
    )
