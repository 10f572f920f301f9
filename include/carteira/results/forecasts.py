"""What is stored of a forecast: its evening, and each asset's chances."""

from dataclasses import dataclass
from datetime import date

from carteira.forecasting.doubt import DOUBT, in_doubt
from carteira.language import phrase

EVEN = 0.5
_LEAST_SHOWN = 0.01
DOUBT_SPAN = phrase("{low:.0%} to {high:.0%}", low=DOUBT, high=1 - DOUBT)
# The columns of `Evening`, in a query of `forecasts`.
EVENING_COLUMNS = """as_of, period, cutoff_date,
    (SELECT count(*) FROM trading_days WHERE date > as_of AND date <= cutoff_date) AS days_left"""


@dataclass(frozen=True, kw_only=True)
class Evening:
    """When a forecast was made, and for which cut-off."""

    as_of: date
    period: str
    cutoff_date: date | None = None  # None if it takes `as_of` as the cut-off, as those of earlier releases do
    days_left: int = 0  # trading days after `as_of`, up to the cut-off

    @property
    def basis(self) -> str:
        """In words that follow "forecast"."""
        if self.cutoff_date is None:
            return phrase("as if the cut-off were {day}", day=self.as_of)
        if not self.days_left:
            return phrase(
                "as of {day}: our third preview (cut-off {cutoff}) and the events since",
                day=self.as_of,
                cutoff=self.cutoff_date,
            )
        days = phrase("1 trading day") if self.days_left == 1 else phrase("{days} trading days", days=self.days_left)
        return phrase(
            "as of {day}, {days} before the cut-off of {cutoff}", day=self.as_of, days=days, cutoff=self.cutoff_date
        )


@dataclass(frozen=True)
class StoredTippingPoint:
    """The column `tipping_point`."""

    measure: str
    driver: str  # daily_volume, dividend, volatility or price
    needed: float | None  # None if no value would take the asset across
    expected: float
    in_if_above: bool


def is_in_doubt(probability: float | None) -> bool:
    return probability is not None and in_doubt(probability)


def percent(probability: float | None) -> str:
    """Never 0% or 100%: a simulation cannot rule anything out. Empty if there is no probability."""
    if probability is None:
        return ""
    if probability < _LEAST_SHOWN:
        return "<1%"
    if probability > 1 - _LEAST_SHOWN:
        return ">99%"
    return f"{probability:.0%}"
