"""What a portfolio holds on each day of a period, and what that is worth at each close."""

from dataclasses import dataclass

import numpy as np

from carteira.indices.holdings import HoldingChange, shares_per_unit
from carteira.indices.levels.formulas import portfolio_value
from carteira.market.market import Market


@dataclass(frozen=True)
class HoldingSpans:
    """Runs of days over which a member keeps its quantity and its ticker. Arrays have one entry per run."""

    security: np.ndarray
    first_row: np.ndarray
    last_row: np.ndarray
    quantity: np.ndarray


class Positions:
    """The matrices have a row for each day from `first` to `last`, and a column for each of `securities`."""

    def __init__(self, market: Market, units: np.ndarray, changes: list[HoldingChange], first: int, last: int) -> None:
        """`units` is the portfolio before the events of row `first`."""
        self._market = market
        self.first = first
        self.last = last

        ever_a_member = units != 0
        for change in changes:
            ever_a_member |= change.units != 0
        self.securities = np.flatnonzero(ever_a_member)
        self._column = np.full(market.count, -1)
        self._column[self.securities] = np.arange(len(self.securities))

        self._opening_units = units[self.securities]
        self._units = np.tile(self._opening_units, (last - first + 1, 1))
        for change in changes:
            self._units[change.event.row - first :] = change.units[self.securities]
        self._quantity = self._units * shares_per_unit(market, slice(first, last + 1), self.securities)

    def has(self, securities: np.ndarray) -> np.ndarray:
        """Whether each is a member on any day."""
        return self._column[securities] >= 0

    def closing_values(self) -> np.ndarray:
        """In R$, one for each day."""
        closes = self._market.prices.price[self.first : self.last + 1, self.securities]
        return portfolio_value(self._quantity, closes)

    def value_on_the_eve(self) -> float:
        """In R$, at the close before the first day: what the portfolio is worth when it takes over."""
        eve = self.first - 1
        quantity = self._opening_units * shares_per_unit(self._market, eve, self.securities)
        return float(portfolio_value(quantity, self._market.prices.price[eve, self.securities]))

    def entitled_shares(self, ex_rows: np.ndarray, securities: np.ndarray) -> np.ndarray:
        """The shares that have a right which goes ex on each row, counted before that day's splits and bonuses."""
        units = self._units[ex_rows - self.first, self._column[securities]]
        return units * shares_per_unit(self._market, ex_rows - 1, securities)

    def spans(self, rename_rows: np.ndarray, renamed: np.ndarray) -> HoldingSpans:
        """`renamed` are the securities that take a new ticker, each on its row of `rename_rows`."""
        begins = np.ones(self._quantity.shape, dtype=bool)
        begins[1:] = self._quantity[1:] != self._quantity[:-1]
        inside = (rename_rows > self.first) & (rename_rows <= self.last) & self.has(renamed)
        begins[rename_rows[inside] - self.first, self._column[renamed[inside]]] = True
        ends = np.ones_like(begins)
        ends[:-1] = begins[1:]

        # Transposed, so that the runs come security by security, and the nth beginning goes with the nth end.
        column, first_day = np.nonzero(begins.T)
        _, last_day = np.nonzero(ends.T)
        quantity = self._quantity[first_day, column]
        is_member = quantity > 0
        return HoldingSpans(
            security=self.securities[column[is_member]],
            first_row=self.first + first_day[is_member],
            last_row=self.first + last_day[is_member],
            quantity=quantity[is_member],
        )
