"""The next portfolio as if one evening were the cut-off. It is not stored, so this computes it."""

from datetime import date

from duckdb import DuckDBPyConnection

from carteira.home import Home
from carteira.indices.definition import Catalogue
from carteira.reports import forecast
from carteira.reports.assets import CandidateRow
from carteira.reports.lookup import NotFoundError, find_index
from carteira.results.forecasts import Evening
from carteira.results.rows import read
from carteira.warehouse.candidates import candidate_rows
from carteira.warehouse.published_market import open_composer


def compute(db: DuckDBPyConnection, home: Home, index_code: str, as_of: date | None = None) -> forecast.Forecast:
    """For the last trading day up to `as_of` that has quotes; by default the latest."""
    index = find_index(db, index_code)
    catalogue = Catalogue(home.definitions)
    if index.index_code not in catalogue.definitions:
        raise NotFoundError(f"{home.definitions} has no valid definition of {index.index_code} now")
    composer = open_composer(home, catalogue)
    market = composer.market
    wanted = as_of or market.last_day
    if wanted < market.panel.day(0):
        raise NotFoundError(f"no quotes of {wanted} are stored; the first are of {market.panel.day(0)}")
    day = market.schedule.days.on_or_before(min(wanted, market.last_day))

    composition = composer.as_if_tonight(index.index_code, day)
    db.register("as_if_tonight", candidate_rows([composition]))
    rows = read(db, CandidateRow, "FROM as_if_tonight")
    db.unregister("as_if_tonight")
    return forecast.assemble(db, index, Evening(as_of=day, period=composition.period), rows, wanted)
