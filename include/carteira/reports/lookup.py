"""What every report asks of the published file: which index, which security, which prices."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.errors import CarteiraError
from carteira.warehouse.published import records

SYNTHETIC = "SYNTHETIC DATA: a generated market, not B3's"


class NotFoundError(CarteiraError):
    """No such index, period or asset. The message says what there is."""


def is_synthetic(db: DuckDBPyConnection) -> bool:
    return bool(records(db, "FROM state WHERE key = 'synthetic'"))


def last_day(db: DuckDBPyConnection) -> date | None:
    return records(db, "SELECT max(date) AS day FROM raw_quotes")[0]["day"]


def running_indices(db: DuckDBPyConnection) -> dict[str, dict]:
    """The rows of `indices` by code. It is an error that there are none."""
    indices = {row["index_code"]: row for row in records(db, "FROM indices ORDER BY position")}
    if not indices:
        raise NotFoundError("no index has been computed in this data folder yet; `carteira run` does that")
    return indices


def find_index(db: DuckDBPyConnection, index_code: str) -> dict:
    """Its row of `indices`, whatever the letter case."""
    indices = running_indices(db)
    if (code := index_code.strip().upper()) not in indices:
        raise NotFoundError(f"no index {code} runs in this data folder; there are {', '.join(indices)}")
    return indices[code]


def needs(index: dict) -> str:
    """A sentence to end an error with, if the index lacks an input."""
    return f" {index['index_code']} needs {index['needs']}." if index["needs"] else ""


@dataclass(frozen=True)
class Listing:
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
    """Follows securities through their codes."""

    def __init__(self, db: DuckDBPyConnection) -> None:
        self.by_ticker: dict[str, list[Listing]] = defaultdict(list)
        self.by_security: dict[str, list[Listing]] = defaultdict(list)
        for row in records(db, "FROM listings ORDER BY first_date, ticker"):
            listing = Listing(**row)
            self.by_ticker[listing.ticker].append(listing)
            self.by_security[listing.security].append(listing)

    def of(self, ticker: str, day: date) -> Listing:
        """What the code meant on `day`. One that was never quoted stands for itself."""
        for listing in self.by_ticker.get(ticker, ()):
            if listing.valid_from <= day <= listing.valid_to:
                return listing
        return Listing(ticker, ticker)

    def codes(self, security: str) -> list[str]:
        return list(dict.fromkeys(listing.ticker for listing in self.by_security.get(security, ()))) or [security]

    def code_on(self, security: str, day: date) -> str:
        traded = [listing.ticker for listing in self.by_security.get(security, ()) if listing.first_date <= day]
        return traded[-1] if traded else self.codes(security)[0]


def last_quotes(db: DuckDBPyConnection, tickers: Iterable[str], day: date) -> dict[str, dict]:
    """Each code's last quote in the year up to `day`; of two on one day, the one with more volume."""
    sql = """SELECT ticker, date, close, segment FROM quotes
        WHERE date BETWEEN $1 - 366 AND $1 AND ticker IN (SELECT unnest(string_split($2, ' ')))
        QUALIFY row_number() OVER (PARTITION BY ticker ORDER BY date DESC, volume DESC) = 1"""
    return {row["ticker"]: row for row in records(db, sql, day, " ".join(tickers))}


def held_quantities(db: DuckDBPyConnection, index_code: str, portfolio: str, day: date) -> dict[str, float]:
    sql = """SELECT ticker, quantity FROM holding_spans
        WHERE index_code = ? AND portfolio = ? AND ? BETWEEN first_date AND last_date"""
    return dict(db.execute(sql, [index_code, portfolio, day]).fetchall())
