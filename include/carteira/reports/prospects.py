"""An asset's prospect in one evening's forecast: its probability, and what it would take to change sides."""

from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.reports import what_it_would_take
from carteira.results.criteria import CriterionResult
from carteira.results.forecasts import EVENING_COLUMNS, Evening, StoredTippingPoint, is_in_doubt
from carteira.results.rows import column, read, scalar

_ROWS = f"""
SELECT {EVENING_COLUMNS}, index_code, ticker, included, incumbent, clause, reason, checks,
    probability, weight_low, weight_high, tipping_point
FROM forecasts WHERE index_code = ? AND as_of = ? AND ticker IN (SELECT unnest(string_split(?, ' ')))"""
_TICKERS_ON_A_DAY = "SELECT ticker FROM listings WHERE security = ? AND ? BETWEEN valid_from AND valid_to"


@dataclass(frozen=True, kw_only=True)
class _Row(Evening):
    """A row of `forecasts`."""

    index_code: str
    ticker: str
    included: bool
    incumbent: bool
    clause: str
    reason: str
    checks: list[CriterionResult]
    probability: float | None
    weight_low: float | None
    weight_high: float | None
    tipping_point: StoredTippingPoint | None

    @property
    def universe_code(self) -> str | None:
        """The other index that a test wants it to be in. Capitals tell a code from other things to be in."""
        for check in self.checks:
            where = check.test.removeprefix("be in ")
            if where.isupper():
                return where
        return None


@dataclass(frozen=True, kw_only=True)
class Prospect(_Row):
    universe: "Prospect | None"  # in the index that this one selects from, if it is out of that or in doubt there

    @property
    def chain(self) -> list["Prospect"]:
        """This one, then those of the universes that matter."""
        return [self, *self.universe.chain] if self.universe else [self]

    @property
    def what_it_would_take(self) -> str | None:
        """In this index alone. None if it is near no threshold that a trader can watch."""
        point = self.tipping_point
        if point is None:
            return None
        tests = [check for check in self.checks if check.measure == point.measure and check.passed == self.included]
        nearest = min(tests, key=lambda check: check.distance, default=None)
        clause = nearest.clause if nearest else self.clause
        return what_it_would_take.sentence(
            point, self.index_code, clause, self.days_left, passes=self.included, incumbent=self.incumbent
        )

    @property
    def sentences(self) -> list[str]:
        """What it would take, here and in the universes that matter."""
        return [prospect.what_it_would_take for prospect in self.chain if prospect.what_it_would_take]


def latest(db: DuckDBPyConnection, index_code: str, security: str) -> Prospect | None:
    """None if the index has no forecast, or the asset is no candidate in the latest."""
    day = scalar(db, "SELECT max(as_of) FROM forecasts WHERE index_code = ?", index_code)
    tickers = column(db, _TICKERS_ON_A_DAY, security, day)
    return next(iter(of_tickers(db, index_code, day, tickers).values()), None)


def of_tickers(db: DuckDBPyConnection, index_code: str, day: date, tickers: list[str]) -> dict[str, Prospect]:
    """By ticker, for those that are candidates in the forecast of `day`."""
    if not tickers:
        return {}
    rows = read(db, _Row, _ROWS, index_code, day, " ".join(tickers))
    universe_codes = {row.universe_code for row in rows if row.universe_code}
    in_universe: dict[str, Prospect] = {}
    for code in universe_codes:
        in_universe |= of_tickers(db, code, day, tickers)
    return {row.ticker: Prospect(**vars(row), universe=_if_it_matters(in_universe.get(row.ticker))) for row in rows}


def _if_it_matters(universe: Prospect | None) -> Prospect | None:
    if universe and (not universe.included or is_in_doubt(universe.probability)):
        return universe
    return None
