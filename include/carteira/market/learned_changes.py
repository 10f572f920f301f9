"""Mergers and spin-offs that B3's own feeds reveal: the supplement and COTAHIST's ex-marks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from carteira.market import labels
from carteira.market.flags import Flag, ticker_change_line
from carteira.market.spans import Spans

# A successor's first quote may come a few days after the old code's last.
SOON = pd.Timedelta(days=7)


@dataclass(frozen=True)
class LearnedChange:
    old_ticker: str
    new_ticker: str
    first_date: pd.Timestamp
    kind: str
    ratio: float
    source: str
    evidence: str = ""  # empty where B3 states the change itself
    price_history: bool | None = None  # None for the default

    def flag(self, spans: Spans) -> Flag:
        eve = spans.schedule.days.shift(self.first_date.date(), -1)
        cancel = ticker_change_line(self.old_ticker, self.new_ticker, self.first_date.date(), "none", "")
        return Flag(self.old_ticker, eve, self.kind.replace("_", "-"), self.evidence, cancel, applied=True)


def from_supplement(handouts: pd.DataFrame, spans: Spans) -> Iterator[LearnedChange]:
    """B3 lists both as another asset handed out. In a merger the old code stops; in a spin-off the other is new."""
    listed = handouts[(handouts.source == "supplement") & handouts.kind.isin([labels.ABSORPTION, *labels.SPIN_OFFS])]
    listed = listed[listed.last_cum_date <= spans.last_day]
    for row in listed.assign(first_date=spans.next_day(listed.last_cum_date)).itertuples():
        old = spans.ticker_of(row.isin, row.last_cum_date)
        new = spans.ticker_of(row.issued_isin, row.first_date + SOON)
        if old is None or new is None or old == new:
            continue
        if spans.goes_on(old, row.first_date):
            debuts = spans.debuts
            if ((debuts.ticker == new) & (debuts.day == row.first_date)).any():
                yield LearnedChange(old, new, row.first_date, "spin_off", row.issued_per_share, "supplement")
        elif row.kind == labels.ABSORPTION:
            yield LearnedChange(old, new, row.first_date, "merger", row.issued_per_share, "supplement")


def from_ex_marks(debuts: pd.DataFrame, spans: Spans) -> Iterator[LearnedChange]:
    """One company goes ex-spin-off (mark C) on the very day that one new company starts trading."""
    quotes = spans.quotes
    marks = [mark for mark in quotes.ex_mark.dropna().unique() if mark.startswith("E") and "C" in mark]
    marked = quotes.loc[quotes.ex_mark.isin(marks), ["ticker", "date"]].astype({"ticker": object}).sort_values("date")
    # The mark stays for some days, and only its first counts.
    first_days = marked[~(marked.date.groupby(marked.ticker).diff() <= SOON)]
    for day, parents in first_days[first_days.date.isin(debuts.day)].groupby("date"):
        born = debuts[(debuts.day == day) & debuts.instrument.isin(("share", "unit"))]
        if parents.ticker.str[:4].nunique() != 1 or born.ticker.str[:4].nunique() != 1:
            continue
        for new in born.ticker:
            same_class = parents.ticker[(parents.ticker.str[4:] == new[4:]) & (parents.ticker != new)]
            for old in same_class:
                evidence = f"{new} starts trading on the day that {old} goes ex-spin-off"
                yield LearnedChange(old, new, day, "spin_off", np.nan, "detected", evidence)
