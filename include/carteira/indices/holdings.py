"""The events that change what a portfolio holds between rebalances, and what each does to it.

Holdings are counted in units: shares of the market's first day, one entry per security. Splits, bonuses and
subscriptions leave units as they are, so only the rarer events here change them.
"""

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from operator import attrgetter

import numpy as np

from carteira.language import phrase
from carteira.market.market import Market

# One position, several, or a run of them.
_Index = int | np.ndarray | slice
_ALL = slice(None)


def shares_per_unit(market: Market, rows: _Index, securities: _Index = _ALL) -> np.ndarray:
    """What one share of the market's first day has become by a row, for a holder who takes up each subscription."""
    return market.prices.split_and_subscription_factor[rows, securities]


class Cause(StrEnum):
    """Why a portfolio's value changed between a close and the next opening. The ledger stores these words."""

    REBALANCE = "rebalance"
    CASH = "cash"
    CAPITAL_RETURN = phrase("capital_return")
    HANDOUT = phrase("handout")
    SUBSCRIPTION = phrase("subscription")
    SPECIAL_SITUATION = phrase("special_situation")
    SUSPENSION = phrase("suspension")
    DELISTING = phrase("delisting")
    MERGER = phrase("merger")
    SPIN_OFF = phrase("spin_off")
    FLOAT_CHANGE = phrase("float_change")
    REINVESTMENT = "reinvestment"


@dataclass(frozen=True)
class HoldingEvent(ABC):
    """Takes effect between the close before `row` and its opening."""

    row: int
    security: int
    cause: Cause

    @property
    def eve(self) -> int:
        return self.row - 1

    def concerns(self, units: np.ndarray) -> bool:
        return bool(units[self.security] > 0)

    @abstractmethod
    def apply(self, market: Market, units: np.ndarray) -> float:
        """Change `units` in place. Returns the R$ that this adds to the portfolio, at the eve's closes."""

    def _shares(self, market: Market, units: np.ndarray) -> float:
        return float(units[self.security] * shares_per_unit(market, self.eve, self.security))

    def _worth(self, market: Market, units: np.ndarray) -> float:
        return self._shares(market, units) * market.prices.price[self.eve, self.security]

    def _set_holding(self, market: Market, units: np.ndarray, holding: float) -> float:
        """Buy or sell at the eve's close until the portfolio has `holding` units. Returns the R$ added."""
        before = self._worth(market, units)
        units[self.security] = holding
        return self._worth(market, units) - before


@dataclass(frozen=True)
class Exit(HoldingEvent):
    """A special situation, a suspension or a delisting: the asset leaves at its last close, and nobody replaces it."""

    def apply(self, market: Market, units: np.ndarray) -> float:
        return self._set_holding(market, units, 0)


@dataclass(frozen=True)
class Rescaling(HoldingEvent):
    """An offering, or a dividend reinvested in its payer: the holding is multiplied by `factor`."""

    factor: float

    def apply(self, market: Market, units: np.ndarray) -> float:
        return self._set_holding(market, units, units[self.security] * self.factor)


@dataclass(frozen=True, kw_only=True)
class Restatement(HoldingEvent):
    """One of B3's later snapshots gives the holding outright, also for an asset that was not a member."""

    units: float
    cause: Cause = Cause.FLOAT_CHANGE

    def concerns(self, units: np.ndarray) -> bool:
        return super().concerns(units) or self.units > 0

    def apply(self, market: Market, units: np.ndarray) -> float:
        return self._set_holding(market, units, self.units)


@dataclass(frozen=True, kw_only=True)
class Succession(HoldingEvent):
    """Holders receive `ratio` shares of `successor` for each of theirs."""

    successor: int
    ratio: float  # NaN where no source states it

    def units_received(self, market: Market, units: np.ndarray) -> float:
        shares = self._shares(market, units) * self.ratio
        return float(shares / shares_per_unit(market, self.row, self.successor))


@dataclass(frozen=True, kw_only=True)
class SpinOff(Succession):
    """The new asset joins its parent in the portfolio."""

    cause: Cause = Cause.SPIN_OFF

    def apply(self, market: Market, units: np.ndarray) -> float:
        units[self.successor] += self.units_received(market, units)
        return self._shares(market, units) * self._value_per_share(market)

    def _value_per_share(self, market: Market) -> float:
        """What the parent's ex-theoretical price lost, and the portfolio gets back as the new asset."""
        of_the_day = [one for one in market.handouts if one.row == self.row and one.security == self.security]
        return float(np.nansum([one.value for one in of_the_day if one.issued == self.successor]))


@dataclass(frozen=True, kw_only=True)
class Merger(Succession):
    """A merger or a conversion. The holding converts if the successor may be a member; otherwise it leaves."""

    successor_inherits: bool  # whether the successor takes the asset's place even if it is not a member
    cause: Cause = Cause.MERGER

    def converts(self, units: np.ndarray) -> bool:
        return self.successor_inherits or bool(units[self.successor] > 0)

    def apply(self, market: Market, units: np.ndarray) -> float:
        price = market.prices.price[self.eve, self.successor]
        if not (self.converts(units) and price > 0):
            return self._set_holding(market, units, 0)

        worth = self._worth(market, units)
        unit_price = float(shares_per_unit(market, self.eve, self.successor)) * price
        received = worth / unit_price if np.isnan(self.ratio) else self.units_received(market, units)
        units[self.security] = 0
        units[self.successor] += received
        if not market.panel.quoted[self.eve, self.successor]:
            # A successor that did not trade on the eve has no price to set against the old one.
            return 0.0
        return received * unit_price - worth


@dataclass(frozen=True)
class HoldingChange:
    """What one event did to one portfolio."""

    event: HoldingEvent
    value: float  # R$ added to the portfolio, at the eve's closes
    units: np.ndarray  # after it


def carry(market: Market, units: np.ndarray, events: Iterable[HoldingEvent]) -> Iterator[HoldingChange]:
    """Apply in turn the events that concern the portfolio."""
    for event in events:
        if event.concerns(units):
            units = units.copy()
            value = event.apply(market, units)
            yield HoldingChange(event, float(value), units)


def units_after(market: Market, units: np.ndarray, events: Iterable[HoldingEvent]) -> np.ndarray:
    for change in carry(market, units, events):
        units = change.units
    return units


_ROW = attrgetter("row")


def by_row(events: Iterable[HoldingEvent]) -> list[HoldingEvent]:
    """Events of one day keep their order."""
    return sorted(events, key=_ROW)


def between(events: list[HoldingEvent], first: int, last: int) -> list[HoldingEvent]:
    """The events from row `first` to row `last`, out of a list that is in order of row."""
    return events[bisect_left(events, first, key=_ROW) : bisect_right(events, last, key=_ROW)]
