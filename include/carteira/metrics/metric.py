"""What a metric's declaration holds. Definitions, the table, explanations, the API and the page all read it."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, StrEnum, auto

import numpy as np

from carteira.language import phrase
from carteira.metrics.span import Span


class Unit(StrEnum):
    FRACTION = phrase("fraction")
    NUMBER = phrase("number")
    DAYS = phrase("trading days")
    REAIS = "R$"
    REAIS_PER_SHARE = phrase("R$ per share")
    YES_OR_NO = phrase("yes or no")


class Family(Enum):
    """What a metric is made from. That decides which missing inputs a composition that uses it must report."""

    RETURNS = auto()  # the asset's own daily returns
    BETA = auto()  # those and Ibovespa's
    DYMP = auto()  # payments, by portfolio period
    YIELD = auto()  # payments, by calendar year
    LIQUIDITY = auto()  # trades and volume


@dataclass(frozen=True)
class LookBack:
    """How far back quotes must be loaded: portfolio periods before the one in force, and days before a cut-off."""

    periods: int = 0
    trading_days: int = 0


@dataclass(frozen=True)
class Line:
    """A line on the asset's page. Metrics that name the same chart share it."""

    chart: str
    legend: str


@dataclass(frozen=True)
class Headline:
    """A figure at the top of the asset's page."""

    title: str
    note: str


@dataclass(frozen=True, kw_only=True)
class Description:
    """How people read a measure."""

    name: str  # in definitions, and as a column
    label: str  # as it reads inside a sentence
    unit: Unit
    format: str  # a Python format, such as ".2%"


@dataclass(frozen=True, kw_only=True)
class Metric(Description):
    family: Family
    look_back: LookBack
    function: Callable[[Span], np.ndarray]  # one row for each of the span's days, one column for each of its securities
    published: bool = False  # whether it is a column of the table `metrics`
    line: Line | None = None
    headline: Headline | None = None
