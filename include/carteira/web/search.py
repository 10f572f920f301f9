"""Finding an asset by part of its ticker, name or ISIN."""

from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from carteira.results.listings import Listing
from carteira.results.rows import read

_MATCHES = """
SELECT arg_max(l, first_date) AS latest, list(ticker ORDER BY first_date DESC) AS codes
FROM listings l GROUP BY security
HAVING bool_or(contains(upper(strip_accents(concat_ws(' ', ticker, name, isin))), upper(strip_accents(?))))
ORDER BY security"""


@dataclass(frozen=True)
class Match:
    latest: Listing
    codes: list[str]  # the latest first


@dataclass(frozen=True)
class SearchView:
    query: str
    found: list[Match]


def load(db: DuckDBPyConnection, query: str) -> SearchView:
    return SearchView(query, read(db, Match, _MATCHES, query.strip().upper()))
