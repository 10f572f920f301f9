"""Mergers and renames that B3's portfolios reveal: between rebalances, only corporate events change them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from carteira.language import phrase
from carteira.market.hindsight import would_rewrite_the_past
from carteira.market.instruments import issuer_of
from carteira.market.kinds import ChangeKind, Source
from carteira.market.official import FOLLOW_THE_FLOAT
from carteira.market.ticker_changes.raw import SOON, RawChange
from carteira.market.ticker_changes.spans import Boundary, Spans

# The shares received are worth about what was given for them.
_LIKE_VALUE = 0.10
# With more quantities changed than this, two portfolios are too far apart to tell which change goes with which.
_MOST_CHANGES = 5
# A float that grows this much on the day of a new ticker has taken in another company's shareholders.
_GROWTH_OF_A_MERGER = 1.2


@dataclass(frozen=True)
class _Portfolio:
    """One index on one day, by ticker."""

    index_code: str
    period: str
    date: date
    members: set[str]
    quantities: dict[str, float]  # of the members for which B3's file has one


class PortfolioChanges:
    def __init__(self, rows: pd.DataFrame, spans: Spans) -> None:
        self._spans = spans
        self._portfolios = _read_portfolios(rows)
        self._member_since: dict[str, date] = {}
        for portfolio in self._portfolios:
            for ticker in portfolio.members.difference(self._member_since):
                self._member_since[ticker] = portfolio.date

    def exchanges(self, endings: list[Boundary], renames: list[RawChange]) -> Iterator[RawChange]:
        """A member that stopped trading leaves, and one other asset gains what it was worth."""
        for ending in endings:
            if ending.ticker not in self._member_since:
                continue
            new_tickers = {one.old_ticker: one.new_ticker for one in renames if one.first_date == ending.day}
            for before, after in self._around(ending.ticker, ending.day):
                if change := self._exchange(ending, before, after, new_tickers):
                    yield change
                    break

    def early_entries(self, endings: list[Boundary], debuts: list[Boundary]) -> Iterator[RawChange]:
        """A new ticker that B3 holds sooner than any offering could be held has inherited another's place."""
        members_gone = defaultdict(list)
        for ending in endings:
            if self._member_since.get(ending.ticker, date.max) < ending.day:
                members_gone[ending.day].append(ending.ticker)
        for debut in debuts:
            gone = members_gone[debut.day]
            companies = {issuer_of(ticker) for ticker in gone}
            if len(companies) != 1 or not self.enters_early(debut.ticker, debut.day):
                continue
            for old in gone:
                evidence = phrase(
                    "{new_ticker} starts the day after {old_ticker} stops, and B3's indices take it at once",
                    new_ticker=debut.ticker,
                    old_ticker=old,
                )
                yield RawChange(old, debut.ticker, debut.day, ChangeKind.MERGER, np.nan, Source.PORTFOLIOS, evidence)

    def grew_on_renaming(self, old: str, new: str, day: date, split: float) -> bool:
        """Whether the company absorbed another as it took its new ticker."""
        return any(
            after.quantities.get(new, 0) >= _GROWTH_OF_A_MERGER * split * before.quantities[old]
            for before, after in self._around(old, day)
            if after.date <= day + 2 * SOON
        )

    def enters_early(self, ticker: str, first_day: date) -> bool:
        """Whether B3 held the ticker before it had traded for a whole period, which no offering can do."""
        schedule = self._spans.schedule
        next_period = schedule.shift(schedule.period_of(first_day), 1)
        return any(
            self._may_read(portfolio, first_day)
            for portfolio in self._portfolios
            if ticker in portfolio.members and portfolio.date >= first_day and portfolio.period <= next_period
        )

    def _may_read(self, portfolio: _Portfolio, event_day: date) -> bool:
        return not would_rewrite_the_past(self._spans.schedule, event_day, portfolio.period, portfolio.date)

    def _around(self, ticker: str, day: date) -> Iterator[tuple[_Portfolio, _Portfolio]]:
        """For each index, its last portfolio with the ticker before `day`, and its first from `day` on."""
        period = self._spans.schedule.period_of(day)
        before: dict[str, _Portfolio] = {}
        after: dict[str, _Portfolio] = {}
        for portfolio in self._portfolios:
            if portfolio.period != period or not portfolio.quantities:
                continue
            if portfolio.date >= day:
                after.setdefault(portfolio.index_code, portfolio)
            elif ticker in portfolio.quantities:
                before[portfolio.index_code] = portfolio
        for index_code in sorted(before.keys() & after.keys()):
            if self._may_read(after[index_code], day):
                yield before[index_code], after[index_code]

    def _exchange(
        self, ending: Boundary, before: _Portfolio, after: _Portfolio, new_tickers: dict[str, str]
    ) -> RawChange | None:
        """`new_tickers` are the renames of the same day, which change no quantity."""
        old = ending.ticker
        if old in after.quantities or after.date > ending.day + SOON:
            return None
        gains = _gains(before, after, new_tickers)
        if len(gains) > _MOST_CHANGES:
            return None
        ratios = {ticker: gain / before.quantities[old] for ticker, gain in gains.items() if gain > 0}
        successors = [ticker for ticker, ratio in ratios.items() if self._is_worth_as_much(ticker, ratio, ending)]
        if len(successors) != 1:
            return None

        new = successors[0]
        is_new = new not in new_tickers.values() and not self._spans.goes_on(new, ending.day)
        kind = ChangeKind.RENAME if is_new and ratios[new] == 1 else ChangeKind.MERGER
        evidence = phrase(
            "B3's portfolio took {ratio:.6g} {new_ticker} for each {old_ticker} when that stopped trading",
            ratio=ratios[new],
            new_ticker=new,
            old_ticker=old,
        )
        return RawChange(old, new, ending.day, kind, ratios[new], Source.PORTFOLIOS, evidence)

    def _is_worth_as_much(self, ticker: str, shares: float, ending: Boundary) -> bool:
        """Whether so many shares of `ticker` are worth about one share of the ticker that ended."""
        quotes = self._spans.quotes
        received = quotes.history(ticker).between(ending.day, ending.day + SOON)
        if not received:
            return False
        given = quotes.history(ending.ticker).between(ending.span.first_date, ending.span.last_date)
        return abs(shares * received.close[0] / given.close[-1] - 1) <= _LIKE_VALUE


def _gains(before: _Portfolio, after: _Portfolio, new_tickers: dict[str, str]) -> dict[str, float]:
    """The quantities that changed, and by how much."""
    gains = defaultdict(float, after.quantities)
    for ticker, quantity in before.quantities.items():
        gains[new_tickers.get(ticker, ticker)] -= quantity
    return {ticker: gain for ticker, gain in gains.items() if gain != 0}


def _read_portfolios(rows: pd.DataFrame) -> list[_Portfolio]:
    """In date order. These indices take an offering only after a full period of trading."""
    rows = rows[(rows.stage == "final") & rows.index_code.isin(FOLLOW_THE_FLOAT)]
    tickers = rows.ticker.to_numpy(object)
    quantity = rows.quantity.to_numpy(float)
    portfolios = []
    for (index_code, period, day), members in rows.groupby(["index_code", "period", "date"]).indices.items():
        # A day can have two files. Read backwards, the first one's quantity is the one that stays.
        sized = members[quantity[members] > 0][::-1]
        quantities = dict(zip(tickers[sized], quantity[sized].tolist(), strict=True))
        portfolios.append(_Portfolio(index_code, period, pd.Timestamp(day).date(), set(tickers[members]), quantities))
    return sorted(portfolios, key=lambda portfolio: portfolio.date)
