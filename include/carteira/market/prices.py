"""Each security's price and return on each day, and what its share events do to a number of shares."""

from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from carteira.market.adjustments import Adjustments
from carteira.market.ex_price import daily_return
from carteira.market.factors import CumulativeFactor
from carteira.market.panel import Panel

# After this many days without a trade the carried price says nothing, and returns stop until trading resumes.
STALE_AFTER_DAYS = 20


class Prices:
    """`price` and `returns` are matrices like the panel's.

    `price` is the last close, taken ex any events since; NaN before the first quote. `returns` is that price over the
    day's ex-theoretical price, less 1. `adjustments` and `conversions` are those of `Adjustments`.
    """

    def __init__(self, panel: Panel, adjustments: Adjustments) -> None:
        self.adjustments = adjustments.rows
        self.conversions = adjustments.conversions
        self.price, self.returns = _prices_and_returns(panel, adjustments.rows)

    @cached_property
    def split_factor(self) -> CumulativeFactor:
        """The shares that one share of the first day has become for free, through splits, bonuses and conversions.

        It restates a price or a traded quantity in another day's shares.
        """
        return self._accumulate(self.adjustments.shares_after)

    @cached_property
    def split_and_subscription_factor(self) -> CumulativeFactor:
        """The same for a holder who also pays for each advantageous subscription, as B3's indices do.

        It is what an index's theoretical quantity, or a free float, grows by.
        """
        return self._accumulate(self.adjustments.shares_after + self.adjustments.offered)

    def carry(
        self, quantities: np.ndarray, from_row: int, to_row: int, securities: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """What an index's quantities of one day become on another, earlier or later."""
        factor = self.split_and_subscription_factor
        return quantities * factor[to_row, securities] / factor[from_row, securities]

    def _accumulate(self, ratios: pd.Series) -> CumulativeFactor:
        rows = self.adjustments.row.to_numpy()
        securities = self.adjustments.security.to_numpy()
        return CumulativeFactor(self.price.shape, rows, securities, ratios.to_numpy())


def _prices_and_returns(panel: Panel, adjustments: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Day by day, since each day starts from the price that the day before left."""
    securities = adjustments.security.to_numpy()
    ex_prices = adjustments.ex.to_numpy()
    first_of_day = np.searchsorted(adjustments.row, np.arange(len(panel.days) + 1)).tolist()

    price = np.empty_like(panel.close)
    returns = np.empty_like(panel.close)
    price[0] = panel.close[0]
    for row, (first, stop) in enumerate(pairwise(first_of_day[1:]), start=1):
        ex_price = price[row - 1].copy()
        ex_price[securities[first:stop]] = ex_prices[first:stop]
        price[row] = np.where(panel.quoted[row], panel.close[row], ex_price)
        returns[row] = daily_return(price[row], ex_price)
        is_stale = panel.last_quoted[row - 1] <= row - 1 - STALE_AFTER_DAYS
        returns[row][is_stale] = np.nan

    # A day that is not loaded is no day without trades: neither it nor the next has a daily return.
    follows_a_loaded_day = np.append(False, panel.loaded[:-1])
    returns[~(panel.loaded & follows_a_loaded_day)] = np.nan
    return price, returns
