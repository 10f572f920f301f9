"""Trades and volume as liquidity counts them: wrapped counts repaired, and quotes without turnover filled in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from carteira.metrics import trade_counts
from carteira.metrics.span import Workspace

# A quote without turnover gets the asset's mean share of the market over this many earlier days with turnover.
_FILL_DAYS = 60


@dataclass(frozen=True)
class Cells:
    """A few cells of a day-by-security matrix."""

    rows: np.ndarray
    securities: np.ndarray
    values: np.ndarray

    @classmethod
    def joined(cls, parts: list["Cells"]) -> "Cells":
        no_positions = np.empty(0, dtype=int)
        return cls(
            np.concatenate([no_positions, *(part.rows for part in parts)]),
            np.concatenate([no_positions, *(part.securities for part in parts)]),
            np.concatenate([np.empty(0), *(part.values for part in parts)]),
        )

    def within(self, rows: slice) -> "Cells":
        inside = (self.rows >= rows.start) & (self.rows < rows.stop)
        return Cells(self.rows[inside], self.securities[inside], self.values[inside])


class Turnover:
    def __init__(self, workspace: Workspace) -> None:
        self._market = workspace.market
        self._repairs = Cells.joined([])
        self._repaired_from = len(self._market.panel.days)

    def trades(self, rows: slice) -> np.ndarray:
        return _patched(self._market.panel.trades, rows, self.repairs(rows.start), self._filled_trades)

    def volume(self, rows: slice) -> np.ndarray:
        return _patched(self._market.panel.volume, rows, self._filled_volume)

    def repairs(self, first_row: int) -> Cells:
        """The true counts, where COTAHIST's wrapped. Finding them is slow, so it goes only as far back as asked."""
        if first_row < self._repaired_from:
            earlier = self._find_repairs(slice(first_row, self._repaired_from))
            self._repairs = Cells.joined([earlier, self._repairs])
            self._repaired_from = first_row
        return self._repairs.within(slice(first_row, len(self._market.panel.days)))

    def _find_repairs(self, rows: slice) -> Cells:
        panel = self._market.panel
        start = max(rows.start - trade_counts.LOOK_BACK_DAYS, 0)
        read = slice(start, rows.stop)
        busy = self._busy_securities
        printed = panel.trades[read, busy].astype(float)
        quantity = panel.quantity[read, busy] / self._market.prices.split_factor[read, busy]
        counts = trade_counts.unwrap(printed, quantity, self._suspect[read] & (printed > 0))
        days, columns = np.nonzero(counts != printed)
        return Cells(days + start, busy[columns], counts[days, columns]).within(rows)

    @cached_property
    def _busy_securities(self) -> np.ndarray:
        return np.flatnonzero(self._market.panel.trades.max(axis=0) >= trade_counts.BUSY)

    @cached_property
    def _suspect(self) -> np.ndarray:
        """For each busy security, the days whose count may have wrapped. One that a user stated has not."""
        market = self._market
        busy = self._busy_securities
        suspect = trade_counts.can_wrap(market.panel.trades[:, busy])
        stated = market.inputs.stated_trades
        securities = market.identity.of_tickers(stated.ticker, stated.date)
        is_busy = np.isin(securities, busy)
        suspect[market.panel.rows(stated.date)[is_busy], np.searchsorted(busy, securities[is_busy])] = False
        return suspect

    @cached_property
    def _filled_trades(self) -> Cells:
        return _fill_gaps(self._market.panel.trades, self._market.panel.quoted)

    @cached_property
    def _filled_volume(self) -> Cells:
        return _fill_gaps(self._market.panel.volume, self._market.panel.quoted)


def _patched(matrix: np.ndarray, rows: slice, *patches: Cells) -> np.ndarray:
    """A copy of some rows, with the patches' values in place of their own."""
    values = matrix[rows].astype(float)
    for patch in patches:
        cells = patch.within(rows)
        values[cells.rows - rows.start, cells.securities] = cells.values
    return values


def _fill_gaps(values: np.ndarray, quoted: np.ndarray) -> Cells:
    """For each quote whose figure is zero, the asset's recent share of the market times that day's total."""
    market_total = values.sum(axis=1, dtype=float)
    gaps = quoted & (values == 0)
    filled = []
    for security in np.flatnonzero(gaps.any(axis=0)):
        known_rows = np.flatnonzero(values[:, security] > 0)
        shares = values[known_rows, security] / market_total[known_rows]
        summed_shares = np.append(0, np.cumsum(shares))

        gap_rows = np.flatnonzero(gaps[:, security])
        end = np.searchsorted(known_rows, gap_rows)
        start = np.maximum(end - _FILL_DAYS, 0)
        recent_share = (summed_shares[end] - summed_shares[start]) / np.maximum(end - start, 1)
        filled.append(Cells(gap_rows, np.full(len(gap_rows), security), recent_share * market_total[gap_rows]))
    return Cells.joined(filled)
