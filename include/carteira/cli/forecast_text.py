"""Forecasts as lines of text."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from carteira.cli.composition_text import RESULT_COLUMNS, SYNTHETIC_MARK, criterion_row, move_lines
from carteira.reports.grid import Column, grid
from carteira.reports.what_it_would_take import CAVEAT
from carteira.results.forecasts import DOUBT_SPAN, percent

if TYPE_CHECKING:
    from carteira.reports.assets import Asset
    from carteira.reports.forecast import Forecast
    from carteira.reports.prospects import Prospect

_PROBABILITY = Column("Probability", "percent", "s")
_WEIGHT_RANGE = Column("Weight if in", "weight_range", "s")
_DOUBT_COLUMNS = (
    Column("Ticker", "ticker"),
    Column("Name", "name"),
    Column("Today", "today"),
    _PROBABILITY,
    _WEIGHT_RANGE,
)
_WEIGHT_COLUMNS = (
    Column("Ticker", "ticker"),
    Column("Name", "name"),
    Column("Move", "move"),
    Column("Today", "outgoing_weight", ".3%"),
    Column("Forecast", "weight", ".3%"),
)
_NEAREST_COLUMNS = (Column("Ticker", "ticker"), Column("Move", "move"), *RESULT_COLUMNS)


def forecast_lines(forecast: "Forecast") -> Iterator[str]:
    mark = SYNTHETIC_MARK if forecast.synthetic else ""
    yield f"{mark}{forecast.index_code} {forecast.period}, forecast {forecast.basis}"
    if forecast.has_probabilities:
        yield ""
        yield from _doubt_lines(forecast)
        yield ""
        yield "If every asset does as expected:"
    yield from move_lines(forecast, "Likely entries", "Likely exits")
    yield ""
    columns = list(_WEIGHT_COLUMNS)
    if forecast.outgoing:
        columns.append(Column("Change", "weight_change", "+.3%"))
    if forecast.has_probabilities:
        columns += [_PROBABILITY, _WEIGHT_RANGE]
    yield from grid(map(_asset_row, forecast.changes), columns)
    for threshold in forecast.thresholds:
        yield ""
        yield f"Nearest to clause {threshold.clause}: must {threshold.test}"
        rows = [_asset_row(near.asset) | criterion_row(near.check) for near in threshold.names]
        yield from grid(rows, _NEAREST_COLUMNS)


def _doubt_lines(forecast: "Forecast") -> Iterator[str]:
    if not forecast.in_doubt:
        yield f"No asset is in doubt: none has a probability from {DOUBT_SPAN} of being in B3's final portfolio"
        return
    yield f"In doubt, with a probability from {DOUBT_SPAN} of being in B3's final portfolio:"
    yield from grid(map(_asset_row, forecast.in_doubt), _DOUBT_COLUMNS)
    yield "The weight is within its range in 8 of 10 scenarios in which the asset is a member."

    sentences = []
    for ticker, prospect in forecast.prospects.items():
        sentences += [f"{ticker}: {sentence}" for sentence in prospect.sentences]
    if sentences:
        yield ""
        yield from sentences
        yield CAVEAT


def _asset_row(asset: "Asset") -> dict[str, Any]:
    return vars(asset) | {
        "move": asset.move,
        "weight_change": asset.weight_change,
        "today": "in" if asset.incumbent else "out",
        "percent": percent(asset.probability),
        "weight_range": _weight_range(asset.weight_low, asset.weight_high),
    }


def _weight_range(low: float | None, high: float | None) -> str | None:
    return None if low is None else f"{low:.3%} to {high:.3%}"


def prospect_lines(prospect: "Prospect") -> Iterator[str]:
    """What `explain` says of the latest forecast."""
    yield ""
    yield f"Forecast of {prospect.period}, {prospect.basis}"
    for one in prospect.chain:
        yield _standing(one)
        if one.what_it_would_take:
            yield one.what_it_would_take
    if prospect.sentences:
        yield CAVEAT


def _standing(prospect: "Prospect") -> str:
    if prospect.probability is None:
        side = "in" if prospect.included else "out of"
        return f"{prospect.ticker} would be {side} {prospect.index_code}; this forecast has no probabilities"
    line = f"Probability that {prospect.ticker} is in {prospect.index_code}: {percent(prospect.probability)}"
    weights = _weight_range(prospect.weight_low, prospect.weight_high)
    return f"{line}; weight if in, {weights}" if weights else line
