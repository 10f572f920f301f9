"""Busy assets that stopped trading with no known merger, rename or redemption to explain it."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from carteira.language import phrase
from carteira.market.days import as_days
from carteira.market.flags import Flag, FlagKind, share_event_line
from carteira.market.identity import Identity
from carteira.market.kinds import EXITS, ChangeKind, ShareEventKind
from carteira.market.panel import Panel
from carteira.market.ticker_changes.raw import SAME_CHANGE

# An asset with this many trades on each of this many days does not miss a day by chance.
_BUSY_TRADES = 50
_BUSY_DAYS = 20


@dataclass(frozen=True)
class Stop:
    security: int
    ticker: str
    last_day: date
    known_on: int  # the row from which it was known
    resumed: int  # the row of its next quote; past the last row if it has none

    @property
    def flag(self) -> Flag:
        evidence = phrase(
            "no quote since, and no known successor. Import its merger or rename, or this line if delisted"
        )
        line = share_event_line(self.ticker, self.last_day, ShareEventKind.REDEMPTION, 1)
        return Flag(self.ticker, self.last_day, FlagKind.STOPPED_TRADING, evidence, line)


def find_stops(
    panel: Panel, identity: Identity, share_events: pd.DataFrame, users_changes: pd.DataFrame, absorbed: pd.DataFrame
) -> list[Stop]:
    """`absorbed` has the `security` and `last_cum_date` of each merger that B3 lists, with or without a successor."""
    known_ends = _known_ends(identity.changes, users_changes, share_events)
    known_on = {(last, security): last + 1 for last, security in _last_quotes_of_busy_assets(panel)}
    # A merger that B3 lists for tomorrow is known tonight, though its successor may have no quote yet.
    for security in absorbed.security[absorbed.last_cum_date == panel.days[panel.last_row]]:
        known_on[panel.last_row, security] = panel.last_row

    stops = []
    for (last, security), row in known_on.items():
        last_day = panel.day(last)
        ticker = identity.ticker_of(security, last_day)
        if any(abs(day - last_day) <= SAME_CHANGE for day in known_ends[ticker]):
            continue
        resumed = int(np.searchsorted(panel.last_quoted[:, security], last + 1))
        stops.append(Stop(security, ticker, last_day, row, resumed))
    return stops


def _known_ends(
    changes: pd.DataFrame, users_changes: pd.DataFrame, share_events: pd.DataFrame
) -> dict[str, list[date]]:
    """The days on which each ticker is known to have ended. A user's row counts even if it cancels a change."""
    endings = pd.concat([changes, users_changes])
    endings = endings[endings.kind != ChangeKind.SPIN_OFF]
    exits = share_events[share_events.kind.isin(EXITS)]
    ends = defaultdict(list)
    for tickers, dates in [(endings.old_ticker, endings.first_date), (exits.ticker, exits.last_cum_date)]:
        for ticker, day in zip(tickers, as_days(dates).tolist(), strict=True):
            ends[ticker].append(day)
    return ends


def _last_quotes_of_busy_assets(panel: Panel) -> list[tuple[int, int]]:
    """Pairs of a row and a security."""
    busy = panel.trades >= _BUSY_TRADES
    absent_next_day = ~panel.quoted[1:] & panel.loaded[1:, None]
    found = []
    for row, security in np.argwhere(busy[:-1] & absent_next_day).tolist():
        first = row + 1 - _BUSY_DAYS
        if first >= 0 and busy[first : row + 1, security].all():
            found.append((row, security))
    return found


def flag_stops(stops: list[Stop], panel: Panel) -> list[Flag]:
    """Those that never traded again."""
    return [stop.flag for stop in stops if stop.resumed > panel.last_row]


def describe_stops(stops: list[Stop], members: np.ndarray, row: int) -> list[str]:
    """One warning for each member that had stopped as of `row`."""
    return [
        phrase(
            "{ticker} stops trading after {day}, and no merger, rename or delisting is known; import the change",
            ticker=stop.ticker,
            day=stop.last_day,
        )
        for stop in stops
        if members[stop.security] and stop.known_on <= row < stop.resumed
    ]
