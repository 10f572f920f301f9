"""Busy assets that stopped trading with no known merger, rename or redemption to explain it."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from carteira.market import labels
from carteira.market.flags import Flag, share_event_line
from carteira.market.identity import Identity
from carteira.market.panel import Panel
from carteira.market.ticker_changes import SAME_CHANGE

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
        evidence = "no quote since, and no known successor. Import its merger or rename, or this line if delisted"
        line = share_event_line(self.ticker, self.last_day, labels.REDEMPTION, 1)
        return Flag(self.ticker, self.last_day, "stopped trading", evidence, line)


def find_stops(
    panel: Panel, identity: Identity, share_events: pd.DataFrame, users_changes: pd.DataFrame, absorbed: pd.DataFrame
) -> list[Stop]:
    """`absorbed` has the `security` and `last_cum_date` of each merger that B3 lists, with or without a successor."""
    endings = pd.concat([identity.changes, users_changes]).query("kind != 'spin_off'")
    exits = share_events[share_events.kind.isin(labels.EXITS)]
    known = pd.DataFrame(
        {"ticker": [*endings.old_ticker, *exits.ticker], "day": [*endings.first_date, *exits.last_cum_date]}
    )
    explained = {ticker: rows.day for ticker, rows in known.groupby("ticker")}
    found = {(last, security): last + 1 for last, security in _last_quotes_of_busy_assets(panel)}
    # A merger that B3 lists for tomorrow is known tonight, though its successor may have no quote yet.
    for security in absorbed.security[absorbed.last_cum_date == panel.days[panel.last_row]]:
        found[panel.last_row, security] = panel.last_row

    stops = []
    for (last, security), known_on in found.items():
        ticker = identity.ticker_on(np.array([security]), panel.days[[last]])[0]
        if ticker in explained and ((explained[ticker] - panel.days[last]).abs() <= SAME_CHANGE).any():
            continue
        resumed = int(np.searchsorted(panel.last_quoted[:, security], last + 1))
        stops.append(Stop(security, ticker, panel.day(last), known_on, resumed))
    return stops


def _last_quotes_of_busy_assets(panel: Panel) -> list[tuple[int, int]]:
    busy = panel.trades >= _BUSY_TRADES
    rows, securities = np.nonzero(busy[:-1] & ~panel.quoted[1:] & panel.held[1:, None])
    return [
        (row, security)
        for row, security in zip(rows.tolist(), securities.tolist(), strict=True)
        if row + 1 >= _BUSY_DAYS and busy[row + 1 - _BUSY_DAYS : row + 1, security].all()
    ]


def flag_stops(stops: list[Stop], panel: Panel) -> list[Flag]:
    """Those that never traded again."""
    return [stop.flag for stop in stops if stop.resumed > panel.last_row]


def describe_stops(stops: list[Stop], members: np.ndarray, row: int) -> list[str]:
    """One warning for each member that had stopped as of `row`."""
    return [
        f"{stop.ticker} stops trading after {stop.last_day}, and no merger, rename or delisting is known; "
        "import the change"
        for stop in stops
        if members[stop.security] and stop.known_on <= row < stop.resumed
    ]
