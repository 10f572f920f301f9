"""An index's forecast: the assets in doubt with their probabilities over time, and the track record."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.reports import calibration, forecast
from carteira.reports.calibration import Band
from carteira.reports.forecast import Forecast
from carteira.results.forecasts import percent
from carteira.web.charts import Chart, Colour, chart, series
from carteira.web.sparklines import Sparkline, sparkline
from carteira.web.wording import Wording

# `position` numbers the trading days, so that a missing evening leaves a gap.
_HISTORY = """
WITH days AS (SELECT date AS as_of, row_number() OVER (ORDER BY date) AS position FROM trading_days)
SELECT security, position, as_of, probability
FROM forecasts JOIN listings USING (ticker) JOIN days USING (as_of)
WHERE index_code = $1 AND period = $2 AND as_of <= $3 AND probability IS NOT NULL
    AND as_of BETWEEN valid_from AND valid_to AND security IN (SELECT unnest(string_split($4, ' ')))
ORDER BY as_of"""
_COLOURS: dict[str, Colour] = {"live": "accent", "replayed": "second"}


@dataclass(frozen=True)
class Record:
    """The calibration of the live forecasts, or of the replayed ones."""

    index_code: str | None  # None for all indices together
    timing: str
    bands: list[Band]
    chart: Chart | None


@dataclass(frozen=True)
class ForecastView:
    forecast: Forecast
    days: list[date]  # on which there is one
    sparklines: dict[str, Sparkline]  # by security, for the assets in doubt
    records: list[Record]


def load(db: DuckDBPyConnection, words: Wording, code: str, as_of: date | None) -> ForecastView:
    found = forecast.load(db, code, as_of)
    records = _records(db, words, code) + _records(db, words, None)
    return ForecastView(found, forecast.forecast_days(db, code), _sparklines(db, found), records)


def _sparklines(db: DuckDBPyConnection, found: Forecast) -> dict[str, Sparkline]:
    """All have the same days across, so that one can be read against another."""
    securities = " ".join(asset.security for asset in found.in_doubt)
    rows = db.execute(_HISTORY, [found.index_code, found.period, found.as_of, securities]).fetchall()
    days: dict[int, date] = {}
    histories: dict[str, dict[int, float]] = defaultdict(dict)
    for security, position, day, probability in rows:
        days[position] = day
        histories[security][position] = probability
    return {security: sparkline(history, days) for security, history in histories.items()}


def _records(db: DuckDBPyConnection, words: Wording, code: str | None) -> list[Record]:
    bands = calibration.bands(db, code)
    records = []
    for timing, colour in _COLOURS.items():
        own = [band for band in bands if band.timing == timing]
        if own:
            records.append(Record(code, timing, own, _calibration_chart(words, own, colour)))
    return records


def _calibration_chart(words: Wording, bands: list[Band], colour: Colour) -> Chart | None:
    said = [(words.say(band.label), band.probability) for band in bands]
    said_labels = [_forecast_label(words, band) for band in bands]
    happened = [(words.say(band.label), band.happened) for band in bands]
    happened_labels = [_happened_label(words, band) for band in bands]
    return chart(
        ".0%",
        series(words.gettext("Forecast"), said, "bars", "faint", said_labels),
        series(words.gettext("Happened"), happened, "bars", colour, happened_labels),
        dated=False,
    )


def _forecast_label(words: Wording, band: Band) -> str:
    return words.gettext("Forecast %(probability)s") % {"probability": percent(band.probability)}


def _happened_label(words: Wording, band: Band) -> str:
    label = words.ngettext(
        "Happened in %(share)s of %(num)s call", "Happened in %(share)s of %(num)s calls", band.calls
    )
    return label % {"share": words.number(band.happened, ".1%"), "num": words.number(band.calls)}
