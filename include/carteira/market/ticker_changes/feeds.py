"""Mergers and spin-offs that B3's own feeds reveal: the supplement and COTAHIST's ex-marks."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import product

import numpy as np
import pandas as pd

from carteira.language import phrase
from carteira.market import marks
from carteira.market.instruments import EQUITIES, issuer_of, suffix_of
from carteira.market.kinds import SPIN_OFFS, ChangeKind, ShareEventKind, Source
from carteira.market.quotes import Quotes
from carteira.market.records import records_of
from carteira.market.ticker_changes.raw import SOON, RawChange
from carteira.market.ticker_changes.spans import Boundary, Spans


@dataclass(frozen=True)
class _ListedHandout:
    kind: ShareEventKind
    last_cum_date: date
    isin: str | None
    issued_isin: str | None
    issued_per_share: float


def from_supplement(handouts: pd.DataFrame, spans: Spans) -> Iterator[RawChange]:
    """B3 lists both as another asset handed out. In a merger the old ticker stops; in a spin-off the other is new."""
    relevant = (handouts.source == Source.SUPPLEMENT) & handouts.kind.isin([ShareEventKind.ABSORPTION, *SPIN_OFFS])
    debuts = {(debut.ticker, debut.day) for debut in spans.debuts}
    for handout in records_of(handouts[relevant], _ListedHandout):
        if handout.last_cum_date > spans.last_day:
            continue
        ex_day = spans.schedule.days.shift(handout.last_cum_date, 1)
        old = spans.ticker_of(handout.isin, handout.last_cum_date)
        new = spans.ticker_of(handout.issued_isin, ex_day + SOON)
        if old is None or new is None or old == new:
            continue
        if spans.goes_on(old, ex_day):
            if (new, ex_day) in debuts:
                yield RawChange(old, new, ex_day, ChangeKind.SPIN_OFF, handout.issued_per_share, Source.SUPPLEMENT)
        elif handout.kind == ShareEventKind.ABSORPTION:
            yield RawChange(old, new, ex_day, ChangeKind.MERGER, handout.issued_per_share, Source.SUPPLEMENT)


def from_ex_marks(debuts: list[Boundary], quotes: Quotes) -> Iterator[RawChange]:
    """One company goes ex-spin-off on the very day that one new company starts trading."""
    for day, parents in _ex_spin_off(quotes).items():
        born = [debut.ticker for debut in debuts if debut.day == day and debut.paper.instrument in EQUITIES]
        if not (_is_one_company(parents) and _is_one_company(born)):
            continue
        for new, old in product(born, parents):
            if old != new and suffix_of(old) == suffix_of(new):
                evidence = phrase(
                    "{new_ticker} starts trading on the day that {old_ticker} goes ex-spin-off",
                    new_ticker=new,
                    old_ticker=old,
                )
                yield RawChange(old, new, day, ChangeKind.SPIN_OFF, np.nan, Source.DETECTED, evidence)


def _is_one_company(tickers: list[str]) -> bool:
    return len({issuer_of(ticker) for ticker in tickers}) == 1


def _ex_spin_off(quotes: Quotes) -> dict[date, list[str]]:
    """The tickers that go ex-spin-off, by day. The mark stays for some days, and only its first counts."""
    printed = quotes.rows.ex_mark.astype("category").array
    wanted = [mark.startswith("E") and marks.SPIN_OFF in mark for mark in printed.categories]
    positions = np.flatnonzero(np.isin(printed.codes, np.flatnonzero(wanted), kind="sort"))
    days = quotes.days_at(positions).tolist()
    tickers = quotes.rows.ticker.iloc[positions].tolist()

    found = defaultdict(list)
    last_marked: dict[str, date] = {}
    for day, ticker in sorted(zip(days, tickers, strict=True)):
        if day - last_marked.get(ticker, date.min) > SOON:
            found[day].append(ticker)
        last_marked[ticker] = day
    return found
