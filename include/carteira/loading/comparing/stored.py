"""The stored rows with which a file is compared.

Only tables that the loader itself fills are read, so that a rebuild finds the same rows at the same point.
"""

from dataclasses import dataclass

import pandas as pd
from duckdb import DuckDBPyConnection

from carteira.archive import Archive
from carteira.calendar import Schedule

# A row with a distribution number comes from COTAHIST, whoever brought it. A close of zero, which only an
# acceptance can store, says nothing of a price.
_QUOTES = """
    SELECT * FROM raw_quotes
    WHERE ticker IN (SELECT code FROM given) AND close > 0
        AND (origin = 'feed' OR distribution IS NOT NULL OR $with_imports)
    QUALIFY row_number() OVER (PARTITION BY ticker, date ORDER BY origin, volume DESC, isin) = 1"""
# B3 files an event under an ISIN, or under an issuer and a class. After a rename, the whole past is under the new
# issuer's code, which shows in that its cum prices are the old ticker's closes.
_EVENTS = """
    WITH quotes AS (FROM raw_quotes WHERE ticker IN (SELECT code FROM given)),
    codes AS (SELECT DISTINCT ticker, isin, share_class FROM quotes),
    renamed AS (
        SELECT quotes.ticker, issuer
        FROM quotes JOIN raw_cash_events paid ON last_cum_date = date AND paid.share_class = quotes.share_class
        WHERE source = 'history' AND cum_price > 0 GROUP BY ALL
        HAVING count(DISTINCT date) FILTER (abs(cum_price - close) < 0.005) >= greatest(2, 0.8 * count(DISTINCT date))
    ),
    filed_under AS (
        SELECT *, unnest([ticker[:4], isin[3:6]]) AS issuer FROM codes UNION FROM codes JOIN renamed USING (ticker)
    ),
    events AS (SELECT rowid AS id, * FROM {table}),
    owners AS (
        SELECT id, codes.ticker AS code FROM events JOIN codes USING (isin)
        UNION SELECT id, code FROM events JOIN (SELECT DISTINCT code FROM given) ON ticker = code AND $with_imports
        UNION SELECT id, own.ticker FROM events JOIN filed_under own USING (issuer) WHERE {is_of_its_class}
    )
    SELECT code, last_cum_date::TIMESTAMP AS date, events.* EXCLUDE (id) FROM events JOIN owners USING (id)
    ORDER BY ALL"""
_SAME_CLASS_IN_ISIN = "events.isin[7:11] = own.isin[7:11]"
_CASH_EVENTS = _EVENTS.format(
    table="raw_cash_events", is_of_its_class=f"events.share_class = own.share_class OR {_SAME_CLASS_IN_ISIN}"
)
_SHARE_EVENTS = _EVENTS.format(table="raw_share_events", is_of_its_class=_SAME_CLASS_IN_ISIN)
_AROUND_EVENTS = """
    , days AS (
        SELECT ticker, date, close, lead(close) OVER own AS next_close, ex_mark,
            lag(date) OVER own AS previous_date, lead(date) OVER own AS next_date,
            distribution <> lag(distribution) OVER own AS goes_ex,
            distribution <> lead(distribution) OVER own AS goes_ex_next
        FROM stored_quotes WINDOW own AS (PARTITION BY ticker ORDER BY date)
    )
    SELECT given.*, close, next_close, ex_mark,
        coalesce(goes_ex AND NOT goes_ex_next AND previous_date = given.day_before, false) AS is_ex_date,
        coalesce(goes_ex_next, false) AS is_cum_date
    FROM given LEFT JOIN days ON days.ticker = given.code AND days.date = given.date ORDER BY line"""
_CHANGES_IN_SHARES = ["DESDOBRAMENTO", "GRUPAMENTO", "BONIFICACAO"]


@dataclass(frozen=True)
class Splits:
    """The stored splits, reverse splits and bonuses, by ticker: `shares_after`, indexed by the last cum day."""

    by_ticker: dict[str, pd.Series]

    def since(self, ticker: str, day: pd.Timestamp) -> pd.Series:
        if ticker not in self.by_ticker:
            return pd.Series(dtype=float)
        ratios = self.by_ticker[ticker]
        return ratios[ratios.index >= day]

    def factors_since(self, ticker: str, day: pd.Timestamp) -> list[float]:
        """What one share of that day had become after each later event. A file may date from between any two."""
        return self.since(ticker, day).cumprod().tolist()

    def any_between(self, ticker: str, one_day: pd.Timestamp, other_day: pd.Timestamp) -> bool:
        return len(self.factors_since(ticker, one_day)) != len(self.factors_since(ticker, other_day))


@dataclass(frozen=True)
class Stored:
    """Each method takes a file's rows, with their ticker, issuer or index as `code` and their day as `date`."""

    db: DuckDBPyConnection
    archive: Archive
    schedule: Schedule
    with_imports: bool  # whether users' earlier rows count where B3 has none

    def query(self, sql: str, given: pd.DataFrame) -> pd.DataFrame:
        """`sql` can read `given` and `$with_imports`."""
        parameters = {"with_imports": self.with_imports} if "$with_imports" in sql else {}
        self.db.register("given", given)
        try:
            return self.db.execute(sql, parameters).df()
        finally:
            self.db.unregister("given")

    def query_quotes(self, sql: str, given: pd.DataFrame) -> pd.DataFrame:
        """`sql` can also read `stored_quotes`, which has one row for each day of the given tickers."""
        return self.query(f"WITH stored_quotes AS ({_QUOTES}) {sql}", given)

    def cash_events(self, given: pd.DataFrame) -> pd.DataFrame:
        return self.query(_CASH_EVENTS, given[["code"]])

    def share_events(self, given: pd.DataFrame) -> pd.DataFrame:
        return self.query(_SHARE_EVENTS, given[["code"]])

    def splits(self, given: pd.DataFrame) -> Splits:
        events = self.share_events(given)
        events = events[events["kind"].isin(_CHANGES_IN_SHARES) & (events["shares_after"] > 0)]
        events = events.drop_duplicates(["code", "date", "kind"], keep="last")  # a user's row sorts last
        by_ticker = {}
        for ticker, own in events.groupby("code"):
            by_ticker[str(ticker)] = own.groupby("date")["shares_after"].prod()
        return Splits(by_ticker)

    def with_quotes(self, events: pd.DataFrame) -> pd.DataFrame:
        """Adds `day_before`, the closes of the day and of the next, and what the distribution numbers make of it."""
        days_before = {day: pd.Timestamp(self.schedule.days.shift(day.date(), -1)) for day in set(events["date"])}
        return self.query_quotes(_AROUND_EVENTS, events.assign(day_before=events["date"].map(days_before)))
