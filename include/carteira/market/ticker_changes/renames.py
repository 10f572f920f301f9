"""Finds renames in the quotes: one ticker stops, and another of its class starts the next day near its price."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from enum import IntEnum

import numpy as np
import pandas as pd

from carteira.language import phrase
from carteira.market.days import as_days
from carteira.market.flags import Flag, FlagKind, ticker_change_line
from carteira.market.inputs import MarketInputs
from carteira.market.instruments import issuer_of
from carteira.market.kinds import DISTRIBUTIONS, ChangeKind, Source
from carteira.market.quotes import History, Quotes
from carteira.market.ticker_changes.portfolios import PortfolioChanges
from carteira.market.ticker_changes.raw import RawChange
from carteira.market.ticker_changes.spans import Boundary

_LARGEST_MOVE = 0.25
# With no proof, only a ticker that traded nearly daily and is followed at a like price and turnover will do.
_LOOK_BACK = timedelta(days=30)
_DAILY_QUOTES = 15
_LIKE_PRICE = 0.08
_LEAST_TURNOVER = 0.1
_MOST_TURNOVER = 4
# One payment filed at the old ticker's close could be chance.
_PAYMENTS_THAT_PROVE = 2
_HALF_A_CENT = 0.005


class _Strength(IntEnum):
    DOUBTFUL = 0
    ALIKE = 1
    PROVEN = 2


@dataclass(frozen=True)
class _Candidate:
    old: Boundary
    new: Boundary
    split: float  # shares after per share before, on the same day
    strength: _Strength
    evidence: str

    def is_rival_of(self, other: "_Candidate") -> bool:
        if other is self or other.new.day != self.new.day:
            return False
        shares_a_ticker = other.old.ticker == self.old.ticker or other.new.ticker == self.new.ticker
        return shares_a_ticker and self.strength >= other.strength

    def flag(self, applied: bool) -> Flag:
        line = ticker_change_line(self.old.ticker, self.new.ticker, self.new.day)
        return Flag(self.old.ticker, self.old.span.last_date, FlagKind.RENAME, self.evidence, line, applied)


class RenameDetector:
    def __init__(self, inputs: MarketInputs, quotes: Quotes, portfolios: PortfolioChanges) -> None:
        self._quotes = quotes
        self._portfolios = portfolios
        self._splits = _listed_splits(inputs.share_events)
        companies = inputs.companies.dropna(subset="cvm_code")
        self._cvm_codes = dict(zip(companies.issuer, companies.cvm_code.str.lstrip("0"), strict=True))
        cash = inputs.cash_events
        self._payments_by_issuer = cash.groupby("issuer").indices
        self._payment_days = as_days(cash.last_cum_date)
        self._payment_prices = cash.cum_price.to_numpy(float)

    def detect(
        self, endings: list[Boundary], debuts: list[Boundary], absorbers: set[Boundary]
    ) -> tuple[list[RawChange], list[Flag]]:
        """The renames to use, and a flag for every candidate. One is used only if neither ticker has an equal rival.

        `absorbers` are debuts that a merger already explains, so only proof makes one a rename as well.
        """
        candidates = []
        for old, new in _pairs(endings, debuts):
            if candidate := self._judge(old, new, new in absorbers):
                candidates.append(candidate)
        renames = []
        flags = []
        for candidate in candidates:
            has_rival = any(other.is_rival_of(candidate) for other in candidates)
            is_used = candidate.strength > _Strength.DOUBTFUL and not has_rival
            flags.append(candidate.flag(applied=is_used))
            if is_used:
                renames.append(self._rename(candidate))
        return renames, flags

    def _rename(self, candidate: _Candidate) -> RawChange:
        """A company that takes a new ticker on the day it absorbs another counts as new for price history."""
        old = candidate.old.ticker
        new = candidate.new.ticker
        day = candidate.new.day
        absorbed_another = self._portfolios.grew_on_renaming(old, new, day, candidate.split)
        price_history = False if absorbed_another else None
        return RawChange(old, new, day, ChangeKind.RENAME, 1, Source.DETECTED, price_history=price_history)

    def _judge(self, old: Boundary, new: Boundary, absorbs: bool) -> _Candidate | None:
        split = self._split_on_the_eve(old, new)
        move = new.span.first_close * split / old.span.last_close - 1
        if not abs(move) <= _LARGEST_MOVE:
            return None
        past = self._quotes.history(old.ticker).between(date.min, old.span.last_date)
        recent = past.between(new.day - _LOOK_BACK, new.day)
        proofs = self._proofs(old, new, past)
        if not (proofs or absorbs) and self._portfolios.enters_early(new.ticker, new.day):
            proofs.append(phrase("B3's indices take it at once"))

        if proofs:
            strength = _Strength.PROVEN
        elif absorbs or not new.span.is_first or len(recent) < _DAILY_QUOTES:
            return None
        elif abs(move) <= _LIKE_PRICE and self._has_like_turnover(new, recent):
            strength = _Strength.ALIKE
        else:
            strength = _Strength.DOUBTFUL
        seen = phrase(
            "{new_ticker} starts the day after {old_ticker} stops, {move:+.1%} from its close",
            new_ticker=new.ticker,
            old_ticker=old.ticker,
            move=move,
        )
        return _Candidate(old, new, split, strength, "; ".join([seen, *proofs]))

    def _split_on_the_eve(self, old: Boundary, new: Boundary) -> float:
        """Companies often regroup their shares on the day that they take a new ticker."""
        eve = old.span.last_date
        under_new = self._splits.get((issuer_of(new.ticker), eve), {})
        under_old = self._splits.get((issuer_of(old.ticker), eve), {})
        return math.prod((under_new | under_old).values())

    def _has_like_turnover(self, new: Boundary, recent: History) -> bool:
        first_volume = self._quotes.history(new.ticker).between(new.day, new.day).volume[-1]
        usual_volume = max(pd.Series(recent.volume).median(), 1)
        return _LEAST_TURNOVER <= first_volume / usual_volume <= _MOST_TURNOVER

    def _proofs(self, old: Boundary, new: Boundary, past: History) -> list[str]:
        proofs = []
        if old.paper.isin is not None and old.paper.isin == new.paper.isin:
            proofs.append(phrase("the same ISIN"))
        if new.paper.first_name is not None and new.paper.first_name in (old.paper.first_name, old.paper.name):
            proofs.append(phrase("the same name"))
        cvm_code = self._cvm_codes.get(issuer_of(old.ticker))
        if cvm_code and cvm_code == self._cvm_codes.get(issuer_of(new.ticker)):
            proofs.append(phrase("the same CVM code"))
        if self._days_paid_at(past, issuer_of(new.ticker)) >= _PAYMENTS_THAT_PROVE:
            proofs.append(phrase("B3 files its past dividends under the new code"))
        return proofs

    def _days_paid_at(self, past: History, issuer: str) -> int:
        """On how many days a payment filed under `issuer` states the close that `past` has."""
        payments = self._payments_by_issuer.get(issuer, [])
        payment, quote = np.nonzero(self._payment_days[payments][:, None] == past.days)
        same_price = np.abs(self._payment_prices[payments][payment] - past.close[quote]) < _HALF_A_CENT
        return len(np.unique(past.days[quote[same_price]]))


def _pairs(endings: list[Boundary], debuts: list[Boundary]) -> Iterator[tuple[Boundary, Boundary]]:
    """Each ending with each debut of another ticker of its class on the same day."""
    debuts_by_day = defaultdict(list)
    for debut in debuts:
        debuts_by_day[debut.day].append(debut)
    for old in endings:
        for new in debuts_by_day[old.day]:
            same_class = old.paper.instrument == new.paper.instrument and old.paper.share_class == new.paper.share_class
            if same_class and old.ticker != new.ticker:
                yield old, new


def _listed_splits(events: pd.DataFrame) -> dict[tuple[str, date], dict[str, float]]:
    """By issuer and last cum day, the shares after of each kind of event."""
    events = events[events.kind.isin(DISTRIBUTIONS) & events.shares_after.notna()]
    issuers = events.issuer.mask(events.source == Source.USER, events.ticker.str[:4])
    days = as_days(events.last_cum_date).tolist()
    splits: dict[tuple[str, date], dict[str, float]] = defaultdict(dict)
    for issuer, day, kind, shares_after in zip(issuers, days, events.kind, events.shares_after, strict=True):
        splits[issuer, day][kind] = shares_after
    return splits
