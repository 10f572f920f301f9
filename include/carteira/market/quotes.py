"""The quote rows, indexed by day and by ticker. There are millions, so they are sorted once and never scanned again."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class History:
    """One ticker's quotes in date order. Of two on one day, the busier comes last."""

    days: np.ndarray
    close: np.ndarray
    volume: np.ndarray

    def between(self, first: date, last: date) -> "History":
        """From `first` to `last`, both included."""
        start = np.searchsorted(self.days, np.datetime64(first))
        stop = np.searchsorted(self.days, np.datetime64(last), side="right")
        return History(self.days[start:stop], self.close[start:stop], self.volume[start:stop])

    def __len__(self) -> int:
        return len(self.days)


class Quotes:
    """A position is a quote's place in `rows`."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows = rows
        day_numbers, dates = pd.factorize(rows.date.to_numpy(), sort=True)
        self.days = dates.astype("datetime64[D]")  # each day with a quote, once
        self.day_numbers = day_numbers.astype(np.min_scalar_type(len(dates)))  # each quote's place in `days`

        tickers = rows.ticker.astype("category").array
        # Quotes are usually stored in date order, which saves half of the sorting.
        is_in_date_order = bool((self.day_numbers[:-1] <= self.day_numbers[1:]).all())
        sort_keys = [tickers.codes] if is_in_date_order else [self.day_numbers, tickers.codes]
        by_ticker_and_day = np.lexsort(sort_keys)
        ends = np.cumsum(np.bincount(tickers.codes, minlength=len(tickers.categories)))
        groups = np.split(by_ticker_and_day, ends[:-1])
        self._positions = {
            ticker: group for ticker, group in zip(tickers.categories, groups, strict=False) if len(group)
        }
        self.close = rows.close.to_numpy(float)
        self.volume = rows.volume.to_numpy(float, na_value=np.nan)

    @property
    def tickers(self) -> list[str]:
        return list(self._positions)

    def positions_of(self, ticker: str) -> np.ndarray:
        """In date order; empty for a ticker that was never quoted."""
        return self._positions.get(ticker, np.array([], dtype=np.int64))

    def positions_between(self, ticker: str, first: np.datetime64, last: np.datetime64) -> np.ndarray:
        """From `first` to `last`, both included."""
        positions = self.positions_of(ticker)
        if not len(positions) or (first <= self.days[0] and self.days[-1] <= last):
            return positions
        days = self.days_at(positions)
        return positions[(first <= days) & (days <= last)]

    def days_at(self, positions: np.ndarray) -> np.ndarray:
        return self.days[self.day_numbers[positions]]

    def history(self, ticker: str) -> History:
        positions = self.positions_of(ticker)
        positions = positions[np.lexsort([self.volume[positions], self.day_numbers[positions]])]
        return History(self.days_at(positions), self.close[positions], self.volume[positions])

    def is_quoted(self, ticker: str, day: date) -> bool:
        return bool((self.days_at(self.positions_of(ticker)) == np.datetime64(day)).any())
