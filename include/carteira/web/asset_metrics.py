"""An asset's daily metrics as figures and charts. What is shown, and how, is in each metric's declaration."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from itertools import cycle
from typing import Any

from carteira.metrics.catalogue import PUBLISHED
from carteira.metrics.metric import Metric
from carteira.web.charts import Chart, Colour, Series, chart, series
from carteira.web.wording import Wording

Day = dict[str, Any]  # a row of `metrics`, whose columns follow the catalogue

_LINE_COLOURS: tuple[Colour, ...] = ("accent", "second", "third", "faint", "bad")


@dataclass(frozen=True)
class LatestValue:
    metric: Metric
    value: float | None = None
    day: date | None = None


def latest_values(days: list[Day]) -> list[LatestValue]:
    """The last known value of each published metric. `days` are oldest first."""
    return [_latest_value(metric, days) for metric in PUBLISHED]


def _latest_value(metric: Metric, days: list[Day]) -> LatestValue:
    for day in reversed(days):
        # A metric declared since the last run has no column yet.
        if day.get(metric.name) is not None:
            return LatestValue(metric, float(day[metric.name]), day["date"])
    return LatestValue(metric)


def charts(words: Wording, days: list[Day]) -> dict[str, Chart | None]:
    """By title. A chart's axis has the format of its first metric."""
    sharing: dict[str, list[Metric]] = defaultdict(list)
    for metric in PUBLISHED:
        if metric.line:
            sharing[metric.line.chart].append(metric)
    drawn = {}
    for title, metrics in sharing.items():
        lines = [_line(words, metric, days, colour) for metric, colour in zip(metrics, cycle(_LINE_COLOURS))]
        drawn[words.say(title)] = chart(metrics[0].format, *lines)
    return drawn


def _line(words: Wording, metric: Metric, days: list[Day], colour: Colour) -> Series:
    legend = metric.line.legend if metric.line else metric.label
    points = [(day["date"], day.get(metric.name)) for day in days]
    return series(words.say(legend), points, colour=colour)
