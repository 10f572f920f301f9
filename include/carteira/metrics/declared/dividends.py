"""Smart Dividendos' measures: the DYMP with its outlier limit, recurrence, variation and the score."""

import numpy as np

from carteira.language import phrase
from carteira.metrics.concentration import share_before
from carteira.metrics.declared.liquidity import negotiability
from carteira.metrics.formulas import dividend_score as score_formulas
from carteira.metrics.formulas import dymp as dymp_formulas
from carteira.metrics.metric import Family, Headline, Line, LookBack, Metric, Unit
from carteira.metrics.period_payments import period_payments
from carteira.metrics.restated_payments import RestatedPayments
from carteira.metrics.span import Span

# The 18 windows need quotes, for their cum prices. The limits look further back, but at amounts only.
_LOOK_BACK = LookBack(periods=dymp_formulas.WINDOWS + dymp_formulas.PERIODS_PER_WINDOW - 1)
# Ibovespa takes the assets that make up this share of the total negotiability.
_IBOVESPA_SHARE = 0.85


def _amounts_of_last_18_windows(span: Span) -> np.ndarray:
    payments = span.once(period_payments)
    return dymp_formulas.amounts_paid(payments.paid)[-dymp_formulas.WINDOWS :]


def dymp(span: Span) -> np.ndarray:
    payments = span.once(period_payments)
    return payments.by_day(dymp_formulas.dymp(payments.paid, payments.first_price))


def dymp_limit(span: Span) -> np.ndarray:
    """The limit on the window in force, in each day's own shares."""
    limit = dymp_formulas.outlier_limit(span.once(_amounts_of_last_18_windows))
    split_factors = span.workspace.once(RestatedPayments).split_factors_during(span)
    return span.once(period_payments).by_day(limit) / split_factors


def recurrence(span: Span) -> np.ndarray:
    amounts = span.once(_amounts_of_last_18_windows)
    return span.once(period_payments).by_day(score_formulas.recurrence(amounts))


def dividend_cv(span: Span) -> np.ndarray:
    amounts = span.once(_amounts_of_last_18_windows)
    return span.once(period_payments).by_day(score_formulas.coefficient_of_variation(amounts))


def dividend_score(span: Span) -> np.ndarray:
    """Against each day's most liquid assets, which stand in for the next Ibovespa.

    An index does not read this. Its `dividend_score` step applies the same formula to its own universe.
    """
    dymps = span.once(dymp)
    recurrences = span.once(recurrence)
    variations = span.once(dividend_cv)
    trading = span.cut(span.market.panel.quoted) & span.market.equities[span.securities]
    liquidity = span.once(negotiability) * trading

    scores = np.empty(span.shape)
    for day in range(len(scores)):
        universe = trading[day] & (share_before(liquidity[day]) < _IBOVESPA_SHARE)
        scores[day] = score_formulas.dividend_score(dymps[day], recurrences[day], variations[day], universe)
    return scores


METRICS = (
    Metric(
        name="dymp",
        label="DYMP",
        unit=Unit.FRACTION,
        format=".2%",
        family=Family.DYMP,
        look_back=_LOOK_BACK,
        function=dymp,
        published=True,
        line=Line(phrase("Dividend yield"), "DYMP"),
        headline=Headline("DYMP", phrase("weighted moving yield")),
    ),
    Metric(
        name="dymp_limit",
        label=phrase("outlier limit on a year's payments"),
        unit=Unit.REAIS_PER_SHARE,
        format=",.4f",
        family=Family.DYMP,
        look_back=_LOOK_BACK,
        function=dymp_limit,
        published=True,
    ),
    Metric(
        name="recurrence",
        label=phrase("recurrence of payments"),
        unit=Unit.FRACTION,
        format=".1%",
        family=Family.DYMP,
        look_back=_LOOK_BACK,
        function=recurrence,
        published=True,
    ),
    Metric(
        name="dividend_cv",
        label=phrase("variation of payments"),
        unit=Unit.NUMBER,
        format=".3f",
        family=Family.DYMP,
        look_back=_LOOK_BACK,
        function=dividend_cv,
        published=True,
    ),
    Metric(
        name="dividend_score",
        label=phrase("Score Dividendos"),
        unit=Unit.NUMBER,
        format=".3f",
        family=Family.DYMP,
        look_back=_LOOK_BACK,
        function=dividend_score,
        published=True,
    ),
)
