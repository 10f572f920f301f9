"""The Índice de Negociabilidade (IN), presence and average price, over the last three portfolios."""

from functools import cached_property

import numpy as np

from carteira.market.market import Market
from carteira.metrics import trade_counts

LOOK_BACK_PERIODS = 3
# B3 is understood to leave cross trades (negócios diretos) out of the IN, and COTAHIST does not mark them. They are
# large, so a day's volume counts up to this many times the market's average trade per trade. The figure is fitted.
BLOCK_TRADE_MULTIPLE = 2.5


def daily_negotiability(trade_share: np.ndarray, volume_share: np.ndarray) -> np.ndarray:
    """(n / N) ^ 1/3 x (v / V) ^ 2/3."""
    return np.cbrt(trade_share * volume_share**2)


def _ratio(top: np.ndarray, bottom: np.ndarray, otherwise: float = 0.0) -> np.ndarray:
    shape = np.broadcast_shapes(top.shape, bottom.shape)
    return np.divide(top, bottom, out=np.full(shape, otherwise), where=bottom > 0)


class Liquidity:
    def __init__(self, market: Market) -> None:
        self.market = market
        self._counts = market.panel.trades.copy()
        self._repaired_from = len(market.panel.days)

    def trades(self, first_row: int) -> np.ndarray:
        """Trade counts, repaired from `first_row` on. Repairing is slow, so it goes only as far back as asked."""
        if first_row < self._repaired_from:
            panel, start = self.market.panel, max(first_row - trade_counts.LOOK_BACK_DAYS, 0)
            suspect = trade_counts.can_wrap(panel.trades)
            stated = self.market.inputs.stated_trades
            securities = self.market.identity.of_tickers(stated.ticker, stated.date)
            suspect[panel.rows(stated.date)[securities >= 0], securities[securities >= 0]] = False
            busy = np.flatnonzero(suspect.any(axis=0))
            span = slice(start, self._repaired_from), busy
            quantity = panel.quantity[span] / self.market.prices.split_factor[span]
            counts = trade_counts.unwrap(panel.trades[span], quantity, suspect[span])
            self._counts[first_row : self._repaired_from, busy] = counts[first_row - start :]
            self._repaired_from = first_row
        return self._counts

    @cached_property
    def _fillers(self) -> tuple[np.ndarray, np.ndarray]:
        panel = self.market.panel
        return trade_counts.gap_fillers(panel.trades, panel.quoted), trade_counts.gap_fillers(
            panel.volume, panel.quoted
        )

    def window_start(self, row: int, periods: int = LOOK_BACK_PERIODS) -> int:
        schedule, panel = self.market.schedule, self.market.panel
        return panel.row_from(schedule.start(schedule.shift(schedule.period_of(panel.day(row)), 1 - periods)))

    def measures(self, first: int, last: int, once_ex: bool = False) -> dict[str, np.ndarray]:
        """Rows `first` to `last`, which lie in one period and have no succession after the first.

        A merger passes its trading history on from the old code's last day, or with `once_ex` from the day after.
        """
        panel, start = self.market.panel, self.window_start(first)
        window, wanted = slice(start, last + 1), slice(first - start, None)
        trades = self.trades(start)[window] + self._fillers[0][window]
        volume = panel.volume[window] + self._fillers[1][window]
        market_trades = (trades.sum(axis=1) + panel.other_trades[window])[:, None]
        market_volume = (volume.sum(axis=1) + panel.other_volume[window])[:, None]
        equities = self.market.equities
        average_trade = _ratio(volume[:, equities].sum(axis=1), trades[:, equities].sum(axis=1))[:, None]
        small_volume = np.minimum(volume, BLOCK_TRADE_MULTIPLE * average_trade * trades)
        market_small_volume = (small_volume.sum(axis=1) + panel.other_volume[window])[:, None]
        quoted = panel.quoted[window].copy()
        spun_off = np.zeros(self.market.count, dtype=bool)
        for change in self._changes(start, first, once_ex):
            before = slice(0, change.row - start)
            spun_off[change.new] |= change.kind == "spin_off"
            for matrix in (trades, volume, small_volume, quoted):
                if change.old == change.new and not change.trading_history:
                    matrix[before, change.new] = 0
                elif change.old != change.new and change.trading_history:
                    matrix[before, change.new] += matrix[before, change.old]

        def so_far(values: np.ndarray) -> np.ndarray:
            if first == last:
                return values.sum(axis=0, keepdims=True, dtype=float)
            return np.cumsum(values, axis=0, dtype=float)[wanted]

        held = panel.held[window, None]
        # Leaving a special situation is a new start (Comunicado Externo 006/2011-DT).
        rows = np.arange(len(quoted), dtype=np.int16)[:, None]
        restart = np.maximum.accumulate(np.where(panel.special[window], rows + 1, 0), axis=0)[wanted]
        listed = np.maximum(restart, np.where(quoted.any(axis=0), quoted.argmax(axis=0), len(quoted)))

        def since_listing(values: np.ndarray) -> np.ndarray:
            total = np.cumsum(np.broadcast_to(values, quoted.shape), axis=0, dtype=np.int16)
            earlier = np.take_along_axis(total, np.maximum(listed - 1, 0), axis=0) * (listed > 0)
            return np.maximum(total[wanted] - earlier, 0).astype(float)

        left_on = np.where(panel.special[first : last + 1], 0, restart)

        def since_leaving(values: np.ndarray) -> np.ndarray:
            """`so_far`, without the days up to the end of a special situation."""
            totals = so_far(values)
            for security in np.flatnonzero(left_on.any(axis=0)):
                dropped = np.append(0, np.cumsum(values[:, security], dtype=float))[left_on[:, security]]
                totals[:, security] = np.maximum(totals[:, security] - dropped, 0)
            return totals

        days, own_days = so_far(held), since_listing(held)
        # A spin-off is judged on its own days; an offering's days before listing count as zeros.
        counted = np.where(spun_off, own_days, days)
        trade_share = _ratio(trades, market_trades)

        def negotiability(volume_share: np.ndarray) -> np.ndarray:
            return _ratio(since_leaving(daily_negotiability(trade_share, volume_share)), counted)

        return {
            "negotiability": negotiability(_ratio(volume, market_volume)),
            "negotiability_ex_blocks": negotiability(_ratio(small_volume, market_small_volume)),
            "volume_share": _ratio(_ratio(since_leaving(volume), so_far(market_volume)) * days, counted),
            "daily_volume": _ratio(so_far(volume), np.where(restart > 0, days, own_days)),
            "presence": _ratio(since_leaving(quoted), days),
            "presence_since_listing": _ratio(since_listing(quoted), own_days),
            "listed_before_last_rebalance": ((listed + start < self.window_start(first, 1)) | spun_off).astype(float),
            "two_trade_presence": _ratio(since_leaving(trades >= 2), days),
            "average_price": self._average_price(first, last),
        }

    def _changes(self, start: int, row: int, once_ex: bool) -> list:
        changes = self.market.changes
        ends_tonight = (changes.row == row + 1) & (changes.old != changes.new) & (changes.kind != "spin_off")
        done = changes.row <= row if once_ex else (changes.row <= row) | ends_tonight
        return list(changes[(changes.row > start) & done].itertuples())

    def _average_price(self, first: int, last: int) -> np.ndarray:
        """R$ traded over shares traded in the portfolio in force, in each day's shares; without turnover, the price."""
        panel, prices, start = self.market.panel, self.market.prices, self.window_start(first, 1)
        window, wanted = slice(start, last + 1), slice(first - start, None)
        quantity, factor = panel.quantity[window], prices.split_factor[window]
        money = np.where(panel.volume[window] > 0, panel.volume[window], quantity * np.nan_to_num(panel.close[window]))
        shares = np.cumsum(quantity / factor, axis=0)[wanted] * factor[wanted]
        average = _ratio(np.cumsum(money * (quantity > 0), axis=0)[wanted], shares, np.nan)
        return np.where(np.isnan(average), prices.price[first : last + 1], average)
