"""An evening's forecast of the next portfolio."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from carteira.reports.assets import Asset, Candidates, Check, describe
from carteira.reports.exports import ASSET_COLUMNS
from carteira.reports.lookup import SYNTHETIC, NotFoundError, find_index, is_synthetic, last_day, needs
from carteira.reports.tables import Table
from carteira.warehouse.published import records

_NAMES_EACH_SIDE = 3
_WIDEST_MARGIN = 0.5


@dataclass(frozen=True)
class Near:
    asset: Asset
    check: Check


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
    code = index["index_code"]
    sql = "SELECT min(as_of), max(as_of) FILTER (as_of <= ?) FROM forecasts WHERE index_code = ?"
    ((first, day),) = db.execute(sql, [as_of or date.max, code]).fetchall()
    if first is None:
        raise NotFoundError(f"no forecast of {code} has been made.{needs(index)}")
    if day is None:
        raise NotFoundError(f"no forecast of {code} had been made by {as_of}; the first is of {first}")
    rows = records(db, "FROM forecasts WHERE index_code = ? AND as_of = ?", code, day)
    assets, outgoing = describe(db, rows, code, day)
    period, synthetic, wanted = rows[0]["period"], is_synthetic(db), as_of or last_day(db)
    warnings = [SYNTHETIC] * synthetic + [f"There is no forecast of {wanted}; this is of {day}"] * (day != wanted)
    sql = """SELECT notes[1] AS gap FROM (FROM latest_revisions WHERE index_code = ? AND cutoff_date <= ?
        ORDER BY cutoff_date DESC LIMIT 1) WHERE NOT complete"""
    warnings += [f"The last composition before it is INCOMPLETE: {row['gap']}" for row in records(db, sql, code, day)]
    return Forecast(assets, outgoing, code, index["name"], day, period, _thresholds(assets), synthetic, warnings)


def _thresholds(assets: list[Asset]) -> list[Threshold]:
    faced: dict[tuple[str, str], list[Near]] = defaultdict(list)
    for asset in assets:
        for check in asset.checks:
            if check.margin is not None and abs(check.margin) <= _WIDEST_MARGIN:
                faced[check.clause, check.test].append(Near(asset, check))
    thresholds = []
    for (clause, test), names in faced.items():
        names.sort(key=lambda near: abs(near.check.margin or 0))
        inside, outside = ([n for n in names if n.check.passed == side][:_NAMES_EACH_SIDE] for side in (True, False))
        thresholds.append(Threshold(clause, test, inside[::-1] + outside))
    return thresholds


def as_table(forecast: Forecast) -> Table:
    nearest = [{"ticker": n.asset.ticker} | vars(n.check) for line in forecast.thresholds for n in line.names]
    return Table(
        f"{forecast.index_code}-{forecast.period}-forecast-{forecast.as_of}",
        ASSET_COLUMNS | {"move": str, "clause": str, "reason": str},
        [vars(asset) | {"move": asset.move} for asset in forecast.members + forecast.exits],
        facts={name: getattr(forecast, name) for name in ("index_code", "period", "as_of", "synthetic")},
        notes=forecast.warnings,
        details={"nearest_thresholds": nearest},
        rows_name="assets",
    )
