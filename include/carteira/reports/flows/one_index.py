"""One index's flows: its money times each asset's new weight less its weight in force, at the same closes."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.language import phrase
from carteira.reports.flows.evening import Evening
from carteira.reports.flows.records import IndexFlows, Part
from carteira.reports.lookup import holdings_in_force
from carteira.results.rows import read, scalar

# A smaller change of weight is an error of floating point.
_NO_CHANGE = 1e-12
_REMAINDER_WORTH_A_NOTE = 0.001


class LeftOutError(Exception):
    """The index's flows cannot be known. The message says why."""


@dataclass(frozen=True)
class _ForecastRow:
    """A row of `forecasts`."""

    ticker: str
    close: float | None = None
    weight: float | None = None
    cutoff_date: date | None = None
    probability: float | None = None
    expected_weight: float | None = None
    weight_low: float | None = None
    weight_high: float | None = None


_FORECAST = """SELECT ticker, close, weight, cutoff_date, probability, expected_weight, weight_low, weight_high
FROM forecasts WHERE index_code = ? AND as_of = ?"""
_LAST_ERROR = """SELECT active_share FROM reconciliation
WHERE index_code = ? AND official_date <= ? AND active_share IS NOT NULL ORDER BY period DESC LIMIT 1"""


def index_flows(db: DuckDBPyConnection, evening: Evening, index_code: str, tracked: float) -> IndexFlows:
    holdings = holdings_in_force(db, index_code, evening.day)
    if holdings is None:
        raise LeftOutError(phrase("no portfolio in force on {day} is stored, B3's or ours", day=evening.day))
    stored = read(db, _ForecastRow, _FORECAST, index_code, evening.day)
    rows = {evening.security(row.ticker): row for row in stored}
    caveats = _without_probabilities(stored)
    has_probabilities = not caveats

    new_weights = {security: row.weight for security, row in rows.items() if row.weight}
    mean_weights = {security: row.expected_weight for security, row in rows.items() if row.expected_weight}
    forecast = _scaled_to_one(new_weights, phrase("forecast"), caveats)
    expected = _scaled_to_one(mean_weights, phrase("expected"), caveats) if has_probabilities else forecast

    quantities: dict[str, float] = defaultdict(float)
    for ticker, quantity in holdings.quantities.items():
        if quantity:
            quantities[evening.security(ticker)] += quantity
    closes = _closes(evening, rows, quantities.keys() | forecast.keys() | expected.keys())
    values = {security: quantity * closes[security] for security, quantity in quantities.items()}
    outgoing = _shares_of_total(_after_overnight_mergers(evening, values, forecast))

    parts = []
    for security in sorted(closes):
        row = rows.get(security, _ForecastRow(security))
        part = Part(
            index_code=index_code,
            security=security,
            close=closes[security],
            tracked=tracked,
            probability=(row.probability or 0.0) if has_probabilities else None,
            outgoing_weight=outgoing.get(security, 0.0),
            forecast_weight=forecast.get(security, 0.0),
            expected_weight=expected.get(security, 0.0),
            weight_low=row.weight_low,
            weight_high=row.weight_high,
        )
        if max(abs(part.expected_value), abs(part.forecast_value)) > _NO_CHANGE * tracked:
            parts.append(part)
    return IndexFlows(
        index_code=index_code,
        tracked=tracked,
        outgoing=holdings.portfolio,
        last_error=scalar(db, _LAST_ERROR, index_code, evening.day),
        parts=parts,
        caveats=caveats,
    )


def _without_probabilities(rows: list[_ForecastRow]) -> list[str]:
    """A caveat, if the forecast has none."""
    if any(row.expected_weight is not None for row in rows):
        return []
    if any(row.cutoff_date for row in rows):
        cause = phrase("the members come from a private list")
    else:
        cause = phrase("an earlier release made the forecast, as if that evening were the cut-off")
    return [phrase("no probabilities, since {cause}. The forecast portfolio counts as certain", cause=cause)]


def _scaled_to_one(weights: dict[str, float], kind: str, caveats: list[str]) -> dict[str, float]:
    """A fund stays fully invested, so weights that miss 100% would show as money that comes from nowhere."""
    total = sum(weights.values())
    if not total:
        raise LeftOutError(phrase("its forecast has no members"))
    if abs(total - 1) > _REMAINDER_WORTH_A_NOTE:
        caveats.append(
            phrase("the {kind} weights add up to {total:.1%}, and are scaled to 100%", kind=kind, total=total)
        )
    return _shares_of_total(weights)


def _shares_of_total(values: dict[str, float]) -> dict[str, float]:
    total = sum(values.values())
    return {security: value / total for security, value in values.items()}


def _closes(evening: Evening, rows: dict[str, _ForecastRow], securities: set[str]) -> dict[str, float]:
    """Those of the forecast. A holding that is no longer a candidate has its last quote."""
    closes = {security: row.close for security, row in rows.items() if row.close and security in securities}
    closes |= evening.last_closes(securities - closes.keys())
    unpriced = sorted(evening.ticker(security) for security in securities - closes.keys())
    if unpriced:
        raise LeftOutError(
            phrase(
                "no price of {tickers} is stored for the year up to {day}", tickers=", ".join(unpriced), day=evening.day
            )
        )
    return closes


def _after_overnight_mergers(
    evening: Evening, values: dict[str, float], forecast: dict[str, float]
) -> dict[str, float]:
    """On a merger's eve, the forecast already has the successor. Holders receive it, and need trade neither."""
    values = dict(values)
    for security in sorted(values.keys() - forecast.keys()):
        for change in evening.history.successions(security, evening.day, date.max):
            successor = evening.listings.security(change.new_ticker, change.first_date)
            is_overnight_merger = change.last_cum_date == evening.day and change.kind != "spin_off"
            if is_overnight_merger and successor in forecast:
                values[successor] = values.get(successor, 0) + values.pop(security, 0)
    return values
