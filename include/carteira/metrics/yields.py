"""IDIV's dividend yield: the median of three 12-month sums."""

import numpy as np
import pandas as pd

from carteira.market.market import Market

YEARS = 3


class Yields:
    def __init__(self, market: Market) -> None:
        self.market = market
        paid = market.payments[market.payments.cum_price > 0]
        paid = paid[paid.last_cum_date >= pd.Timestamp(market.panel.days[0]) - pd.DateOffset(years=YEARS, days=10)]
        self._days, slot = np.unique(paid.last_cum_date.to_numpy().astype("datetime64[D]"), return_inverse=True)
        # Row k holds each security's yields summed over the first k payment days.
        self._summed = np.zeros((len(self._days) + 1, market.count))
        np.add.at(self._summed, (slot + 1, paid.security.to_numpy()), (paid.net_amount / paid.cum_price).to_numpy())
        np.cumsum(self._summed, axis=0, out=self._summed)

    def measures(self, first: int, last: int, days_ahead: int = 0, once_ex: bool = False) -> dict[str, np.ndarray]:
        """Rows `first` to `last`, with no succession after the first.

        The windows end `days_ahead` trading days after each row, though no payment after the row counts. B3 rolls
        each edge back to a trading day and includes both, so a payment on an edge counts in two windows.
        With `once_ex`, a payment counts only from the day after its last cum day.
        """
        calendar, days = self.market.schedule.days.business_days, self.market.panel.days[first : last + 1]
        ends = pd.DatetimeIndex(np.busday_offset(days, days_ahead, roll="backward", busdaycal=calendar))
        edges = [(ends - pd.DateOffset(years=back)).to_numpy().astype("datetime64[D]") for back in range(1, YEARS + 1)]
        edges = [days - int(once_ex), *np.busday_offset(edges, 0, roll="backward", busdaycal=calendar)]
        sums = np.array([self._between(edges[back + 1], edges[back]) for back in range(YEARS)])
        # A company's own payments alone: an absorbed one's cannot make it a steady payer.
        lowest = sums.min(axis=0)
        for merger in self.market.absorptions:
            if merger.row <= (first if once_ex else first + 1):
                sums[:, :, merger.new] += sums[:, :, merger.old]
        latest, middle, oldest = sums
        median = np.maximum(np.minimum(latest, middle), np.minimum(np.maximum(latest, middle), oldest))
        return {"median_yield": median, "latest_yield": latest, "lowest_yield": lowest}

    def _between(self, first_days: np.ndarray, last_days: np.ndarray) -> np.ndarray:
        """Each security's summed yields, for each pair of days. Both days count."""
        through_last = self._summed[np.searchsorted(self._days, last_days, side="right")]
        return through_last - self._summed[np.searchsorted(self._days, first_days)]
