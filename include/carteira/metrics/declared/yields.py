"""IDIV's dividend yields."""

import numpy as np

from carteira.language import phrase
from carteira.metrics.formulas import idiv_yield
from carteira.metrics.metric import Family, Line, LookBack, Metric, Unit
from carteira.metrics.span import Span
from carteira.metrics.yield_history import YieldHistory, absorbed_by_each_buyer, years_of

_LOOK_BACK = LookBack(periods=3 * idiv_yield.YEARS + 1)


def own_yearly_yields(span: Span) -> np.ndarray:
    """By year, day and security; the latest year first."""
    return span.workspace.once(YieldHistory).yearly_yields(span.securities, span.once(years_of))


def yearly_yields(span: Span) -> np.ndarray:
    """With those of the companies that each one has absorbed."""
    history = span.workspace.once(YieldHistory)
    yields = span.once(own_yearly_yields).copy()
    for buyer, absorbed in absorbed_by_each_buyer(span).items():
        inherited = history.yearly_yields(np.array(absorbed), span.once(years_of))
        yields[:, :, span.securities == buyer] += inherited.sum(axis=2, keepdims=True)
    return yields


def median_yield(span: Span) -> np.ndarray:
    return idiv_yield.median_yield(span.once(yearly_yields))


def latest_yield(span: Span) -> np.ndarray:
    return span.once(yearly_yields)[0]


def lowest_yield(span: Span) -> np.ndarray:
    """A company's own payments alone: those of one that it absorbed cannot make it a steady payer."""
    return span.once(own_yearly_yields).min(axis=0)


METRICS = (
    Metric(
        name="median_yield",
        label=phrase("median dividend yield"),
        unit=Unit.FRACTION,
        format=".2%",
        family=Family.YIELD,
        look_back=_LOOK_BACK,
        function=median_yield,
        published=True,
        line=Line(phrase("Dividend yield"), phrase("IDIV's median")),
    ),
    Metric(
        name="latest_yield",
        label=phrase("dividend yield of the last 12 months"),
        unit=Unit.FRACTION,
        format=".2%",
        family=Family.YIELD,
        look_back=_LOOK_BACK,
        function=latest_yield,
    ),
    Metric(
        name="lowest_yield",
        label=phrase("lowest of its own three yearly dividend yields"),
        unit=Unit.FRACTION,
        format=".2%",
        family=Family.YIELD,
        look_back=_LOOK_BACK,
        function=lowest_yield,
    ),
)
