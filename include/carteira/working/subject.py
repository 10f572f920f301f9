"""What a workbook is about: one asset, as one composition measured it."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from carteira.indices.composition import Composition
from carteira.market.market import Market
from carteira.metrics.catalogue import METRICS
from carteira.metrics.metric import Family, Metric
from carteira.metrics.span import Span


@dataclass(frozen=True)
class Result:
    """A metric that a sheet computes, in a cell that has the metric's name."""

    metric: str
    day: date


@dataclass(frozen=True)
class Subject:
    composition: Composition
    security: int

    @property
    def market(self) -> Market:
        return self.composition.cutoff.market

    @property
    def ticker(self) -> str:
        return self.composition.cutoff.tickers[self.security]

    def row(self, family: Family) -> int:
        """The day on which the index took that family's metrics. It may be before the cut-off."""
        for name, row in self.composition.measurement.rows.items():
            if METRICS[name].family is family:
                return row
        return self.composition.cutoff.row

    def span(self, family: Family) -> Span:
        """That one day, for this asset alone."""
        row = self.row(family)
        workspace = self.composition.cutoff.measures.workspace
        days_ahead = self.composition.measurement.yield_days_ahead
        return Span(workspace, row, row, np.array([self.security]), yield_days_ahead=days_ahead)

    def value(self, metric: Metric) -> float:
        """What the engine gives today."""
        if metric.name in self.composition.metrics:
            return float(self.composition.metrics[metric.name][self.security])
        return metric.function(self.span(metric.family)).item()

    def results(self, family: Family, *metrics: str) -> list[Result]:
        day = self.market.panel.day(self.row(family))
        return [Result(metric, day) for metric in metrics]
