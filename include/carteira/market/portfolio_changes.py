"""Mergers and renames that B3's portfolios reveal: between rebalances, only corporate events change them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from carteira.market.hindsight import would_rewrite_the_past
from carteira.market.learned_changes import SOON, LearnedChange
from carteira.market.official import FLOAT_WEIGHTED
from carteira.market.spans import Spans

# The shares received are worth about what was given for them.
_LIKE_VALUE = 0.10
# With more quantities changed than this, two portfolios are too far apart to tell which change goes with which.
_MOST_CHANGES = 5
# A float that grows this much on the day of a new code has taken in another company's shareholders.
_GROWTH_OF_A_MERGER = 1.2


@dataclass(frozen=True)
class Around:
    """One index's quantities by ticker, just before and just after a code left it."""

    before: pd.Series
    after: pd.Series
    after_date: pd.Timestamp


class PortfolioChanges:
    def __init__(self, portfolios: pd.DataFrame, spans: Spans) -> None:
        # These indices take an offering only after a full period of trading, and hold each member's float.
        rows = portfolios[(portfolios.stage == "final") & portfolios.index_code.isin(["IBOV", *FLOAT_WEIGHTED])]
        self._rows = rows[["index_code", "period", "date", "ticker", "quantity"]]
        self._first_held = rows.groupby("ticker").date.min()
        self._spans = spans

    def exchanges(self, stops: pd.DataFrame, renames: pd.DataFrame) -> Iterator[LearnedChange]:
        """A member that stopped trading leaves, and one other asset gains what it was worth."""
        sized_days = self._rows.date[self._rows.quantity > 0].drop_duplicates()
        for stop in stops[stops.ticker.isin(self._first_held.index)].itertuples():
            if not sized_days.between(stop.day, stop.day + SOON).any():
                continue
            same_day = renames[renames.first_date == stop.day]
            new_codes = dict(zip(same_day.old_ticker, same_day.new_ticker, strict=True))
            changes = (self._exchange(stop, around, new_codes) for around in self._around(stop.ticker, stop.day))
            if found := next(filter(None, changes), None):
                yield found

    def early_entries(self, stops: pd.DataFrame, debuts: pd.DataFrame) -> Iterator[LearnedChange]:
        """A new code that B3 holds sooner than any offering could be held has inherited another's place."""
        members = stops[self._first_held.reindex(stops.ticker).to_numpy() < stops.day]
        for debut in debuts[debuts.ticker.isin(self._first_held.index) & debuts.day.isin(members.day)].itertuples():
            gone = members[members.day == debut.day]
            if gone.ticker.str[:4].nunique() == 1 and self.is_held_early(debut.ticker, debut.day):
                for old in gone.ticker:
                    evidence = f"{debut.ticker} starts the day after {old} stops, and B3's indices take it at once"
                    yield LearnedChange(old, debut.ticker, debut.day, "merger", np.nan, "portfolios", evidence)

    def grew_on_renaming(self, old: str, new: str, day: pd.Timestamp, split: float) -> bool:
        """Whether the company absorbed another as it took its new code."""
        return any(
            around.after.get(new, 0) >= _GROWTH_OF_A_MERGER * split * around.before[old]
            for around in self._around(old, day)
            if around.after_date <= day + 2 * SOON
        )

    def is_held_early(self, ticker: str, first_day: pd.Timestamp) -> bool:
        """Whether B3 held the code before it had traded for a whole period, which no offering can do."""
        schedule = self._spans.schedule
        next_period = schedule.shift(schedule.period_of(first_day.date()), 1)
        held = self._rows[(self._rows.ticker == ticker) & (self._rows.date >= first_day)]
        return any(self._may_read(row, first_day) for row in held[held.period <= next_period].itertuples())

    def _may_read(self, row: Any, event_day: pd.Timestamp) -> bool:
        return not would_rewrite_the_past(self._spans.schedule, event_day.date(), row.period, row.date.date())

    def _around(self, ticker: str, day: pd.Timestamp) -> Iterator[Around]:
        rows = self._rows
        rows = rows[(rows.period == self._spans.schedule.period_of(day.date())) & (rows.quantity > 0)]
        last_held = rows[(rows.ticker == ticker) & (rows.date < day)].groupby("index_code").date.max()
        for index_code, held_on in last_held.items():
            own = rows[rows.index_code == index_code]
            after = own[own.date == own.date[own.date >= day].min()]
            if len(after) and self._may_read(after.iloc[0], day):
                before = own[own.date == held_on]
                yield Around(_quantities(before), _quantities(after), after.date.iloc[0])

    def _exchange(self, stop: Any, around: Around, new_codes: dict[str, str]) -> LearnedChange | None:
        change = around.after.sub(around.before.rename(new_codes), fill_value=0)
        if stop.ticker in around.after or around.after_date > stop.day + SOON or (change != 0).sum() > _MOST_CHANGES:
            return None
        ratios = change[change > 0] / around.before[stop.ticker]
        histories = self._spans.histories([stop.ticker, *ratios.index])
        old = histories[stop.ticker]
        last_close = old.close[old.date < stop.day].iloc[-1]
        matches = []
        for ticker in ratios.index.intersection(list(histories)):
            closes = histories[ticker].close[histories[ticker].date.between(stop.day, stop.day + SOON)]
            if len(closes) and abs(ratios[ticker] * closes.iloc[0] / last_close - 1) <= _LIKE_VALUE:
                matches.append(ticker)
        if len(matches) != 1:
            return None
        new = matches[0]
        is_new = new not in new_codes.values() and not self._spans.goes_on(new, stop.day)
        kind = "rename" if is_new and ratios[new] == 1 else "merger"
        evidence = f"B3's portfolio took {ratios[new]:.6g} {new} for each {stop.ticker} when that stopped trading"
        return LearnedChange(stop.ticker, new, stop.day, kind, ratios[new], "portfolios", evidence)


def _quantities(snapshot: pd.DataFrame) -> pd.Series:
    return snapshot.groupby("ticker").quantity.first()
