"""Which security an event belongs to, when B3 files it under an ISIN, or under an issuer code and a class."""

from collections.abc import Hashable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from carteira.market.days import as_days
from carteira.market.instruments import class_of_isin, issuer_of, issuer_of_isin
from carteira.market.records import records_of


@dataclass(frozen=True)
class Codes:
    """A ticker, class and ISIN that have stood for a security."""

    security: int
    ticker: str
    share_class: str
    isin: str | None


@dataclass(frozen=True)
class _Filing:
    issuer: str | None
    share_class: str | None
    isin: str | None
    last_cum_date: date


class _Holders:
    """The securities that have had each code."""

    def __init__(self) -> None:
        self._securities: dict[Hashable, list[int]] = {}

    def add(self, code: Hashable, security: int) -> None:
        others = [other for other in self.of(code) if other != security]
        self._securities[code] = [security, *others]

    def add_by_issuer_and_class(self, codes: Codes) -> None:
        self.add((issuer_of(codes.ticker), codes.share_class), codes.security)
        if codes.isin is not None:
            self.add((issuer_of_isin(codes.isin), codes.share_class), codes.security)

    def of(self, code: Hashable) -> list[int]:
        """The latest first."""
        return self._securities.get(code, [])


class Filings:
    """B3 files a company's past under its present code.

    Where several securities have had the code, a row goes to the one that traded nearest to its day, and among equals
    to the latest holder.
    """

    def __init__(self, traded: list[Codes], not_yet_traded: list[Codes], spells: pd.DataFrame) -> None:
        """`traded` has the latest last."""
        lives = spells.groupby("security")
        self._first_days: list[date] = as_days(lives.first_date.min()).tolist()
        self._last_days: list[date] = as_days(lives.last_date.max()).tolist()
        self._by_isin = _Holders()
        self._by_class = _Holders()
        self._by_class_without_isin = _Holders()
        # With these, a backfill that stops before a rename still finds the events filed under the new code.
        for codes in not_yet_traded:
            self._by_class.add_by_issuer_and_class(codes)
            self._by_class_without_isin.add_by_issuer_and_class(codes)
        have_isin = {codes.security for codes in traded if codes.isin is not None}
        for codes in traded:
            self._by_isin.add(codes.isin, codes.security)
            self._by_class.add_by_issuer_and_class(codes)
            if codes.security not in have_isin:
                self._by_class_without_isin.add_by_issuer_and_class(codes)

    def securities_of(self, rows: pd.DataFrame) -> np.ndarray:
        """-1 where the code is unknown."""
        filings = records_of(rows.reindex(columns=["issuer", "share_class", "isin", "last_cum_date"]), _Filing)
        return np.array([self._security_of(filing) for filing in filings], dtype=np.int64)

    def _security_of(self, filing: _Filing) -> int:
        holders = self._holders_of(filing)
        if len(holders) == 1:
            return holders[0]
        return min(holders, key=lambda security: self._distance(security, filing.last_cum_date), default=-1)

    def _holders_of(self, filing: _Filing) -> list[int]:
        if not filing.isin:
            return self._by_class.of((filing.issuer, filing.share_class or ""))
        if holders := self._by_isin.of(filing.isin):
            return holders
        # Only where the quotes gave no ISIN may a row's ISIN be read as an issuer and a class.
        return self._by_class_without_isin.of((issuer_of_isin(filing.isin), class_of_isin(filing.isin)))

    def _distance(self, security: int, day: date) -> timedelta:
        """From the day to the time in which the security traded."""
        return max(self._first_days[security] - day, day - self._last_days[security], timedelta(0))
