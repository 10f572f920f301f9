"""The flows of one evening. A value is in R$ at that evening's closes: positive to buy, and negative to sell.

Each flow has two figures. `expected_` is the mean over the forecast's scenarios, so a name in doubt counts by its
probability. `forecast_` is what is traded if the forecast portfolio comes true.
"""

from dataclasses import dataclass, replace
from datetime import date

from carteira.reports.assets import Move
from carteira.results.forecasts import is_in_doubt


@dataclass(frozen=True, kw_only=True)
class Part:
    """One index's part in one asset's flow."""

    index_code: str
    security: str
    close: float
    tracked: float  # the R$ that track the index
    probability: float | None
    outgoing_weight: float
    forecast_weight: float
    expected_weight: float
    weight_low: float | None  # as a member
    weight_high: float | None

    @property
    def move(self) -> Move:
        if self.forecast_weight:
            return Move.STAYS if self.outgoing_weight else Move.ENTERS
        return Move.LEAVES if self.outgoing_weight else Move.OUT

    @property
    def enters_or_leaves(self) -> bool:
        return self.move in (Move.ENTERS, Move.LEAVES)

    @property
    def is_in_doubt(self) -> bool:
        return is_in_doubt(self.probability)

    @property
    def expected_value(self) -> float:
        return self._value_at(self.expected_weight)

    @property
    def forecast_value(self) -> float:
        return self._value_at(self.forecast_weight)

    @property
    def value_if_in(self) -> float | None:
        """At its mean weight as a member. None where no scenario has it in."""
        return self._value_at(self.expected_weight / self.probability) if self.probability else None

    @property
    def value_if_out(self) -> float:
        return self._value_at(0)

    def _value_at(self, weight: float) -> float:
        return self.tracked * (weight - self.outgoing_weight)


@dataclass(frozen=True, kw_only=True)
class IndexFlows:
    """One index's parts. They add up to zero, since its sales pay for its purchases."""

    index_code: str
    tracked: float
    outgoing: str  # whose portfolio is in force: a key of PORTFOLIOS
    last_error: float | None  # the active share of our last portfolio that was compared with B3's
    parts: list[Part]
    caveats: list[str]

    @property
    def expected_purchases(self) -> float:
        return sum(max(part.expected_value, 0) for part in self.parts)

    @property
    def forecast_purchases(self) -> float:
        return sum(max(part.forecast_value, 0) for part in self.parts)

    @property
    def forecast_turnover(self) -> float:
        """One way."""
        return self.forecast_purchases / self.tracked


@dataclass(frozen=True, kw_only=True)
class AssetFlow:
    """One asset's flow, in which one index's sale offsets another's purchase."""

    security: str
    ticker: str
    name: str | None
    close: float
    average_volume: float | None  # R$ a day
    parts: list[Part]  # the largest first

    @property
    def expected_value(self) -> float:
        return sum(part.expected_value for part in self.parts)

    @property
    def expected_shares(self) -> int:
        return round(self.expected_value / self.close)

    @property
    def expected_days_of_volume(self) -> float | None:
        return self._days_of_volume(self.expected_value)

    @property
    def forecast_value(self) -> float:
        return sum(part.forecast_value for part in self.parts)

    @property
    def forecast_shares(self) -> int:
        return round(self.forecast_value / self.close)

    @property
    def forecast_days_of_volume(self) -> float | None:
        return self._days_of_volume(self.forecast_value)

    def part_of(self, index_code: str) -> Part | None:
        return next((part for part in self.parts if part.index_code == index_code), None)

    def only(self, part: Part) -> "AssetFlow":
        return replace(self, parts=[part])

    def _days_of_volume(self, value: float) -> float | None:
        return abs(value) / self.average_volume if self.average_volume else None


@dataclass(frozen=True, kw_only=True)
class Flows:
    as_of: date
    period: str
    start_date: date
    volume_days: int
    indices: list[IndexFlows]  # those that are summed
    left_out: dict[str, str]  # by index code, why its money is not in the sums
    assets: list[AssetFlow]  # the largest expected purchase first, and the largest expected sale last
    synthetic: bool
    warnings: list[str]

    @property
    def tracked(self) -> float:
        return sum(index.tracked for index in self.indices)

    @property
    def expected_purchases(self) -> float:
        """Of the assets listed, after offsetting."""
        return sum(max(asset.expected_value, 0) for asset in self.assets)

    @property
    def forecast_purchases(self) -> float:
        return sum(max(asset.forecast_value, 0) for asset in self.assets)
