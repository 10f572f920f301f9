"""The day's return, beta with its moving means, and volatility."""

import numpy as np

from carteira.language import phrase
from carteira.metrics import rolling
from carteira.metrics.formulas import beta, volatility
from carteira.metrics.metric import Family, Headline, Line, LookBack, Metric, Unit
from carteira.metrics.return_history import ReturnHistories
from carteira.metrics.span import Span


def adjusted_return(span: Span) -> np.ndarray:
    return span.cut(span.market.prices.returns)


def beta_252(span: Span) -> np.ndarray:
    return span.workspace.once(ReturnHistories).beta.during(span)


def beta_ma_252(span: Span) -> np.ndarray:
    return span.workspace.once(ReturnHistories).weighting_beta.during(span)


def beta_ma_756(span: Span) -> np.ndarray:
    return span.workspace.once(ReturnHistories).selection_beta.during(span)


def ewma_volatility(span: Span) -> np.ndarray:
    return span.workspace.once(ReturnHistories).volatility.during(span)


def bridged_days(span: Span) -> np.ndarray:
    """How many of Ibovespa's returns in the beta's window are our own, because B3's level is missing."""
    in_window = rolling.trailing_sum(span.market.ibovespa.bridged, beta.WINDOW_DAYS)
    return np.broadcast_to(in_window[span.rows, None], span.shape)


METRICS = (
    Metric(
        name="adjusted_return",
        label=phrase("day's return"),
        unit=Unit.FRACTION,
        format="+.2%",
        family=Family.RETURNS,
        look_back=LookBack(trading_days=1),
        function=adjusted_return,
        published=True,
        headline=Headline(phrase("Day's return"), phrase("adjusted for events")),
    ),
    Metric(
        name="beta_252",
        label=phrase("252-day beta"),
        unit=Unit.NUMBER,
        format=".2f",
        family=Family.BETA,
        look_back=LookBack(trading_days=beta.WINDOW_DAYS),
        function=beta_252,
        published=True,
        line=Line(phrase("Beta"), phrase("252 days")),
        headline=Headline(phrase("Beta"), phrase("252 days")),
    ),
    Metric(
        name="beta_ma_252",
        label=phrase("252-day mean beta"),
        unit=Unit.NUMBER,
        format=".3f",
        family=Family.BETA,
        look_back=LookBack(trading_days=beta.WINDOW_DAYS + beta.WEIGHTING_MEAN_DAYS),
        function=beta_ma_252,
        published=True,
        line=Line(phrase("Beta"), phrase("252-day mean")),
    ),
    Metric(
        name="beta_ma_756",
        label=phrase("756-day mean beta"),
        unit=Unit.NUMBER,
        format=".3f",
        family=Family.BETA,
        look_back=LookBack(trading_days=beta.WINDOW_DAYS + beta.SELECTION_MEAN_DAYS),
        function=beta_ma_756,
        published=True,
        line=Line(phrase("Beta"), phrase("756-day mean")),
    ),
    Metric(
        name="bridged_days",
        label=phrase("days of the beta's window without B3's level"),
        unit=Unit.DAYS,
        format=",.0f",
        family=Family.BETA,
        look_back=LookBack(trading_days=beta.WINDOW_DAYS),
        function=bridged_days,
        published=True,
    ),
    Metric(
        name="ewma_volatility",
        label=phrase("volatility"),
        unit=Unit.FRACTION,
        format=".2%",
        family=Family.RETURNS,
        # It uses every return that is loaded. One that is four times N days old has 0.03% of the newest one's weight.
        look_back=LookBack(trading_days=4 * volatility.N),
        function=ewma_volatility,
        published=True,
        line=Line(phrase("Volatility"), "EWMA"),
        headline=Headline(phrase("Volatility"), phrase("EWMA, annualised")),
    ),
)
