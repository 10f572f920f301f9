"""Quotes as matrices: one row per trading day, one column per security."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from carteira.calendar import TradingCalendar
from carteira.market.identity import Identity, as_days
from carteira.market.instruments import EQUITIES, SPECIAL_SITUATIONS


@dataclass
class Panel:
    """The last row is the trading day after the last quote: it has no trades, but events already take effect on it."""

    days: np.ndarray  # datetime64[D], with no trading day left out
    held: np.ndarray  # days whose quotes are loaded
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
        number = self.carried(self.distribution)
        rows, securities = np.nonzero((number[1:] > number[:-1]) & (number[:-1] > 0))
        return rows + 1, securities

    def row(self, day: date) -> int:
        """The last trading day up to `day`; -1 before the first."""
        return int(np.searchsorted(self.days, np.datetime64(day, "D"), side="right")) - 1

    def row_from(self, day: date) -> int:
        """The first trading day from `day` on; the number of rows after the last."""
        return int(np.searchsorted(self.days, np.datetime64(day, "D")))

    def rows(self, dates: pd.Series) -> np.ndarray:
        return np.searchsorted(self.days, as_days(dates), side="right") - 1

    def day(self, row: int) -> date:
        return self.days[row].item()

    def latest(self, matrix: np.ndarray, row: int) -> np.ndarray:
        """Each security's value on its last quote up to `row`."""
        return matrix[np.maximum(self.last_quoted[row], 0), np.arange(matrix.shape[1])]

    def carried(self, matrix: np.ndarray) -> np.ndarray:
        """`latest` for every row."""
        return np.take_along_axis(matrix, np.maximum(self.last_quoted, 0), axis=0)


def build_panel(quotes: pd.DataFrame, identity: Identity, calendar: TradingCalendar) -> Panel:
    dates = as_days(quotes.date)
    seen = np.unique(pd.unique(dates.view(np.int64))).view("datetime64[D]")
    first, last_day = (seen[0].item(), seen[-1].item()) if len(seen) else (date(2000, 1, 3),) * 2
    expected = calendar.between(first, calendar.shift(last_day, 1))
    days = np.union1d(seen, np.array(expected, dtype="datetime64[D]"))
    shape = (len(days), identity.count)
    kept = identity.security_of_quote >= 0
    rows = pd.Index(days.view(np.int64)).get_indexer(dates.view(np.int64))
    cells = rows[kept] * shape[1] + identity.security_of_quote[kept]
    # One ticker can trade under two ISINs on a day. Their turnover adds up, and the busier one gives the price.
    twins = np.flatnonzero(np.bincount(cells)[cells] > 1)
    twins = twins[np.lexsort([quotes[column].to_numpy(float)[kept][twins] for column in ("close", "volume")])]

    def last(values: np.ndarray, empty: float) -> np.ndarray:
        matrix = np.full(shape, empty, dtype=values.dtype)
        values = values[kept]
        matrix.reshape(-1)[cells] = values
        matrix.reshape(-1)[cells[twins]] = values[twins]
        return matrix

    def total(column: str) -> np.ndarray:
        values = quotes[column].to_numpy(float, na_value=0)[kept]
        return np.bincount(cells, values, shape[0] * shape[1]).astype(float, copy=False).reshape(shape)

    def labels(column: str) -> tuple[np.ndarray, np.ndarray]:
        coded = quotes[column].astype("category").cat
        return last(coded.codes.to_numpy() + 1, 0), np.array(["", *coded.categories], dtype=object)

    close = last(quotes.close.to_numpy(float), np.nan)
    quoted = close > 0
    ex_mark, ex_marks = labels("ex_mark")
    segment, segments = labels("segment")
    panel = Panel(
        days=days,
        held=np.isin(days, seen) & _has_most_quotes(quoted[:, identity.securities.instrument.isin(EQUITIES)]),
        quoted=quoted,
        last_quoted=np.maximum.accumulate(np.where(quoted, np.arange(len(days), dtype=np.int32)[:, None], -1), axis=0),
        close=np.where(quoted, close, np.nan),
        open=last(quotes.open.to_numpy(np.float32, na_value=np.nan), np.nan),
        trades=total("trades"),
        quantity=total("quantity"),
        volume=total("volume"),
        special=last(quotes.bdi.isin(SPECIAL_SITUATIONS).to_numpy(), False),
        distribution=last(quotes.distribution.to_numpy(np.int16, na_value=0), 0),
        ex_mark=ex_mark,
        ex_marks=ex_marks,
        segment=segment,
        segments=segments,
        other_trades=np.bincount(rows[~kept], quotes.trades[~kept].fillna(0), len(days)),
        other_volume=np.bincount(rows[~kept], quotes.volume[~kept].fillna(0), len(days)),
    )
    panel.special = panel.carried(panel.special)
    return panel


def _has_most_quotes(quoted: np.ndarray) -> np.ndarray:
    """A few imported rows do not make a trading day: everything else would seem to have stood still."""
    counts = pd.Series(quoted.sum(axis=1))
    usual = counts[counts > 0].rolling(20, min_periods=1).max()
    return (counts >= 0.1 * usual.reindex(counts.index, fill_value=0)).to_numpy()
