"""An evening's forecast of the next portfolio."""

from collections import defaultdict
from dataclasses import asdict, dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.reports.assets import Asset, CandidateRow, Candidates, describe
from carteira.reports.exports import ASSET_COLUMNS
from carteira.reports.lookup import NotFoundError, RunningIndex, find_index, synthetic_notes
from carteira.reports.tables import Table
from carteira.results.criteria import CriterionResult
from carteira.results.folder import is_synthetic, last_day
from carteira.results.rows import column, read, scalar

_NAMES_EACH_SIDE = 3
_WIDEST_MARGIN = 0.5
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
class Forecast(Candidates):
    """`outgoing_weight` and `weight_change` of its assets are against the holdings of `as_of`."""

    index_code: str
    index_name: str
    as_of: date
    period: str
    thresholds: list[Threshold]
    synthetic: bool
    warnings: list[str]

    @property
    def changes(self) -> list[Asset]:
        """Members and exits, the largest change in weight first."""
        return sorted(self.members + self.exits, key=lambda asset: -abs(asset.weight_change))


def load(db: DuckDBPyConnection, index_code: str, as_of: date | None = None) -> Forecast:
    """The last forecast made on or before `as_of`; by default the latest."""
    index = find_index(db, index_code)
    code = index.index_code
    day = _choose_day(db, index, as_of)
    assets = describe(db, read(db, CandidateRow, _ONE_FORECAST, code, day), code, day)
    return Forecast(
        candidates=assets.candidates,
        outgoing=assets.outgoing,
        index_code=code,
        index_name=index.name,
        as_of=day,
        period=scalar(db, f"SELECT any_value(period) {_ONE_FORECAST}", code, day),
        thresholds=_thresholds(assets.candidates),
        synthetic=is_synthetic(db),
        warnings=_warnings(db, code, day, wanted=as_of or last_day(db)),
    )


def forecast_days(db: DuckDBPyConnection, index_code: str) -> list[date]:
    """The latest first."""
    return column(db, "SELECT DISTINCT as_of FROM forecasts WHERE index_code = ? ORDER BY as_of DESC", index_code)


def _choose_day(db: DuckDBPyConnection, index: RunningIndex, as_of: date | None) -> date:
    days = forecast_days(db, index.index_code)
    if not days:
        raise NotFoundError(f"no forecast of {index.index_code} has been made.{index.needs_sentence}")
    for day in days:
        if as_of is None or day <= as_of:
            return day
    raise NotFoundError(f"no forecast of {index.index_code} had been made by {as_of}; the first is of {days[-1]}")


def _warnings(db: DuckDBPyConnection, index_code: str, day: date, wanted: date | None) -> list[str]:
    warnings = synthetic_notes(db)
    if day != wanted:
        warnings.append(f"There is no forecast of {wanted}; this is of {day}")
    for gap in column(db, _GAP_IN_LAST_COMPOSITION, index_code, day):
        warnings.append(f"The last composition before it is INCOMPLETE: {gap}")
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


def as_table(forecast: Forecast) -> Table:
    nearest = []
    for threshold in forecast.thresholds:
        nearest += [{"ticker": near.asset.ticker} | asdict(near.check) for near in threshold.names]
    return Table(
        name=f"{forecast.index_code}-{forecast.period}-forecast-{forecast.as_of}",
        columns=ASSET_COLUMNS | {"move": str, "clause": str, "reason": str},
        rows=[vars(asset) | {"move": asset.move.value} for asset in forecast.members + forecast.exits],
        facts={
            "index_code": forecast.index_code,
            "period": forecast.period,
            "as_of": forecast.as_of,
            "synthetic": forecast.synthetic,
        },
        notes=forecast.warnings,
        details={"nearest_thresholds": nearest},
        rows_name="assets",
    )
