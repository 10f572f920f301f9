"""What happened to a holding between two days: share events, and changes of code or company."""

from collections import defaultdict
from datetime import date
from functools import cached_property
from math import prod

from duckdb import DuckDBPyConnection

from carteira.reports.lookup import Listings
from carteira.warehouse.published import records


class ShareHistory:
    def __init__(self, db: DuckDBPyConnection, listings: Listings) -> None:
        self._db, self._listings = db, listings

    @cached_property
    def _events(self) -> dict[str, list[dict]]:
        events = defaultdict(list)
        for event in records(self._db, "FROM share_events ORDER BY last_cum_date, kind"):
            events[self._listings.of(event["ticker"], event["last_cum_date"]).security].append(event)
        return events

    @cached_property
    def _changes(self) -> dict[str, list[dict]]:
        sql = """SELECT c.*, coalesce(d.date, first_date - 1) AS eve
            FROM ticker_changes c ASOF LEFT JOIN trading_days d ON d.date < first_date
            WHERE kind <> 'rename' ORDER BY first_date, old_ticker"""
        changes = defaultdict(list)
        for change in records(self._db, sql):
            old = self._listings.of(change["old_ticker"], change["eve"]).security
            new = self._listings.of(change["new_ticker"], change["first_date"]).security
            for security in {old, new}:
                changes[security].append(change | {"continues": old == new})
        return changes

    def events(self, security: str, first: date, last: date) -> list[dict]:
        """Those that a holder at the close of `first` has had by `last`."""
        return [event for event in self._events.get(security, ()) if first <= event["last_cum_date"] < last]

    def changes(self, security: str, first: date, last: date) -> list[dict]:
        """Conversions, mergers and spin-offs, from either side; a rename changes nothing."""
        return [change for change in self._changes.get(security, ()) if first < change["first_date"] <= last]

    def factor(self, security: str, first: date, last: date, subscribing_below: float = 0) -> float:
        """Shares on `last` per share on `first`, for a holder who takes up the offers under `subscribing_below`."""
        if last < first:
            return 1 / self.factor(security, last, first, subscribing_below)
        by_day: dict[date, list[dict]] = defaultdict(list)
        for event in self.events(security, first, last):
            by_day[event["last_cum_date"]].append(event)
        factors = {
            day: prod(event["shares_after"] for event in events)
            + sum(e["offered"] for e in events if e["price"] is not None and e["price"] < subscribing_below)
            for day, events in by_day.items()
        }
        # A conversion's ratio already holds any share event that B3 lists for the same day.
        factors |= {c["eve"]: c["ratio"] for c in self.changes(security, first, last) if c["continues"] and c["ratio"]}
        return prod(factors.values())


def describe_change(change: dict) -> str:
    kind = change["kind"].replace("_", "-")
    return f"{kind} from {change['old_ticker']} to {change['new_ticker']} on {change['first_date']}"
