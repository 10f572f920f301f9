"""From loaded data to metrics, compositions, levels and forecasts."""

import logging
from datetime import date

import numpy as np
import pandas as pd

from carteira.context import Context
from carteira.filing import refile
from carteira.indices.composer import Composer
from carteira.indices.definition import Catalogue, Definition
from carteira.market.resolving import build_market
from carteira.metrics.measures import Measures, look_back_start
from carteira.pipeline.checksums import PRICE_TOPICS, Checksums, add_index_inputs, earliest, price_checksums
from carteira.pipeline.compositions import CompositionStage, input_topics
from carteira.pipeline.forecasts import update_forecasts
from carteira.pipeline.levels import update_levels
from carteira.pipeline.reconciliation import update_reconciliation
from carteira.reports.emitted import emit_missing_files
from carteira.warehouse.inputs import read_inputs
from carteira.warehouse.market_tables import write_calendar, write_market
from carteira.warehouse.metric_tables import write_metrics
from carteira.warehouse.revisions import Revisions
from carteira.warehouse.store import Warehouse

__all__ = ["index_codes", "look_back_start", "update_indices", "update_metrics"]
log = logging.getLogger(__name__)


def index_codes(context: Context) -> list[str]:
    """B3's indices whose portfolios and levels are worth fetching: the enabled ones and those that they build on."""
    catalogue = Catalogue(context.home.definitions)
    used = {
        d.code for one in catalogue.enabled(context.settings.indices.enabled) for d in catalogue.with_dependencies(one)
    }
    return [code for code in catalogue.built_in if code in used | {"IBOV", "IBRA"}]


def update_metrics(context: Context) -> tuple[Measures, Checksums]:
    """Resolve the market from the raw tables and bring the metrics up to date."""
    warehouse, settings = context.warehouse, context.settings
    refile(context)
    market = build_market(read_inputs(warehouse.db), context.schedule, settings.market)
    measures = Measures(market, settings.indices.volatility == "around_mean")
    sums = price_checksums(market, settings.calendar.model_dump_json() + settings.indices.volatility)
    with warehouse.transaction():
        write_calendar(warehouse, context.schedule, market.panel.day(0) if market.count else date.max, market.last_day)
        write_market(warehouse, market)
        if since := earliest(sums.news_for("metrics", warehouse), [*PRICE_TOPICS, "levels of IBOV"]):
            if market.count and since <= market.last_day:
                log.info("Computing metrics from %s to %s", max(since, market.panel.day(0)), market.last_day)
            write_metrics(warehouse, measures, since)
    return measures, sums


def update_indices(context: Context) -> None:
    """Bring metrics, compositions, levels, forecasts and reconciliation up to date."""
    measures, sums = update_metrics(context)
    warehouse, market, first_day = context.warehouse, measures.market, context.covered_from
    catalogue = Catalogue(context.home.definitions)
    definitions = catalogue.enabled(context.settings.indices.enabled)
    context.problems += catalogue.problems
    if first_day is None or not market.count:
        return

    add_index_inputs(sums, market)
    for definition in definitions:
        texts = [one.model_dump_json() for one in catalogue.with_dependencies(definition)]
        sums.add_text(f"definition of {definition.code}", f"{context.schedule.period_of(first_day)} {texts}")
    with warehouse.transaction():
        news, revisions = sums.news_for("compositions", warehouse), Revisions(warehouse, market)
        composer = Composer(measures, catalogue.definitions, first_day, _Emitted(revisions, definitions))
        portfolios = [*sums.topics("portfolios of"), *(topic for topic in news if topic.startswith("portfolios of"))]
        topics = {d.code: input_topics(d, catalogue, sorted(set(portfolios))) for d in definitions}
        needs = CompositionStage(warehouse, composer, revisions, sums, news).run(topics)
        _write_indices(warehouse, catalogue, definitions, needs)
        update_levels(warehouse, composer, revisions, definitions, sums)
        if news:
            update_forecasts(warehouse, composer, list(topics))
    update_reconciliation(context)
    emit_missing_files(warehouse.db, context.home.compositions)


class _Emitted:
    """Members of the final portfolios already in the warehouse, read once per period."""

    def __init__(self, revisions: Revisions, definitions: list[Definition]) -> None:
        self._revisions, self._codes = revisions, {definition.code for definition in definitions}
        self._periods: dict[str, dict] = {}

    def __call__(self, index_code: str, period: str) -> np.ndarray | None:
        # An index that is switched off may have gone stale.
        if index_code not in self._codes or not self._revisions.holds(index_code, period, "final"):
            return None
        if period not in self._periods:
            self._periods[period] = self._revisions.opening_portfolios(date.fromisoformat(f"{period}-01"))
        return self._periods[period].get((index_code, period), (None,))[0]


def _write_indices(
    warehouse: Warehouse, catalogue: Catalogue, definitions: list[Definition], needs: dict[str, str | None]
) -> None:
    needs = {row["index_code"]: row["needs"] for row in warehouse.records("FROM indices")} | needs
    rows = [
        (d.code, d.name, d.code in catalogue.built_in, position, needs.get(d.code))
        for position, d in enumerate(definitions)
    ]
    warehouse.replace(
        "indices", pd.DataFrame(rows, columns=["index_code", "name", "built_in", "position", "needs"]), "position"
    )
