"""What the market did around the days that are compared."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from duckdb import DuckDBPyConnection

from carteira.language import phrase
from carteira.market.instruments import SPECIAL_SITUATIONS
from carteira.reconciliation.tables import Cause
from carteira.results.listings import Listings
from carteira.results.rows import read
from carteira.results.share_history import ShareHistory

YEAR = timedelta(days=365)
# B3 may act on a merger some days before or after the tickers change.
NOTICE = timedelta(days=7)

# The securities quoted in the five trading days up to each day of $days. Twenty calendar days always hold five.
_WEEKS = """
WITH last_week AS (
    SELECT day, date FROM (SELECT unnest($days) AS day) JOIN trading_days ON date BETWEEN day - 20 AND day
    QUALIFY row_number() OVER (PARTITION BY day ORDER BY date DESC) <= 5
), week_quotes AS (
    -- As in the view `quotes`, a user's BDI overrides the feed's. Over years, the view itself takes 500 MB more.
    SELECT day, date, ticker,
        coalesce(bool_or(bdi IN $special) FILTER (origin = 'user'), bool_or(bdi IN $special)) AS special
    FROM raw_quotes JOIN last_week USING (date) WHERE date BETWEEN $first - 20 AND $last GROUP BY day, date, ticker
), quoted AS (
    SELECT day, security, bool_or(special) AS special
    FROM week_quotes q JOIN listings l ON l.ticker = q.ticker AND date BETWEEN valid_from AND valid_to
    GROUP BY ALL
)
SELECT day, list(security), coalesce(list(security) FILTER (special), []) FROM quoted GROUP BY day"""


@dataclass(frozen=True)
class Diagnosis:
    cause: Cause
    detail: str = ""


@dataclass(frozen=True)
class _Week:
    quoted: frozenset[str] = frozenset()
    in_special_situation: frozenset[str] = frozenset()


@dataclass(frozen=True)
class _Flag:
    ticker: str
    last_cum_date: date
    kind: str
    evidence: str


class Circumstances:
    """Each table is read when it is first needed. `days` are those that `out_of_reach` will be asked about."""

    def __init__(self, db: DuckDBPyConnection, days: Iterable[date]) -> None:
        self._db = db
        self._days = sorted(set(days))
        self.listings = Listings(db)
        self.history = ShareHistory(db, self.listings)

    def out_of_reach(self, security: str, first: date, last: date) -> Diagnosis | None:
        """Why no rule applied on `first` could say whether it is a member on `last`, if that is so."""
        if security in self._weeks[last].in_special_situation:
            return Diagnosis(
                Cause.CORPORATE_EVENT, phrase("in a special situation (situação especial) by {day}", day=last)
            )
        traded_before = security in self._weeks[first].quoted
        traded_after = security in self._weeks[last].quoted
        if traded_before and traded_after:
            return None
        if change := self.succession(security, first, last):
            return Diagnosis(Cause.CORPORATE_EVENT, change)
        if traded_before:
            return Diagnosis(
                Cause.CORPORATE_EVENT, phrase("stopped trading between {first} and {last}", first=first, last=last)
            )
        if traded_after:
            return Diagnosis(
                Cause.CORPORATE_EVENT, phrase("started trading between {first} and {last}", first=first, last=last)
            )
        return Diagnosis(Cause.NO_QUOTES, phrase("no quotes are held for the week up to {day}", day=first))

    def succession(self, security: str, first: date, last: date) -> str | None:
        """Its last conversion, merger or spin-off in or near those days, in words."""
        changes = self.history.successions(security, first - NOTICE, last + NOTICE)
        return changes[-1].describe() if changes else None

    def flagged(self, security: str, first: date, last: date) -> str | None:
        """Its last flagged event in those days that is not applied, in words."""
        for flag in reversed(self._flags[security]):
            if first <= flag.last_cum_date <= last:
                return phrase(
                    "{event} after {day}: {evidence}", event=flag.kind, day=flag.last_cum_date, evidence=flag.evidence
                )
        return None

    def days_without_trades(self, security: str, day: date) -> int:
        """Days of the year up to `day` with a price but no trade count, which lowers every liquidity metric."""
        return sum(day - YEAR <= blank <= day for blank in self._blank_days[security])

    @cached_property
    def _weeks(self) -> dict[date, _Week]:
        """By last day."""
        parameters = {
            "days": self._days,
            "first": self._days[0],
            "last": self._days[-1],
            "special": list(SPECIAL_SITUATIONS),
        }
        weeks = dict.fromkeys(self._days, _Week())
        for day, quoted, special in self._db.execute(_WEEKS, parameters).fetchall():
            weeks[day] = _Week(frozenset(quoted), frozenset(special))
        return weeks

    @cached_property
    def _flags(self) -> dict[str, list[_Flag]]:
        flags = defaultdict(list)
        for flag in read(self._db, _Flag, "FROM flagged_events WHERE NOT applied ORDER BY last_cum_date, kind"):
            flags[self.listings.security(flag.ticker, flag.last_cum_date)].append(flag)
        return flags

    @cached_property
    def _blank_days(self) -> dict[str, list[date]]:
        sql = "SELECT ticker, date FROM quotes WHERE coalesce(trades, 0) = 0 AND date BETWEEN ? AND ?"
        days = defaultdict(list)
        for ticker, day in self._db.execute(sql, [self._days[0] - YEAR, self._days[-1]]).fetchall():
            days[self.listings.security(ticker, day)].append(day)
        return days
