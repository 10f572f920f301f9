"""What a metric's function is given: some days, some securities, and a memory for work that metrics share."""

from dataclasses import dataclass

import numpy as np

from carteira.market.factors import CumulativeFactor
from carteira.market.market import Market
from carteira.metrics.memory import Memory


@dataclass(eq=False)
class Workspace(Memory):
    """One market, with the work that all its spans share."""

    market: Market
    volatility_around_mean: bool = True


@dataclass(eq=False)
class Span(Memory):
    """Trading days in a row, within one portfolio period and with no change of code after the first.

    A value for a day may use nothing from later days.
    """

    workspace: Workspace
    first_row: int
    last_row: int
    securities: np.ndarray
    # A cut-off counts a payment or a merger from its last cum day, as B3 does. The daily table waits for the ex-day,
    # since that is when a run learns of it, and yesterday's metrics then stay as they were.
    waits_for_ex_day: bool = False
    yield_days_ahead: int = 0

    @property
    def market(self) -> Market:
        return self.workspace.market

    @property
    def rows(self) -> slice:
        return slice(self.first_row, self.last_row + 1)

    @property
    def days(self) -> np.ndarray:
        return self.market.panel.days[self.rows]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.days), len(self.securities)

    def cut(self, matrix: np.ndarray | CumulativeFactor, days_before: int = 0) -> np.ndarray:
        """The span's part of one of the market's day-by-security matrices, with up to `days_before` earlier rows."""
        first_row = max(self.first_row - days_before, 0)
        return matrix[first_row : self.last_row + 1].take(self.securities, axis=1)

    def columns_of(self, securities: np.ndarray) -> np.ndarray:
        """The column of each of `securities` in the span's matrices; -1 for those that it leaves out."""
        columns = np.full(self.market.count, -1)
        columns[self.securities] = np.arange(len(self.securities))
        return columns[securities]
