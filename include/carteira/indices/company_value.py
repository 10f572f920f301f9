"""Companies' whole market values, which separate small caps from the rest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from carteira.indices.floats.figures import FreeFloat
from carteira.market.market import Market

# B3 serves only today's share counts, so past values are kept between the float's value and this multiple of it.
_MOST_TIMES_FLOAT = 5.0
_TIMES_FLOAT_WITHOUT_COUNT = 1.5
# The most that a company whose count cannot be checked is worth, as a fraction of all those that can.
_MOST_UNCHECKED_SHARE = 0.01
_SHARES_PER_UNIT = 3
_USERS_COUNT_LASTS = pd.Timedelta(days=400)


@dataclass(frozen=True)
class ShareCounts:
    """All the shares of each security's company. Arrays have one entry for each of `securities`."""

    securities: np.ndarray
    common: np.ndarray
    preferred: np.ndarray
    counted_on: np.ndarray  # a row; the cut-off's, for a count from after it
    is_later: np.ndarray  # whether the count is dated after the cut-off


def share_counts_on(market: Market, row: int) -> ShareCounts:
    """Per security, its company's last count up to the day, else the first after it. A recent user's count wins."""
    counts = market.inputs.share_counts.merge(market.issuers)
    day = pd.Timestamp(market.panel.days[row])
    earlier = counts.as_of <= day
    is_recent = counts.as_of > day - _USERS_COUNT_LASTS
    counts = counts.assign(
        users=earlier & is_recent & (counts.origin == "user"),
        earlier=earlier,
        nearness=-(counts.as_of - day).abs(),
    )
    best_last = counts.sort_values(["users", "earlier", "nearness", "origin", "issuer"])
    best = best_last.drop_duplicates("security", keep="last")
    return ShareCounts(
        securities=best.security.to_numpy(int),
        common=best.common.fillna(0).to_numpy(float),
        preferred=best.preferred.fillna(0).to_numpy(float),
        counted_on=np.clip(market.panel.rows(best.as_of), 0, row),
        is_later=~best.earlier.to_numpy(bool),
    )


class CompanyValuer:
    """Values the companies at one cut-off. The private methods' arrays have one entry per company."""

    def __init__(self, market: Market, row: int, company: np.ndarray, trading: np.ndarray, floats: FreeFloat) -> None:
        """`company` numbers each security's company, and `trading` marks the shares and units that count."""
        self._market = market
        self._row = row
        self._company = company
        self._companies = company.max() + 1
        self._trading = trading
        self._floats = floats
        self._price = market.prices.price[row]
        self._float_value = np.nan_to_num(floats.shares * self._price)

    def values(self, counts: ShareCounts) -> np.ndarray:
        """Per security, the value in R$ of all its company's shares."""
        return self._within_reason(self._counted_value(counts))[self._company]

    def _counted_value(self, counts: ShareCounts) -> np.ndarray:
        """A class that does not trade takes the price of one that does."""
        common = self._class_price("ON")
        preferred = self._class_price("PN")
        by_unit = self._class_price("UNT") / _SHARES_PER_UNIT
        common_price = _or_else(common, _or_else(preferred, by_unit))
        preferred_price = _or_else(preferred, common_price)

        factor = self._market.prices.split_factor
        splits_since = factor[self._row, counts.securities] / factor[counts.counted_on, counts.securities]
        common_shares = self._of_company(counts.securities, counts.common * splits_since)
        preferred_shares = self._of_company(counts.securities, counts.preferred * splits_since)
        return common_shares * common_price + preferred_shares * preferred_price

    def _of_company(self, securities: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Each class carries its whole company's count, so any one that trades will do."""
        trades = self._trading[securities]
        by_company = np.zeros(self._companies)
        by_company[self._company[securities[trades]]] = shares[trades]
        return by_company

    def _class_price(self, prefix: str) -> np.ndarray:
        """Of several such classes, as PNA and PNB, that of the one with the largest float. NaN without any."""
        securities = np.flatnonzero(self._trading & np.strings.startswith(self._market.share_classes, prefix))
        largest_last = securities[np.argsort(self._float_value[securities], kind="stable")]
        prices = np.full(self._companies, np.nan)
        prices[self._company[largest_last]] = self._price[largest_last]
        return prices

    def _within_reason(self, value: np.ndarray) -> np.ndarray:
        floating = self._by_company(self._float_value)
        most = floating * _MOST_TIMES_FLOAT
        value = np.where(value > 0, value, floating * _TIMES_FLOAT_WITHOUT_COUNT)
        # A float guessed from turnover cannot check a count, but a company in no index is not among the largest.
        can_be_checked = self._by_company(~self._floats.is_guess) > 0
        checked = np.clip(value, floating, most)
        ceiling = np.maximum(_MOST_UNCHECKED_SHARE * checked[can_be_checked].sum(), most)
        return np.where(can_be_checked, checked, np.minimum(value, ceiling))

    def _by_company(self, values: np.ndarray) -> np.ndarray:
        """The sum over each company's classes that trade."""
        return np.bincount(self._company, values * self._trading, self._companies)


def _or_else(values: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), fallback, values)
