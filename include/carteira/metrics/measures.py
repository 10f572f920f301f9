"""Gives any metric's values on a cut-off, and remembers them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from carteira.market.market import Market
from carteira.metrics.catalogue import find_metric
from carteira.metrics.metric import Family
from carteira.metrics.span import Span, Workspace

# A span's shared work takes some megabytes, so only the latest few are kept. The values themselves are all kept.
_SPANS_KEPT = 3


class _Question(NamedTuple):
    row: int
    equities_only: bool
    yield_days_ahead: int


class Measures:
    def __init__(self, market: Market, volatility_around_mean: bool = True) -> None:
        self.market = market
        self.workspace = Workspace(market, volatility_around_mean)
        self._values: dict[tuple[str, _Question], np.ndarray] = {}
        self._span = lru_cache(_SPANS_KEPT)(self._new_span)

    def at(self, name: str, row: int, days_ahead: int = 0, among: np.ndarray | None = None) -> np.ndarray:
        """One value per security. `days_ahead` moves the end of IDIV's years.

        `among` is a mask of the securities that the caller will read. If they are all shares and units, funds and
        BDRs skip every metric but liquidity, and get NaN.
        """
        metric = find_metric(name)
        asks_for_equities = among is not None and bool(self.market.equities[among].all())
        question = _Question(
            row=row,
            equities_only=asks_for_equities and metric.family is not Family.LIQUIDITY,
            yield_days_ahead=days_ahead if metric.family is Family.YIELD else 0,
        )
        if (name, question) not in self._values:
            span = self._span(question)
            values = np.full(self.market.count, np.nan)
            values[span.securities] = span.once(metric.function)[0]
            self._values[name, question] = values
        return self._values[name, question]

    def forget(self) -> None:
        """Free the values of past cut-offs."""
        self._values.clear()
        self._span.cache_clear()

    def _new_span(self, question: _Question) -> Span:
        securities = np.flatnonzero(self.market.equities) if question.equities_only else np.arange(self.market.count)
        return Span(self.workspace, question.row, question.row, securities, yield_days_ahead=question.yield_days_ahead)
