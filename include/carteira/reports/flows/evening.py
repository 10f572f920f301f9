"""One evening's securities, prices and volumes, which the flows of all indices share."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.reports.lookup import last_quotes
from carteira.results.listings import Listing, Listings
from carteira.results.rows import column, read
from carteira.results.share_history import ShareHistory

_WINDOW = "SELECT date FROM trading_days WHERE date <= ? ORDER BY date DESC LIMIT ?"
# A quote that gives the shares traded but no R$ is valued at its own price.
_VOLUMES = """SELECT ticker, date, coalesce(nullif(volume, 0), quantity * coalesce(average, close), volume) AS volume
FROM quotes WHERE date BETWEEN ? AND ?"""


@dataclass(frozen=True)
class _DayVolume:
    ticker: str
    date: date
    volume: float | None


class Evening:
    def __init__(self, db: DuckDBPyConnection, day: date, volume_days: int) -> None:
        self.day = day
        self.listings = Listings(db)
        self.history = ShareHistory(db, self.listings)
        self._db = db

        window = set(column(db, _WINDOW, day, volume_days))
        self._quotes: dict[str, list[_DayVolume]] = defaultdict(list)
        self.loaded_days: set[date] = set()  # of the window
        for quote in read(db, _DayVolume, _VOLUMES, min(window, default=day), day):
            if quote.date in window:
                self._quotes[self.listings.security(quote.ticker, quote.date)].append(quote)
                self.loaded_days.add(quote.date)

    def security(self, ticker: str) -> str:
        return self.listings.security(ticker, self.day)

    def listing(self, security: str) -> Listing:
        return self.listings.of(self.ticker(security), self.day)

    def ticker(self, security: str) -> str:
        return self.listings.code_on(security, self.day)

    def traded(self, security: str) -> bool:
        return any(quote.date == self.day for quote in self._quotes[security])

    def last_closes(self, securities: Iterable[str]) -> dict[str, float]:
        """Of those quoted in the last year. An older close is carried through the splits since."""
        by_ticker = {self.ticker(security): security for security in securities}
        if not by_ticker:
            return {}
        closes = {}
        for ticker, quote in last_quotes(self._db, by_ticker, self.day).items():
            security = by_ticker[ticker]
            closes[security] = quote.close / self.history.stated_split_factor(security, quote.date, self.day)
        return closes

    def average_volume(self, security: str) -> float | None:
        """In R$ a day, under all its tickers. A day without a trade counts as zero.

        Days before its first quote do not count, nor do days that are not loaded, or whose quote gives no volume.
        """
        quotes = self._quotes[security]
        first_dates = [listing.first_date for listing in self.listings.by_security.get(security, ())]
        listed_on = min(first_dates, default=date.min)
        without_volume = {quote.date for quote in quotes if quote.volume is None}
        days = {day for day in self.loaded_days if day >= listed_on} - without_volume
        if not days:
            return None
        return sum(quote.volume or 0 for quote in quotes if quote.date in days) / len(days)
