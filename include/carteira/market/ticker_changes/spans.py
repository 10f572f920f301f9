"""When each ticker started and stopped trading. A span ends for good, so a later quote cannot move it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from carteira.calendar import Schedule
from carteira.market.instruments import Instrument
from carteira.market.quotes import Quotes
from carteira.market.records import records_of

# A ticker with no quote for this long has stopped, even if it comes back.
_STOPPED_AFTER = np.timedelta64(30, "D")
# One that comes back after this long is as good as new: tickers get reused.
_NEW_AFTER = np.timedelta64(365, "D")


@dataclass(frozen=True)
class Paper:
    """What COTAHIST printed for a ticker while it had one ISIN and class."""

    ticker: str
    first_date: date
    instrument: Instrument
    share_class: str
    isin: str | None
    first_name: str | None
    name: str | None  # the last


@dataclass(frozen=True)
class Span:
    """A run of quotes with no long gap."""

    first_date: date
    last_date: date
    first_close: float
    last_close: float
    is_first: bool  # the ticker's very first
    is_new: bool  # its first, or its first after a year without quotes


@dataclass(frozen=True)
class Boundary:
    """A debut, where `day` is the span's first, or an ending, where it is the first trading day after the span."""

    ticker: str
    day: date
    span: Span
    paper: Paper  # as it was at that end of the span


class Spans:
    """Covers only paper that an index could hold. `debuts` and `endings` are in order of day and ticker."""

    def __init__(self, quotes: Quotes, codes: pd.DataFrame, schedule: Schedule) -> None:
        self.quotes = quotes
        self.schedule = schedule
        self.last_day: date = quotes.days[-1].item() if len(quotes.days) else date.min
        self._by_ticker: dict[str, list[Paper]] = defaultdict(list)
        self._by_isin: dict[str | None, list[Paper]] = defaultdict(list)
        indexable = codes[codes.instrument != Instrument.OTHER]
        for paper in records_of(indexable.sort_values("first_date", kind="stable"), Paper):
            self._by_ticker[paper.ticker].append(paper)
            self._by_isin[paper.isin].append(paper)
        self._spans = {ticker: _spans_of(ticker, quotes) for ticker in quotes.tickers}
        self.debuts = sorted(self._debuts(), key=_day_and_ticker)
        self.endings = sorted(self._endings(), key=_day_and_ticker)

    def ticker_of(self, isin: str | None, day: date) -> str | None:
        """The latest ticker that had traded under the ISIN by `day`."""
        paper = _latest(self._by_isin[isin], day) if isin else None
        return paper.ticker if paper else None

    def goes_on(self, ticker: str, day: date) -> bool:
        """Whether the ticker traded before `day` and kept trading."""
        return any(span.first_date < day <= span.last_date for span in self._spans.get(ticker, []))

    def _debuts(self) -> Iterator[Boundary]:
        for ticker, spans in self._spans.items():
            for span in spans:
                paper = _latest(self._by_ticker[ticker], span.first_date)
                if paper and span.is_new:
                    yield Boundary(ticker, span.first_date, span, paper)

    def _endings(self) -> Iterator[Boundary]:
        for ticker, spans in self._spans.items():
            for span in spans:
                paper = _latest(self._by_ticker[ticker], span.last_date)
                if paper and span.last_date < self.last_day:
                    yield Boundary(ticker, self.schedule.days.shift(span.last_date, 1), span, paper)


def _day_and_ticker(boundary: Boundary) -> tuple[date, str]:
    return boundary.day, boundary.ticker


def _latest(papers: list[Paper], day: date) -> Paper | None:
    return next((paper for paper in reversed(papers) if paper.first_date <= day), None)


def _spans_of(ticker: str, quotes: Quotes) -> list[Span]:
    positions = quotes.positions_of(ticker)
    days = quotes.days_at(positions)
    resumed = (np.flatnonzero(np.diff(days) > _STOPPED_AFTER) + 1).tolist()
    spans = []
    for start, stop in zip([0, *resumed], [*resumed, len(days)], strict=True):
        is_first = start == 0
        span = Span(
            first_date=days[start].item(),
            last_date=days[stop - 1].item(),
            first_close=quotes.close[positions[start]],
            last_close=quotes.close[positions[stop - 1]],
            is_first=is_first,
            is_new=is_first or bool(days[start] - days[start - 1] > _NEW_AFTER),
        )
        spans.append(span)
    return spans
