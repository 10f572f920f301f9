"""Whose prices or events a file has, where only its name says so."""

import re
from pathlib import PurePath

_TICKER = r"(?<![A-Za-z0-9])([A-Z][A-Z0-9]{2}[A-Z](?:[3-8]|11|3[1-9])B?)(?![A-Za-z0-9])"
_YAHOO_TICKER = re.compile(rf"{_TICKER}[._]SA(?![A-Z])", re.IGNORECASE)
# Without Yahoo's suffix it must be in capitals, or "test3.csv" would name a share.
_BARE_TICKER = re.compile(_TICKER)
_IBOVESPA = re.compile(r"(?<![A-Z])BVSP(?![A-Z])|%5EBVSP", re.IGNORECASE)


def ticker_in(name: str) -> str | None:
    file_name = PurePath(name).name
    found = _YAHOO_TICKER.findall(file_name) or _BARE_TICKER.findall(file_name)
    tickers = {ticker.upper() for ticker in found}
    return tickers.pop() if len(tickers) == 1 else None


def index_in(name: str) -> str | None:
    return "IBOV" if _IBOVESPA.search(PurePath(name).name) else None
