"""Smart Dividendos' measures: DYMP with its outlier limit, recurrence, variation and the score."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from carteira.market.market import Market

WINDOWS = 18
# Quotes are needed for the 18 windows of three periods. Their limits look 17 periods further back, at amounts only.
LOOK_BACK_PERIODS = WINDOWS + 2
_PERIODS = LOOK_BACK_PERIODS + WINDOWS - 1
_WEIGHTS = (np.arange(WINDOWS) // 3 + 1) / 63


class Dymp:
    def __init__(self, market: Market) -> None:
        self.market = market
        events = market.share_events
        # B3 restates past payments for splits and reverse splits, but not for bonus shares.
        splits = pd.concat([events[events.kind != "BONIFICACAO"], market.prices.conversions])
        splits = splits[(splits.security >= 0) & (splits.shares_after != 1)].sort_values("last_cum_date")
        self._splits = splits.assign(factor=splits.groupby("security").shares_after.cumprod())
        paid = market.payments
        factor = pd.merge_asof(
            paid[["last_cum_date", "security"]],
            self._splits[["last_cum_date", "security", "factor"]],
            on="last_cum_date",
            by="security",
            allow_exact_matches=False,
        ).factor.fillna(1)
        # In first-day shares, so that later splits change nothing. Ordered by date.
        self._day = paid.last_cum_date.to_numpy().astype("datetime64[D]")
        self._security = paid.security.to_numpy()
        self._amount = paid.amount.to_numpy() * factor.to_numpy()
        self._price = paid.cum_price.to_numpy() * factor.to_numpy()
        # Without a stated exchange ratio, a predecessor's payments cannot be put in the successor's shares.
        self._dropped_from_row = np.full(len(paid), np.inf)
        for link in market.changes.query("continues and kind != 'rename' and ratio.isna()").itertuples():
            earlier = (self._security == link.new) & (self._day < np.datetime64(link.first_date))
            self._dropped_from_row[earlier] = np.minimum(self._dropped_from_row[earlier], link.row)

    def measures(self, first: int, last: int, once_ex: bool = False) -> dict[str, np.ndarray]:
        """Rows `first` to `last`, in one period and with no succession after the first. That period counts so far.

        A payment counts from its last cum day, or with `once_ex` from the day after.
        """
        schedule, days = self.market.schedule, self.market.panel.days[first : last + 1]
        in_force = schedule.period_of(days[0].item())
        starts = [schedule.start(schedule.shift(in_force, -back)) for back in reversed(range(_PERIODS))]
        period = np.searchsorted(np.array(starts, dtype="datetime64[D]"), self._day, side="right") - 1
        period[self._dropped_from_row <= first] = -1
        past, past_price = self._tally((period >= 0) & (period < _PERIODS - 1), period, _PERIODS - 1)
        counts_from = np.searchsorted(days, self._day, side="right" if once_ex else "left")
        recent, recent_price = self._tally((period == _PERIODS - 1) & (counts_from < len(days)), counts_from, len(days))
        recent_price = pd.DataFrame(recent_price).bfill().to_numpy()[0]

        # The 34 windows that are over, oldest first, and for each row the one still running.
        sums, prices = past[:-2] + past[1:-1] + past[2:], _first(past_price[:-2], past_price[1:-1], past_price[2:])
        running = past[-2] + past[-1] + np.cumsum(recent, axis=0)
        running_price = _first(past_price[-2], past_price[-1], recent_price)

        history = sliding_window_view(sums, WINDOWS, axis=0)
        limits = history.mean(axis=-1) + 2 * history.std(axis=-1, ddof=1)
        sums, prices = sums[1 - WINDOWS :], prices[1 - WINDOWS :]
        mean, deviation = _mean_and_deviation(sums, running)
        limit = mean + 2 * deviation
        earlier = (_WEIGHTS[:-1, None] * np.nan_to_num(np.minimum(sums, limits) / prices)).sum(axis=0)
        return {
            "dymp": earlier + _WEIGHTS[-1] * np.nan_to_num(np.minimum(running, limit) / running_price),
            "dymp_limit": limit / self._split_factor(days),
            "recurrence": ((sums > 0).sum(axis=0) + (running > 0)) / WINDOWS,
            "dividend_cv": np.divide(deviation, mean, out=np.full_like(mean, np.nan), where=mean > 0),
        }

    def _tally(self, chosen: np.ndarray, slot: np.ndarray, slots: int) -> tuple[np.ndarray, np.ndarray]:
        """Per slot and security, the amount paid and the cum price of the first payment that has one."""
        amount, price = np.zeros((slots, self.market.count)), np.full((slots, self.market.count), np.nan)
        np.add.at(amount, (slot[chosen], self._security[chosen]), self._amount[chosen])
        priced = chosen & (self._price > 0)
        cells, earliest = np.unique(slot[priced] * self.market.count + self._security[priced], return_index=True)
        price.flat[cells] = self._price[priced][earliest]
        return amount, price

    def _split_factor(self, days: np.ndarray) -> np.ndarray:
        factor = np.ones((len(days) + 1, self.market.count))
        ex_rows = np.searchsorted(days, self._splits.last_cum_date.to_numpy(), side="right")
        np.multiply.at(factor, (ex_rows, self._splits.security.to_numpy()), self._splits.shares_after.to_numpy())
        return np.cumprod(factor[:-1], axis=0)


def _first(earliest: np.ndarray, middle: np.ndarray, latest: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(earliest), np.where(np.isnan(middle), latest, middle), earliest)


def _mean_and_deviation(fixed: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the 17 `fixed` sums together with each row of `last`; the sample deviation."""
    fixed_mean = fixed.mean(axis=0)
    squares = ((fixed - fixed_mean) ** 2).sum(axis=0) + (last - fixed_mean) ** 2 * len(fixed) / WINDOWS
    return fixed_mean + (last - fixed_mean) / WINDOWS, np.sqrt(squares / (WINDOWS - 1))


def dividend_score(dymp: np.ndarray, recurrence: np.ndarray, cv: np.ndarray, universe: np.ndarray) -> np.ndarray:
    """0.33 x (Rec + normalised DYMP + Var) for one day. The percentiles are those of `universe`."""
    payers = universe & ~np.isnan(cv)
    if not payers.any():
        return np.full_like(dymp, np.nan)
    top = np.quantile(dymp[universe], 0.9)
    normalised = np.minimum(dymp / top, 1) if top > 0 else (dymp > 0)
    # The annex names no method. B3's weights fit quartiles at (n + 1) x p, a spreadsheet's QUARTILE.EXC.
    quartiles = np.quantile(cv[payers], [0.25, 0.5, 0.75], method="weibull")
    steadiness = 1 - 0.25 * np.searchsorted(quartiles, cv)
    return 0.33 * (recurrence + normalised + np.where(np.isnan(cv), 0, steadiness))
