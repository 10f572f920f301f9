"""What every report asks of the published file: which index, which period, which prices."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.errors import CarteiraError
from carteira.language import phrase
from carteira.results.folder import is_synthetic
from carteira.results.rows import read

SYNTHETIC = phrase("SYNTHETIC DATA: a generated market, not B3's")
# The values of the column `portfolio`, in words. Where both are stored, B3's is preferred.
PORTFOLIOS = {"b3": phrase("B3's portfolio"), "computed": phrase("our portfolio")}


class NotFoundError(CarteiraError):
    """No such index, period or asset. The message says what there is."""


@dataclass(frozen=True)
class RunningIndex:
    """A row of `indices`."""

    index_code: str
    name: str
    built_in: bool
    needs: str | None

    @property
    def needs_sentence(self) -> str:
        """To end an error with, if the index lacks an input."""
        if not self.needs:
            return ""
        return " " + phrase("{index} needs {needs}", index=self.index_code, needs=self.needs) + "."


@dataclass(frozen=True)
class LastQuote:
    ticker: str
    date: date
    close: float
    segment: str | None


@dataclass(frozen=True)
class Holdings:
    portfolio: str  # a key of PORTFOLIOS
    quantities: dict[str, float]  # by ticker


def synthetic_notes(db: DuckDBPyConnection) -> list[str]:
    """What a report's notes start with."""
    return [SYNTHETIC] if is_synthetic(db) else []


def listed_indices(db: DuckDBPyConnection) -> list[RunningIndex]:
    return read(db, RunningIndex, "FROM indices ORDER BY position")


def running_indices(db: DuckDBPyConnection) -> dict[str, RunningIndex]:
    """By code. It is an error that there are none."""
    indices = {index.index_code: index for index in listed_indices(db)}
    if not indices:
        raise NotFoundError(phrase("no index has been computed in this data folder yet; `carteira run` does that"))
    return indices


def find_index(db: DuckDBPyConnection, index_code: str) -> RunningIndex:
    """Whatever the letter case."""
    indices = running_indices(db)
    code = index_code.strip().upper()
    if code not in indices:
        raise NotFoundError(
            phrase(
                "no index {given!s} runs in this data folder; there are {indices}",
                given=code,
                indices=", ".join(indices),
            )
        )
    return indices[code]


def check_period(text: str) -> str:
    period = text.strip()
    if not re.fullmatch(r"\d{4}-(01|05|09)", period):
        raise NotFoundError(
            phrase("{given!r} is not a period; give its first month: YYYY-01, YYYY-05 or YYYY-09", given=period)
        )
    return period


def last_quotes(db: DuckDBPyConnection, tickers: Iterable[str], day: date) -> dict[str, LastQuote]:
    """Each ticker's last quote in the year up to `day`; of two on one day, the one with more volume."""
    sql = """SELECT ticker, date, close, segment FROM quotes
        WHERE date BETWEEN $1 - 366 AND $1 AND ticker IN (SELECT unnest(string_split($2, ' ')))
        QUALIFY row_number() OVER (PARTITION BY ticker ORDER BY date DESC, volume DESC) = 1"""
    return {quote.ticker: quote for quote in read(db, LastQuote, sql, day, " ".join(tickers))}


def holdings_in_force(db: DuckDBPyConnection, index_code: str, day: date) -> Holdings | None:
    """B3's portfolio when it is stored, else ours: the choice that the incumbents follow too."""
    sql = """SELECT ticker, quantity FROM holding_spans
        WHERE index_code = ? AND portfolio = ? AND ? BETWEEN first_date AND last_date"""
    for portfolio in PORTFOLIOS:
        quantities = dict(db.execute(sql, [index_code, portfolio, day]).fetchall())
        if quantities:
            return Holdings(portfolio, quantities)
    return None
