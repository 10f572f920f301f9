"""What the market did around the days that are compared."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from functools import cached_property

from duckdb import DuckDBPyConnection

from carteira.market.panel import SPECIAL_SITUATIONS
from carteira.reports.lookup import Listings
from carteira.reports.share_history import ShareHistory, describe_change
from carteira.warehouse.published import records

YEAR = timedelta(days=365)
_IDLE_DAYS = 5
# B3 may act on a merger some days before or after the codes change.
_NOTICE = timedelta(days=7)


class Evidence:
    def __init__(self, db: DuckDBPyConnection, days: Iterable[date]) -> None:
        self.db, self.listings = db, Listings(db)
        self.history = ShareHistory(db, self.listings)
        self._special: dict[tuple[str, date], bool] = {}  # has a key for each security quoted in the week up to a day
        wanted = sorted(set(days))
        sql = f"""WITH last_week AS (
                SELECT day, date FROM (SELECT unnest($1) AS day) JOIN trading_days ON date BETWEEN day - 20 AND day
                QUALIFY row_number() OVER (PARTITION BY day ORDER BY date DESC) <= {_IDLE_DAYS})
            SELECT security, day, bool_or(list_contains($2, bdi))
            FROM (FROM quotes WHERE date BETWEEN $3 - 20 AND $4) q JOIN last_week USING (date)
            JOIN listings l ON l.ticker = q.ticker AND date BETWEEN valid_from AND valid_to GROUP BY ALL"""
        if wanted:
            rows = db.execute(sql, [wanted, list(SPECIAL_SITUATIONS), wanted[0], wanted[-1]]).fetchall()
            self._special = {(security, day): bool(special) for security, day, special in rows}

    def trading(self, security: str, day: date) -> bool:
        return (security, day) in self._special

    def out_of_reach(self, security: str, first: date, last: date) -> tuple[str, str] | None:
        """Cause and detail, if no rule applied on `first` could say whether it is a member on `last`."""
        if self._special.get((security, last)):
            return "corporate event", f"in a special situation (situação especial) by {last}"
        before, after = self.trading(security, first), self.trading(security, last)
        if before and after:
            return None
        if change := self.succession(security, first, last):
            return "corporate event", change
        if before or after:
            return "corporate event", f"{'stopped' if before else 'started'} trading between {first} and {last}"
        return "no quotes", f"no quotes are held for the week up to {first}"

    def succession(self, security: str, first: date, last: date) -> str | None:
        changes = self.history.changes(security, first - _NOTICE, last + _NOTICE)
        return describe_change(changes[-1]) if changes else None

    def flagged(self, security: str, first: date, last: date) -> str | None:
        found = [flag for flag in self._flags[security] if first <= flag["last_cum_date"] <= last]
        return "{kind} after {last_cum_date}: {evidence}".format(**found[-1]) if found else None

    def days_without_trades(self, security: str, day: date) -> int:
        """Days of the year up to `day` with a price but no trade count, which lowers every liquidity measure."""
        return sum(day - YEAR <= blank <= day for blank in self._blank_days[security])

    @cached_property
    def _flags(self) -> dict[str, list[dict]]:
        flags = defaultdict(list)
        for flag in records(self.db, "FROM flagged_events WHERE NOT applied ORDER BY last_cum_date, kind"):
            flags[self.listings.of(flag["ticker"], flag["last_cum_date"]).security].append(flag)
        return flags

    @cached_property
    def _blank_days(self) -> dict[str, list[date]]:
        days = defaultdict(list)
        for ticker, day in self.db.sql("SELECT ticker, date FROM quotes WHERE coalesce(trades, 0) = 0").fetchall():
            days[self.listings.of(ticker, day).security].append(day)
        return days
