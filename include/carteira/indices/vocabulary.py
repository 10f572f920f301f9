"""The measures that a definition can name: every metric, and a few that depend on the index."""

from typing import Annotated

from pydantic import AfterValidator

from carteira.language import phrase
from carteira.metrics.catalogue import METRICS, names_in
from carteira.metrics.metric import Description, Family, Unit

_OF_THE_INDEX = (
    Description(name="price_history_days", label=phrase("days of price history"), unit=Unit.DAYS, format=",.0f"),
    Description(name="free_float_value", label=phrase("free-float value"), unit=Unit.REAIS, format=",.0f"),
    Description(name="company_value", label=phrase("company's market value"), unit=Unit.REAIS, format=",.0f"),
    Description(name="score", label=phrase("score"), unit=Unit.NUMBER, format=",.2f"),
)
DESCRIPTIONS: dict[str, Description] = {one.name: one for one in (*METRICS.values(), *_OF_THE_INDEX)}
# Each measure's label, for the sentences of an explanation.
MEASURES = {name: description.label for name, description in DESCRIPTIONS.items()}
# Measures that rest on an input which may be an estimate. Reconciliation names it as a likely cause.
SIZE = frozenset({"free_float_value", "company_value"})
FROM_PRIVATE_LIST = frozenset({"score"})
RELATIVE_TO_UNIVERSE = frozenset({"dividend_score"})
# Those for which it names days without a trade count as a cause.
LOWERED_BY_BLANK_DAYS = names_in(Family.LIQUIDITY)


def describe(name: str) -> Description | None:
    """None for the other figures that a composition stores, such as `weight`."""
    return DESCRIPTIONS.get(name)


def _known(name: str) -> str:
    if name not in MEASURES:
        raise ValueError(f"unknown measure {name!r}; choose from {', '.join(MEASURES)}")
    return name


Measure = Annotated[str, AfterValidator(_known)]
