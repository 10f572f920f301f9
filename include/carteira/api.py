"""The Python API: published results and backtests as DataFrames. Nothing here writes to the data folder.

Every function reads $CARTEIRA_HOME, or the folder given as `home`.
"""

import warnings
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from carteira.config import describe_problems
from carteira.errors import CarteiraError
from carteira.forecasting.forecaster import Forecaster
from carteira.home import Home
from carteira.indices.backtest import Backtest, run_backtest
from carteira.indices.definition import EXAMPLES, Catalogue, Definition
from carteira.reports import compositions
from carteira.reports.flows import exports as flow_exports
from carteira.reports.flows import summing
from carteira.reports.trades import VOLUME_DAYS
from carteira.settings import FlowSettings, load_settings
from carteira.warehouse.published import open_published
from carteira.warehouse.published_market import open_composer

__all__ = ["Backtest", "backtest", "composition", "flows", "forecast", "levels", "metrics", "query"]
Folder = str | Path | None
Day = str | date


def query(sql: str, *parameters: object, home: Folder = None) -> pd.DataFrame:
    """Any read-only SQL on the published file, with `?` for each parameter."""
    with open_published(_home(home)) as db:
        return db.execute(sql, parameters).df()


def composition(
    index: str, period: str | None = None, stage: str | None = None, *, home: Folder = None
) -> pd.DataFrame:
    """Members and weights, largest first; by default of the latest period and its latest stage."""
    with open_published(_home(home)) as db:
        found = compositions.load(db, index, period, stage)
        sql = "FROM compositions WHERE index_code = ? AND period = ? AND stage = ? ORDER BY weight DESC, ticker"
        return db.execute(sql, [found.index_code, found.period, found.stage]).df()


def levels(
    index: str, portfolio: str = "computed", variant: str = "total_return", *, home: Folder = None
) -> pd.DataFrame:
    """Daily levels, with B3's own total-return level as `b3_level` where it is held.

    `level` is our own chain. For total returns, `carried_level` is B3's close of `carried_from` carried on by ours.
    """
    rows = query(
        """SELECT date, ours.level, b3.level AS b3_level, carried.level AS carried_level, carried_from
        FROM index_levels ours LEFT JOIN official_levels b3 USING (index_code, date)
        LEFT JOIN (SELECT *, 'total_return' AS variant FROM carried_levels) carried
            USING (index_code, portfolio, variant, date)
        WHERE index_code = ? AND portfolio = ? AND variant = ? ORDER BY date""",
        *(index.upper(), portfolio, variant),
        home=home,
    )
    return _found(rows, f"no {portfolio} {variant} levels of {index}")


def metrics(ticker: str, *, home: Folder = None) -> pd.DataFrame:
    """One asset's daily metrics, under all the codes that it has had."""
    rows = query(
        """SELECT m.* FROM metrics m JOIN listings l ON l.ticker = m.ticker AND m.date BETWEEN valid_from AND valid_to
        WHERE security = (SELECT arg_max(security, valid_from) FROM listings WHERE ticker = ?) ORDER BY date""",
        ticker.upper(),
        home=home,
    )
    return _found(rows, f"no metrics of {ticker}")


def forecast(
    index: str | Path, as_of: Day | None = None, *, home: Folder = None, as_if_tonight: bool = False
) -> pd.DataFrame:
    """The members expected in the next portfolio, computed now from what was known on `as_of`; by default the last day.

    `as_if_tonight` takes `as_of` as the cut-off instead, and gives no probabilities.
    """
    catalogue = Catalogue(_home(home).definitions)
    code = _definition(catalogue, index).code
    composer = open_composer(_home(home), catalogue)
    day = _day(as_of) if as_of else composer.market.last_day
    if as_if_tonight:
        return composer.as_if_tonight(code, day).members_table()
    return Forecaster(composer, day).forecast(code).members_table()


def flows(
    as_of: Day | None = None,
    *,
    index: str | Sequence[str] = (),
    ticker: str | Sequence[str] = (),
    tracked: Mapping[str, float] | None = None,
    by_index: bool = False,
    volume_days: int = VOLUME_DAYS,
    home: Folder = None,
) -> pd.DataFrame:
    """Each asset's purchase (positive) or sale at the next rebalance, from the forecasts stored by `as_of`.

    `tracked` has R$ by index code, and replaces the settings' amounts. The notes are in `attrs["notes"]`, and an index
    that is left out of the sums also raises a warning.
    """
    amounts = load_settings(_home(home)).flows.tracked if tracked is None else _amounts(tracked)
    day = _day(as_of) if as_of else None
    with open_published(_home(home)) as db:
        found = summing.load(db, amounts, day, _codes(index), _codes(ticker), volume_days)
    for code, why in found.left_out.items():
        warnings.warn(f"{code} is left out of the flows: {why}", stacklevel=2)

    table = flow_exports.by_index(found) if by_index else flow_exports.by_asset(found)
    heading, *rows = table.flat()
    numbers = {name: kind for name, kind in table.columns.items() if kind in (int, float)}
    dates = {"as_of": "datetime64[us]", "start_date": "datetime64[us]"}
    frame = pd.DataFrame(rows, columns=heading).astype(numbers | dates)
    frame.attrs["notes"] = table.notes
    return frame


def backtest(
    index: str | Path, first: Day, last: Day, benchmark: str | Path = "IBOV", *, home: Folder = None
) -> Backtest:
    """`index` and `benchmark` are each a definition file, the name of a shipped example, or an index's code."""
    catalogue = Catalogue(_home(home).definitions)
    definition = _definition(catalogue, index)
    against = _definition(catalogue, benchmark)
    composer = open_composer(_home(home), catalogue, _day(first))
    return run_backtest(composer, definition, against, _day(first), _day(last))


def _definition(catalogue: Catalogue, index: str | Path) -> Definition:
    for file in (Path(index), EXAMPLES / f"{Path(index).name.removesuffix('.toml')}.toml"):
        if file.is_file():
            return catalogue.add(file, replacing=True)
    if str(index).upper() not in catalogue.definitions:
        examples = ", ".join(sorted(file.stem for file in EXAMPLES.glob("*.toml")))
        raise CarteiraError(f"{index} is no file, no index code and none of the examples ({examples})")
    return catalogue.definitions[str(index).upper()]


def _amounts(tracked: Mapping[str, float]) -> dict[str, float]:
    plain: dict[str, Any] = {}
    for code, amount in tracked.items():
        plain[code] = amount.item() if isinstance(amount, np.generic) else amount
    try:
        return FlowSettings(tracked=plain).tracked
    except ValidationError as error:
        raise CarteiraError(describe_problems(error)) from None


def _codes(codes: str | Sequence[str]) -> list[str]:
    return [codes] if isinstance(codes, str) else list(codes)


def _home(folder: Folder) -> Home:
    return Home(Path(folder).expanduser()) if folder else Home.from_environment()


def _day(day: Day) -> date:
    try:
        return date.fromisoformat(str(day)[:10])
    except ValueError:
        raise CarteiraError(f"{day!r} is not a day; write it as 2024-09-02") from None


def _found(rows: pd.DataFrame, otherwise: str) -> pd.DataFrame:
    if rows.empty:
        raise CarteiraError(f"the published file has {otherwise}")
    return rows
