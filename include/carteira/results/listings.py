"""Which security a ticker stood for, and when."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.results.rows import read


@dataclass(frozen=True)
class Listing:
    """A row of `listings`."""

    security: str
    ticker: str
    valid_from: date = date.min
    valid_to: date = date.max
    first_date: date = date.max
    instrument: str | None = None
    share_class: str | None = None
    name: str | None = None
    isin: str | None = None
    sector: str | None = None


class Listings:
    """Follows securities through their tickers."""

    def __init__(self, db: DuckDBPyConnection) -> None:
        self.by_ticker: dict[str, list[Listing]] = defaultdict(list)
        self.by_security: dict[str, list[Listing]] = defaultdict(list)
        for listing in read(db, Listing, "FROM listings ORDER BY first_date, ticker"):
            self.by_ticker[listing.ticker].append(listing)
            self.by_security[listing.security].append(listing)

    def of(self, ticker: str, day: date) -> Listing:
        """What the ticker meant on `day`. One that was never quoted stands for itself."""
        for listing in self.by_ticker.get(ticker, ()):
            if listing.valid_from <= day <= listing.valid_to:
                return listing
        return Listing(security=ticker, ticker=ticker)

    def security(self, ticker: str, day: date) -> str:
        return self.of(ticker, day).security

    def codes(self, security: str) -> list[str]:
        """Every ticker that the security has had, the oldest first."""
        tickers = [listing.ticker for listing in self.by_security.get(security, ())]
        return list(dict.fromkeys(tickers)) or [security]

    def code_on(self, security: str, day: date) -> str:
        """Its ticker on `day`; before its first quote, its first ticker."""
        traded = [listing.ticker for listing in self.by_security.get(security, ()) if listing.first_date <= day]
        return traded[-1] if traded else self.codes(security)[0]
