"""Resolves the market from the published file, for readers that compute: the API and the workbook."""

from datetime import date

from carteira.calendar import Schedule
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.indices.composer import Composer
from carteira.indices.definition import Catalogue
from carteira.language import phrase
from carteira.market.resolving import build_market
from carteira.metrics.measures import Measures
from carteira.settings import load_settings
from carteira.warehouse.inputs import read_inputs
from carteira.warehouse.migrations import stored_state
from carteira.warehouse.published import open_published


def open_composer(home: Home, catalogue: Catalogue, first: date | None = None) -> Composer:
    """The engine on the published data. It starts where the published run did, so buffers keep the same members."""
    settings = load_settings(home)
    with open_published(home) as db:
        market = build_market(read_inputs(db), Schedule(settings.calendar), settings.market)
        covered_from = stored_state(db).get("covered_from")
    if not market.count:
        raise CarteiraError(phrase("{path!s} holds no quotes yet; `carteira run` loads them", path=home.published))

    first_day = first or market.last_day
    if covered_from:
        first_day = min(first_day, date.fromisoformat(covered_from))
    measures = Measures(market, settings.indices.volatility == "around_mean")
    return Composer(measures, catalogue.definitions, first_day)
