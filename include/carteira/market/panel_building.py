"""Spreads the quote rows over the panel's matrices."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date

import numpy as np
import pandas as pd

from carteira.calendar import TradingCalendar
from carteira.market.identity import Identity
from carteira.market.instruments import SPECIAL_SITUATIONS
from carteira.market.panel import Panel, carry_forward
from carteira.market.quotes import Quotes

# A market with no quotes still has a panel, which starts on this trading day.
_ANY_DAY = date(2000, 1, 3)
# A day counts as loaded if it has this share of the quotes of the fullest of the latest days.
_LEAST_SHARE_OF_QUOTES = 0.1
_LATEST_DAYS = 20


def build_panel(quotes: Quotes, identity: Identity, calendar: TradingCalendar) -> Panel:
    days = _trading_days(quotes.days, calendar)
    cells = _Cells(quotes, days, identity)
    rows = quotes.rows

    # The matrices do not depend on one another, so a second thread fills those of turnover.
    with ThreadPoolExecutor(max_workers=1) as second_core:
        trades = second_core.submit(cells.totals, rows.trades)
        quantity = second_core.submit(cells.totals, rows.quantity)
        volume = second_core.submit(cells.totals, rows.volume)

        close = cells.of_busiest(quotes.close, np.nan)
        quoted = close > 0
        close[~quoted] = np.nan
        special = cells.of_busiest(_is_special(rows.bdi), False)
        ex_mark, ex_marks = cells.labels(rows.ex_mark)
        segment, segments = cells.labels(rows.segment)
        return Panel(
            days=days,
            loaded=np.isin(days, quotes.days) & _has_most_quotes(quoted & identity.equities),
            quoted=quoted,
            last_quoted=_last_quoted(quoted),
            close=close,
            open=cells.of_busiest(rows.open.to_numpy(np.float32, na_value=np.nan), np.nan),
            special=carry_forward(special, quoted),
            distribution=cells.of_busiest(_zero_if_missing(rows.distribution).astype(np.int16), 0),
            ex_mark=ex_mark,
            ex_marks=ex_marks,
            segment=segment,
            segments=segments,
            other_trades=cells.daily_totals_of_others(rows.trades),
            other_volume=cells.daily_totals_of_others(rows.volume),
            trades=trades.result(),
            quantity=quantity.result(),
            volume=volume.result(),
        )


class _Cells:
    """Where each quote goes in a matrix.

    One ticker can trade under two ISINs on a day. Their turnover adds up, and the busier one gives the price.
    """

    def __init__(self, quotes: Quotes, days: np.ndarray, identity: Identity) -> None:
        self._shape = (len(days), identity.count)
        self._size = len(days) * identity.count
        securities = identity.of_quotes(quotes)
        row_of_day = np.searchsorted(days, quotes.days)
        self._others = np.flatnonzero(securities < 0)
        self._rows_of_others = row_of_day[quotes.day_numbers[self._others]]

        self._cells = (row_of_day * identity.count)[quotes.day_numbers]
        self._cells += securities
        # The quotes of no security go to a spare cell after the last, which saves filtering every column.
        self._cells[self._others] = self._size

        twins = self._twins()
        self._twins_busiest_last = twins[np.lexsort([quotes.close[twins], quotes.volume[twins]])]

    def of_busiest(self, values: np.ndarray, empty: float) -> np.ndarray:
        flat = np.full(self._size + 1, empty, dtype=values.dtype)
        flat[self._cells] = values
        flat[self._cells[self._twins_busiest_last]] = values[self._twins_busiest_last]
        return self._as_matrix(flat)

    def totals(self, column: pd.Series) -> np.ndarray:
        flat = np.bincount(self._cells, _zero_if_missing(column), self._size + 1)
        return self._as_matrix(flat.astype(float, copy=False))

    def labels(self, column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
        """A matrix of positions in a list of labels, and that list. The first label is the empty one."""
        coded = column.astype("category").array
        return self.of_busiest(coded.codes + 1, 0), np.array(["", *coded.categories], dtype=object)

    def daily_totals_of_others(self, column: pd.Series) -> np.ndarray:
        values = _zero_if_missing(column.iloc[self._others])
        return np.bincount(self._rows_of_others, values, self._shape[0])

    def _twins(self) -> np.ndarray:
        """The quotes that share their cell with another."""
        counts = np.zeros(self._size + 1, dtype=np.uint8)
        np.add.at(counts, self._cells, np.uint8(1))
        counts[self._size] = 0
        return np.flatnonzero(counts[self._cells] > 1)

    def _as_matrix(self, flat: np.ndarray) -> np.ndarray:
        return flat[: self._size].reshape(self._shape)


def _trading_days(quoted_days: np.ndarray, calendar: TradingCalendar) -> np.ndarray:
    """From the first quote to the trading day after the last, with any closed day that has quotes."""
    first = quoted_days[0].item() if len(quoted_days) else _ANY_DAY
    last = quoted_days[-1].item() if len(quoted_days) else _ANY_DAY
    expected = calendar.between(first, calendar.shift(last, 1))
    return np.union1d(quoted_days, np.array(expected, dtype="datetime64[D]"))


def _zero_if_missing(column: pd.Series) -> np.ndarray:
    # Filling copies the whole column, even if nothing is missing.
    return column.fillna(0).to_numpy() if column.hasnans else column.to_numpy()


def _is_special(groups: pd.Series) -> np.ndarray:
    return np.isin(_zero_if_missing(groups), np.array(SPECIAL_SITUATIONS, dtype=np.int8), kind="sort")


def _last_quoted(quoted: np.ndarray) -> np.ndarray:
    rows = np.arange(len(quoted), dtype=np.int32)
    own_row = np.where(quoted, rows[:, None], -1)
    return np.maximum.accumulate(own_row, axis=0, out=own_row)


def _has_most_quotes(quoted: np.ndarray) -> np.ndarray:
    """A few imported rows do not make a trading day: everything else would seem to have stood still."""
    counts = pd.Series(quoted.sum(axis=1))
    usual = counts[counts > 0].rolling(_LATEST_DAYS, min_periods=1).max()
    return (counts >= _LEAST_SHARE_OF_QUOTES * usual.reindex(counts.index, fill_value=0)).to_numpy()
