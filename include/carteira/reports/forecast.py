"""An evening's forecast of the next portfolio."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.language import phrase
from carteira.reports import prospects
from carteira.reports.assets import Asset, CandidateRow, Candidates, describe
from carteira.reports.lookup import NotFoundError, RunningIndex, find_index, synthetic_notes
from carteira.reports.prospects import Prospect
from carteira.results.criteria import CriterionResult
from carteira.results.folder import is_synthetic, last_day
from carteira.results.forecasts import EVEN, EVENING_COLUMNS, Evening, is_in_doubt
from carteira.results.rows import column, read, scalar

_NAMES_EACH_SIDE = 3
_WIDEST_MARGIN = 0.5
_FROM_AN_EARLIER_RELEASE = phrase("An earlier release made this forecast, so it has no probabilities")
_ONE_FORECAST = "FROM forecasts WHERE index_code = ? AND as_of = ?"
_GAP_IN_LAST_COMPOSITION = """
SELECT notes[1] FROM (
    FROM latest_revisions WHERE index_code = ? AND cutoff_date <= ? ORDER BY cutoff_date DESC LIMIT 1
) WHERE NOT complete"""


@dataclass(frozen=True)
class Near:
    asset: Asset
    check: CriterionResult


@dataclass(frozen=True)
class Threshold:
    clause: str
    test: str
    names: list[Near]  # from the passing side to the failing one


@dataclass(frozen=True)
class Forecast(Candidates, Evening):
    """Members are those of the portfolio in which every asset does as expected.

    `outgoing_weight` and `weight_change` of its assets are against the holdings of `as_of`.
    """

    index_code: str
    index_name: str
    in_doubt: list[Asset]  # the nearest to 50% first
    prospects: dict[str, Prospect]  # of those, by ticker, in the same order
    thresholds: list[Threshold]
    synthetic: bool
    warnings: list[str]

    @property
    def changes(self) -> list[Asset]:
        """Members and exits, the largest change in weight first."""
        return sorted(self.members + self.exits, key=lambda asset: -abs(asset.weight_change))

    @property
    def has_probabilities(self) -> bool:
        return any(asset.probability is not None for asset in self.candidates)


def load(db: DuckDBPyConnection, index_code: str, as_of: date | None = None) -> Forecast:
    """The last forecast made on or before `as_of`; by default the latest."""
    index = find_index(db, index_code)
    code = index.index_code
    day = _choose_day(db, index, as_of)
    (evening,) = read(db, Evening, f"SELECT {EVENING_COLUMNS} FROM ({_ONE_FORECAST} LIMIT 1)", code, day)
    rows = read(db, CandidateRow, _ONE_FORECAST, code, day)
    forecast = assemble(db, index, evening, rows, wanted=as_of or last_day(db))
    if evening.cutoff_date is None:
        forecast.warnings.append(_FROM_AN_EARLIER_RELEASE)
    elif not forecast.has_probabilities:
        forecast.warnings.append(
            phrase("{index} has no probabilities, since its members come from a private list", index=code)
        )
    return forecast


def assemble(
    db: DuckDBPyConnection, index: RunningIndex, evening: Evening, rows: list[CandidateRow], wanted: date | None
) -> Forecast:
    """`wanted` is the day that was asked for."""
    code = index.index_code
    assets = describe(db, rows, code, evening.as_of)
    in_doubt = [asset for asset in assets.candidates if is_in_doubt(asset.probability)]
    in_doubt.sort(key=_most_doubtful_first)
    found = prospects.of_tickers(db, code, evening.as_of, [asset.ticker for asset in in_doubt])
    return Forecast(
        **vars(evening),
        candidates=assets.candidates,
        outgoing=assets.outgoing,
        index_code=code,
        index_name=index.name,
        in_doubt=in_doubt,
        prospects={asset.ticker: found[asset.ticker] for asset in in_doubt},
        thresholds=_thresholds(assets.candidates),
        synthetic=is_synthetic(db),
        warnings=_warnings(db, code, evening.as_of, wanted),
    )


def _most_doubtful_first(asset: Asset) -> float:
    return abs((asset.probability or 0) - EVEN)


def forecast_days(db: DuckDBPyConnection, index_code: str) -> list[date]:
    """The latest first."""
    return column(db, "SELECT DISTINCT as_of FROM forecasts WHERE index_code = ? ORDER BY as_of DESC", index_code)


def _choose_day(db: DuckDBPyConnection, index: RunningIndex, as_of: date | None) -> date:
    sql = "SELECT max(as_of) FROM forecasts WHERE index_code = ? AND as_of <= ?"
    day = scalar(db, sql, index.index_code, as_of or date.max)
    if day:
        return day
    days = forecast_days(db, index.index_code)
    if not days:
        problem = phrase("no forecast of {index} has been made", index=index.index_code)
        raise NotFoundError(f"{problem}.{index.needs_sentence}")
    raise NotFoundError(
        phrase(
            "no forecast of {index} had been made by {day}; the first is of {first}",
            index=index.index_code,
            day=as_of,
            first=days[-1],
        )
    )


def _warnings(db: DuckDBPyConnection, index_code: str, day: date, wanted: date | None) -> list[str]:
    warnings = synthetic_notes(db)
    if day != wanted:
        warnings.append(phrase("There is no forecast of {wanted}; this is of {day}", wanted=wanted, day=day))
    for gap in column(db, _GAP_IN_LAST_COMPOSITION, index_code, day):
        warnings.append(phrase("The last composition before it is INCOMPLETE: {note}", note=gap))
    return warnings


def _thresholds(assets: list[Asset]) -> list[Threshold]:
    faced: dict[tuple[str, str], list[Near]] = defaultdict(list)
    for asset in assets:
        for check in asset.checks:
            if check.margin is not None and check.distance <= _WIDEST_MARGIN:
                faced[check.clause, check.test].append(Near(asset, check))
    thresholds = []
    for (clause, test), names in faced.items():
        names.sort(key=lambda near: near.check.distance)
        passing = [near for near in names if near.check.passed][:_NAMES_EACH_SIDE]
        failing = [near for near in names if not near.check.passed][:_NAMES_EACH_SIDE]
        thresholds.append(Threshold(clause, test, [*reversed(passing), *failing]))
    return thresholds
