"""Cash histories that end years before the quotes' last ex-marks, as B3's does after a company moves abroad."""

from collections import defaultdict
from datetime import date, timedelta

import numpy as np
import pandas as pd

from carteira.language import counted_phrase, phrase
from carteira.market import marks
from carteira.market.days import as_days
from carteira.market.flags import Flag, FlagKind, cash_event_line
from carteira.market.identity import Identity
from carteira.market.kinds import Source
from carteira.market.panel import Panel

_SHORTEST_GAP = timedelta(days=2 * 365)
# One unexplained mark is a missing event, which has its own flag.
_FEWEST_MISSING = 2


def find_stale_histories(panel: Panel, identity: Identity, cash: pd.DataFrame) -> list[Flag]:
    """The supplement spans only the last year, so its rows do not count as history."""
    last_payments = cash[cash.source != Source.SUPPLEMENT].groupby("security").last_cum_date.max()
    history_ends = dict(zip(last_payments.index, as_days(last_payments).tolist(), strict=True))
    flags = []
    for security, marked_days in sorted(_marked_days_without_cash(panel, identity, cash).items()):
        end = history_ends.get(security)
        missing = [day for day in marked_days if end is None or day > end]
        if len(missing) < _FEWEST_MISSING:
            continue
        gap_starts = end or missing[0]
        if missing[-1] - gap_starts >= _SHORTEST_GAP:
            flags.append(_flag(identity.ticker_of(security, missing[0]), end, missing))
    return flags


def _marked_days_without_cash(panel: Panel, identity: Identity, cash: pd.DataFrame) -> dict[int, list[date]]:
    """By security, the last cum days in date order."""
    rows, securities = panel.new_distributions
    announces_cash = np.array([marks.announces_cash(mark) for mark in panel.ex_marks])
    traded_on_the_eve = panel.quoted[rows - 1, securities]
    marked = announces_cash[panel.ex_mark[rows, securities]] & identity.equities[securities] & traded_on_the_eve
    paid = set(zip(panel.ex_rows(cash.last_cum_date).tolist(), cash.security.tolist(), strict=True))
    days = defaultdict(list)
    for row, security in zip(rows[marked].tolist(), securities[marked].tolist(), strict=True):
        if (row, security) not in paid:
            days[security].append(panel.day(row - 1))
    return days


def _flag(ticker: str, history_end: date | None, missing: list[date]) -> Flag:
    state = phrase("ends on {day}", day=history_end) if history_end else phrase("is empty")
    evidence = counted_phrase(
        "the cash history {state}, but the quotes mark {count} payments that it lacks, the last on {day}; yields are "
        "too low until you import them",
        state=state,
        count=len(missing),
        day=missing[-1],
    )
    line = cash_event_line(ticker, missing[0], "KIND", "AMOUNT")
    return Flag(ticker, missing[0], FlagKind.STALE_HISTORY, evidence, line)
