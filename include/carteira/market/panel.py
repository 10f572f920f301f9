"""Quotes as matrices: one row per trading day, one column per security."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from carteira.market.days import as_days


@dataclass
class Panel:
    """The last row is the trading day after the last quote: it has no trades, but events already take effect on it."""

    days: np.ndarray  # datetime64[D], with no trading day left out
    loaded: np.ndarray  # days whose quotes are loaded
    quoted: np.ndarray
    last_quoted: np.ndarray  # row of the latest quote so far; -1 before the first
    close: np.ndarray  # NaN without a quote
    open: np.ndarray
    trades: np.ndarray  # 0 without a quote
    quantity: np.ndarray
    volume: np.ndarray
    special: np.ndarray  # in a special situation, as of the latest quote
    distribution: np.ndarray  # 0 where unknown
    ex_mark: np.ndarray  # positions in `ex_marks`
    ex_marks: np.ndarray
    segment: np.ndarray  # positions in `segments`
    segments: np.ndarray
    other_trades: np.ndarray  # per day, of paper that no index holds, such as ETFs
    other_volume: np.ndarray

    @property
    def last_row(self) -> int:
        """The last day with quotes."""
        return len(self.days) - 2

    @cached_property
    def new_distributions(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and securities on which the distribution number rose: the first quotes without some right."""
        number = carry_forward(self.distribution, self.quoted)
        rows, securities = np.nonzero((number[1:] > number[:-1]) & (number[:-1] > 0))
        return rows + 1, securities

    def row(self, day: date) -> int:
        """The last trading day up to `day`; -1 before the first."""
        return int(np.searchsorted(self.days, np.datetime64(day, "D"), side="right")) - 1

    def row_from(self, day: date) -> int:
        """The first trading day from `day` on; the number of rows after the last."""
        return int(np.searchsorted(self.days, np.datetime64(day, "D")))

    def rows(self, dates: pd.Series) -> np.ndarray:
        """`row` for each date."""
        return np.searchsorted(self.days, as_days(dates), side="right") - 1

    def ex_rows(self, last_cum_dates: pd.Series) -> np.ndarray:
        """The first trading day after each date."""
        return self.rows(last_cum_dates) + 1

    def first_rows(self, first_dates: pd.Series) -> np.ndarray:
        """`row_from` for each date."""
        return np.searchsorted(self.days, as_days(first_dates))

    def day(self, row: int) -> date:
        return self.days[row].item()

    def latest(self, matrix: np.ndarray, row: int) -> np.ndarray:
        """Each security's value on its last quote up to `row`."""
        return matrix[np.maximum(self.last_quoted[row], 0), np.arange(matrix.shape[1])]


def carry_forward(matrix: np.ndarray, quoted: np.ndarray) -> np.ndarray:
    """A copy in which a day without a quote repeats the day before."""
    carried = matrix.copy()
    for row in range(1, len(carried)):
        np.copyto(carried[row], carried[row - 1], where=~quoted[row])
    return carried
