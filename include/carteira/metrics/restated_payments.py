"""The payments that the DYMP reads, restated so that amounts before and after a split can be added up."""

import numpy as np
import pandas as pd

from carteira.market.kinds import ChangeKind, ShareEventKind
from carteira.market.market import Market
from carteira.metrics.span import Span, Workspace

_NEVER = np.iinfo(np.int64).max


class RestatedPayments:
    """Arrays with one entry per payment, in date order, in R$ per share of the security's first day.

    In those shares a later split changes nothing, and it cancels out of every yield.
    """

    def __init__(self, workspace: Workspace) -> None:
        market = workspace.market
        payments = market.payments
        self._splits = _splits(market)
        self.last_cum_day = payments.last_cum_date.to_numpy().astype("datetime64[D]")
        self.security = payments.security.to_numpy()
        self.split_factor = self._split_factors(payments)
        self.amount = payments.amount.to_numpy() * self.split_factor
        self.cum_price = payments.cum_price.to_numpy() * self.split_factor
        self.dropped_from_row = self._dropped_from_rows(market)

    def _split_factors(self, payments: pd.DataFrame) -> np.ndarray:
        """The shares that one first-day share had become when each payment was made."""
        with_factor = pd.merge_asof(
            payments[["last_cum_date", "security"]],
            self._splits[["last_cum_date", "security", "factor"]],
            on="last_cum_date",
            by="security",
            allow_exact_matches=False,
        )
        return with_factor.factor.fillna(1).to_numpy()

    def _dropped_from_rows(self, market: Market) -> np.ndarray:
        """Without a stated exchange ratio, a predecessor's payments cannot be put in the successor's shares."""
        rows = np.full(len(self.security), _NEVER)
        for change in market.ticker_changes:
            if change.continues and change.kind != ChangeKind.RENAME and np.isnan(change.ratio):
                earlier = (self.security == change.new) & (self.last_cum_day < np.datetime64(change.first_date))
                rows[earlier] = np.minimum(rows[earlier], change.row)
        return rows

    def split_factors_during(self, span: Span) -> np.ndarray:
        """The shares that one first-day share has become, on each of the span's days."""
        ex_rows = np.searchsorted(span.days, self._splits.last_cum_date.to_numpy(), side="right")
        columns = span.columns_of(self._splits.security.to_numpy())
        in_span = (ex_rows < len(span.days)) & (columns >= 0)
        shares_after = self._splits.shares_after.to_numpy()
        factors = np.ones(span.shape)
        np.multiply.at(factors, (ex_rows[in_span], columns[in_span]), shares_after[in_span])
        return np.cumprod(factors, axis=0)


def _splits(market: Market) -> pd.DataFrame:
    """B3 restates past payments for splits, reverse splits and conversions, but not for bonus shares."""
    events = market.share_events
    splits = pd.concat([events[events.kind != ShareEventKind.BONUS], market.prices.conversions])
    splits = splits[(splits.security >= 0) & (splits.shares_after != 1)]
    splits = splits.sort_values("last_cum_date")
    return splits.assign(factor=splits.groupby("security").shares_after.cumprod())
