"""Where B3 takes a measure on another day than the cut-off."""

from dataclasses import dataclass

from carteira.metrics.catalogue import find_metric
from carteira.metrics.metric import Family

_TAKEN_EARLIER = (Family.RETURNS, Family.BETA, Family.DYMP)


@dataclass(frozen=True)
class Timing:
    """Days are trading days."""

    days_before_cutoff: int = 0  # for beta, volatility and DYMP
    yield_days_ahead: int = 0  # for the end of IDIV's yearly windows
    company_value_on_second_preview: bool = False

    def of_metric(self, name: str) -> "Timing":
        """With only the part that concerns this metric."""
        family = find_metric(name).family
        if family in _TAKEN_EARLIER:
            return Timing(days_before_cutoff=self.days_before_cutoff)
        if family is Family.YIELD:
            return Timing(yield_days_ahead=self.yield_days_ahead)
        return ON_THE_CUTOFF


ON_THE_CUTOFF = Timing()
