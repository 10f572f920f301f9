"""IDIV's yearly yields for many days and assets at once, from running sums. A property test holds it to the formula."""

from collections import defaultdict

import numpy as np
import pandas as pd

from carteira.metrics.formulas import idiv_yield
from carteira.metrics.formulas.idiv_yield import Year
from carteira.metrics.span import Span, Workspace

# Wider than any range of day numbers, so that one sorted key orders payments by security and then by day.
_KEYS_PER_SECURITY = 1_000_000


class YieldHistory:
    def __init__(self, workspace: Workspace) -> None:
        market = workspace.market
        first_day = pd.Timestamp(market.panel.days[0]) - pd.DateOffset(years=idiv_yield.YEARS, days=10)
        payments = market.payments
        payments = payments[(payments.cum_price > 0) & (payments.last_cum_date >= first_day)]
        payments = payments.sort_values(["security", "last_cum_date"], kind="stable")

        securities = payments.security.to_numpy()
        yields = idiv_yield.payment_yield(payments.net_amount.to_numpy(), payments.cum_price.to_numpy())
        running_sums = pd.Series(yields).groupby(securities).cumsum().to_numpy()
        self._keys = _key(securities, payments.last_cum_date.to_numpy())
        # Entry k describes the kth payment; entry 0 stands before the first.
        self._security = np.append(-1, securities)
        self._running_sum = np.append(0, running_sums)

    def yearly_yields(self, securities: np.ndarray, years: list[Year]) -> np.ndarray:
        """`idiv_yield.yearly_yield`, by year, evaluation day and security."""
        sums = []
        for year in years:
            before_the_year = self._summed_through(year.first_day - 1, securities)
            sums.append(self._summed_through(year.last_day, securities) - before_the_year)
        return np.array(sums)

    def _summed_through(self, days: np.ndarray, securities: np.ndarray) -> np.ndarray:
        # Asked security by security, the keys come in order, which makes the search quick.
        latest_payment = np.searchsorted(self._keys, _key(securities[:, None], days), side="right").T
        is_its_own = self._security[latest_payment] == securities
        return np.where(is_its_own, self._running_sum[latest_payment], 0)


def _key(securities: np.ndarray, days: np.ndarray) -> np.ndarray:
    return securities.astype(np.int64) * _KEYS_PER_SECURITY + days.astype("datetime64[D]").astype(np.int64)


def years_of(span: Span) -> list[Year]:
    """The three years of each of the span's days. They may end some days ahead, but no later payment counts."""
    trading_days = span.market.schedule.days.business_days
    evaluation_days = np.busday_offset(span.days, span.yield_days_ahead, roll="backward", busdaycal=trading_days)
    latest, *earlier = idiv_yield.three_years(evaluation_days, trading_days)
    last_cum_days = span.days - 1 if span.waits_for_ex_day else span.days
    return [Year(latest.first_day, last_cum_days), *earlier]


def absorbed_by_each_buyer(span: Span) -> dict[int, list[int]]:
    """The securities whose yields pass to each buyer, with those that they had absorbed in turn."""
    last_row = span.first_row if span.waits_for_ex_day else span.first_row + 1
    absorbed: dict[int, list[int]] = defaultdict(list)
    for merger in span.market.absorptions:
        if merger.row <= last_row:
            absorbed[merger.new] += [merger.old, *absorbed.get(merger.old, [])]
    return dict(absorbed)
