"""What happened to a holding between two days: share events, and changes of ticker or company.

The engine has its own factors, `Prices.split_factor` and `Prices.split_and_subscription_factor`, which take the
whole market to build. These come from two small tables and read no prices, so they differ where the engine needs one:

- A merger that states no ratio counts here as one for one. The engine infers the ratio from the closes.
- An offer is taken up here if it is below the price that the caller gives. The engine uses the cum price.

They also differ on input that the engine reads more fully: it applies the ratio of a rename, multiplies a conversion
by a different split of the same day, and drops a day's events if they would take the price to zero.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import prod

from duckdb import DuckDBPyConnection

from carteira.language import phrase
from carteira.results.listings import Listings
from carteira.results.rows import read

_SUCCESSIONS = """
SELECT c.*, coalesce(d.date, first_date - 1) AS last_cum_date
FROM ticker_changes c ASOF LEFT JOIN trading_days d ON d.date < first_date
WHERE kind <> 'rename' ORDER BY first_date, old_ticker"""


@dataclass(frozen=True)
class StoredShareEvent:
    """A row of `share_events`."""

    ticker: str
    last_cum_date: date
    kind: str
    shares_after: float
    offered: float
    price: float | None

    def subscribed(self, market_price: float) -> float:
        """New shares per share, for a holder who takes up an offer that is below the market."""
        is_advantageous = self.price is not None and self.price < market_price
        return self.offered if is_advantageous else 0


@dataclass(frozen=True)
class Succession:
    """A conversion, merger or spin-off: any row of `ticker_changes` but a rename, which changes no holding."""

    old_ticker: str
    new_ticker: str
    last_cum_date: date
    first_date: date
    kind: str
    ratio: float | None

    def describe(self) -> str:
        kind = self.kind.replace("_", "-")
        return phrase(
            "{change} from {old_ticker} to {new_ticker} on {day}",
            change=kind,
            old_ticker=self.old_ticker,
            new_ticker=self.new_ticker,
            day=self.first_date,
        )


class ShareHistory:
    def __init__(self, db: DuckDBPyConnection, listings: Listings) -> None:
        self._db = db
        self._listings = listings

    def events(self, security: str, first: date, last: date) -> list[StoredShareEvent]:
        """Those that a holder at the close of `first` has had by `last`."""
        return [event for event in self._events.get(security, ()) if first <= event.last_cum_date < last]

    def successions(self, security: str, first: date, last: date) -> list[Succession]:
        """Those that take effect after `first` and by `last`, with the security on either side."""
        return [change for change in self._successions.get(security, ()) if first < change.first_date <= last]

    def stated_split_factor(self, security: str, first: date, last: date) -> float:
        """Shares on `last` per share on `first`, through splits, bonuses and the stated ratios of conversions."""
        return self.stated_split_and_subscription_factor(security, first, last, market_price=0)

    def stated_split_and_subscription_factor(
        self, security: str, first: date, last: date, market_price: float
    ) -> float:
        """The same, for a holder who also takes up each offer below `market_price`."""
        if last < first:
            return 1 / self.stated_split_and_subscription_factor(security, last, first, market_price)
        events_by_day: dict[date, list[StoredShareEvent]] = defaultdict(list)
        for event in self.events(security, first, last):
            events_by_day[event.last_cum_date].append(event)
        factors = {}
        for day, events in events_by_day.items():
            shares_after = prod(event.shares_after for event in events)
            factors[day] = shares_after + sum(event.subscribed(market_price) for event in events)
        for change in self.successions(security, first, last):
            if change.ratio and self._securities(change) == {security}:
                # A conversion's ratio already includes any share event that B3 lists for the same day.
                factors[change.last_cum_date] = change.ratio
        return prod(factors.values())

    def _securities(self, change: Succession) -> set[str]:
        """The securities on its two sides: only one, if the old continues as the new."""
        old = self._listings.security(change.old_ticker, change.last_cum_date)
        new = self._listings.security(change.new_ticker, change.first_date)
        return {old, new}

    @cached_property
    def _events(self) -> dict[str, list[StoredShareEvent]]:
        events = defaultdict(list)
        for event in read(self._db, StoredShareEvent, "FROM share_events ORDER BY last_cum_date, kind"):
            events[self._listings.security(event.ticker, event.last_cum_date)].append(event)
        return events

    @cached_property
    def _successions(self) -> dict[str, list[Succession]]:
        successions = defaultdict(list)
        for change in read(self._db, Succession, _SUCCESSIONS):
            for security in self._securities(change):
                successions[security].append(change)
        return successions
