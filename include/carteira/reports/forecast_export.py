"""A forecast as a table for files."""

from dataclasses import asdict, replace
from datetime import date
from typing import Any

from carteira.reports.assets import Asset, Move
from carteira.reports.exports import ASSET_COLUMNS
from carteira.reports.forecast import Forecast
from carteira.reports.tables import Table
from carteira.results.forecasts import is_in_doubt

_CHANCE_COLUMNS: dict[str, type] = {
    "probability": float,
    "weight_low": float,
    "weight_high": float,
    "expected_weight": float,
    "cutoff_date": date,
    "what_it_would_take": str,
}


def as_table(forecast: Forecast, every_candidate: bool = False) -> Table:
    """`as_plain_table`, with the probabilities, the ranges of weight and what it would take."""
    plain = as_plain_table(forecast, every_candidate)
    notes = list(plain.notes)
    left_out = [asset.ticker for asset in forecast.in_doubt if asset.move is Move.OUT]
    if left_out and not every_candidate:
        notes.append(f"In doubt, but in a file's rows only with --all: {', '.join(left_out)}")
    rows = [_with_prospect(row, forecast) for row in plain.rows]
    in_doubt = [_with_prospect(_row(asset), forecast) for asset in forecast.in_doubt]
    return replace(
        plain,
        columns=plain.columns | _CHANCE_COLUMNS,
        added=tuple(_CHANCE_COLUMNS),
        rows=rows,
        notes=notes,
        details={"in_doubt": [_summary(row) for row in in_doubt]} | plain.details,
    )


def as_plain_table(forecast: Forecast, every_candidate: bool = False) -> Table:
    """Members, then exits. `every_candidate` adds the others, and puts the assets in doubt first."""
    assets = forecast.members + forecast.exits
    if every_candidate:
        others = [asset for asset in forecast.candidates if not is_in_doubt(asset.probability)]
        assets = forecast.in_doubt + others
    nearest = []
    for threshold in forecast.thresholds:
        nearest += [{"ticker": near.asset.ticker} | asdict(near.check) for near in threshold.names]
    return Table(
        name=f"{forecast.index_code}-{forecast.period}-forecast-{forecast.as_of}",
        columns=ASSET_COLUMNS | {"move": str, "clause": str, "reason": str},
        rows=[_row(asset) for asset in assets],
        facts={
            "index_code": forecast.index_code,
            "period": forecast.period,
            "as_of": forecast.as_of,
            "synthetic": forecast.synthetic,
        },
        notes=forecast.warnings,
        details={"nearest_thresholds": nearest},
        rows_name="assets",
    )


def _row(asset: Asset) -> dict[str, Any]:
    return vars(asset) | {"move": asset.move.value}


def _with_prospect(row: dict[str, Any], forecast: Forecast) -> dict[str, Any]:
    prospect = forecast.prospects.get(row["ticker"])
    sentences = prospect.sentences if prospect else []
    return row | {"cutoff_date": forecast.cutoff_date, "what_it_would_take": " ".join(sentences) or None}


def _summary(row: dict[str, Any]) -> dict[str, Any]:
    return {name: row[name] for name in ("ticker", "incumbent", *_CHANCE_COLUMNS)}
