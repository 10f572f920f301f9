"""From loaded data to metrics, compositions, levels and forecasts."""

import hashlib
import logging
from concurrent.futures import ThreadPoolExecutor
from datetime import date

from carteira.calendar import today
from carteira.context import Context
from carteira.filing import refile
from carteira.indices.composer import Composer
from carteira.indices.definition import Catalogue, Definition
from carteira.market.market import Market
from carteira.market.resolving import build_market
from carteira.metrics.catalogue import look_back_start
from carteira.metrics.measures import Measures
from carteira.pipeline import market_checksums
from carteira.pipeline.checksums import Checksums, Consumer
from carteira.pipeline.compositions import CompositionStage
from carteira.pipeline.forecasts import update_forecasts
from carteira.pipeline.levels import update_levels
from carteira.pipeline.reconciliation import update_reconciliation
from carteira.pipeline.topics import IBOVESPA_LEVELS, PRICE_TOPICS, Subject, Topic
from carteira.release import engine_fingerprint
from carteira.reports.emitted import emit_missing_files, move_files_of_lost_revisions
from carteira.warehouse import retractions
from carteira.warehouse.index_table import write_indices
from carteira.warehouse.inputs import fingerprint_besides_quotes, read_inputs
from carteira.warehouse.market_tables import write_calendar, write_market
from carteira.warehouse.metric_tables import write_metrics
from carteira.warehouse.revisions import EmittedFinals, Revisions

__all__ = ["index_codes", "look_back_start", "update_indices", "update_results"]
log = logging.getLogger(__name__)

# Betas need Ibovespa's levels, and the portfolios of both reveal free floats.
_ALWAYS_FETCHED = {"IBOV", "IBRA"}
# In `state`, while the stored results follow from inputs with this fingerprint.
_RESULTS_FINGERPRINT = "results_fingerprint"


def index_codes(context: Context) -> list[str]:
    """B3's indices whose portfolios and levels are worth fetching: the enabled ones and those that they build on."""
    catalogue = Catalogue(context.home.definitions)
    wanted = set(_ALWAYS_FETCHED)
    for definition in catalogue.enabled(context.settings.indices.enabled):
        wanted.update(used.code for used in catalogue.with_dependencies(definition))
    return [code for code in catalogue.built_in if code in wanted]


def update_indices(context: Context) -> None:
    """Bring the results up to date, compare them with B3's, and write the compositions' files."""
    catalogue = Catalogue(context.home.definitions)
    update_results(context, catalogue)
    context.problems += catalogue.problems
    if context.covered_from and context.warehouse.value("SELECT count(*) FROM listings"):
        update_reconciliation(context)
    emit_missing_files(context.warehouse.db, context.home.compositions)


def update_results(context: Context, catalogue: Catalogue) -> None:
    """Bring up to date all that needs the resolved market: metrics, compositions, levels and forecasts.

    Resolving is the slow part, so it is done once for all of them, and not at all if no input has changed.
    """
    warehouse = context.warehouse
    definitions = catalogue.enabled(context.settings.indices.enabled)
    move_files_of_lost_revisions(warehouse.db, context.home.compositions)
    refile(context)
    fingerprint = _fingerprint(context, catalogue, definitions)
    if warehouse.get(_RESULTS_FINGERPRINT) == fingerprint:
        log.info("No input has changed since the results were computed")
        return

    # Until every stage is done, the stored results follow neither from the old inputs nor from the new.
    warehouse.unset(_RESULTS_FINGERPRINT)
    checksums = Checksums()
    market = _resolve_market(context, checksums)
    measures = Measures(market, context.settings.indices.volatility == "around_mean")
    _update_metrics(context, measures, checksums)
    warehouse.free_memory()
    _retract_what_lacks_quotes(context, market)
    first_day = context.covered_from
    if first_day and market.count:
        market_checksums.add_index_inputs(checksums, market)
        _update_portfolios(context, measures, checksums, catalogue, definitions, first_day)
    warehouse.set(_RESULTS_FINGERPRINT, fingerprint)
    warehouse.free_memory()


def _fingerprint(context: Context, catalogue: Catalogue, definitions: list[Definition]) -> str:
    facts = [
        engine_fingerprint(),
        context.settings.model_dump_json(include={"calendar", "market", "indices"}),
        [_definition_texts(catalogue, definition) for definition in definitions],
        context.covered_from,
        today().year,  # the published calendar runs through next year
        fingerprint_besides_quotes(context.warehouse.db),
        context.warehouse.quotes.fingerprint(),
    ]
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _definition_texts(catalogue: Catalogue, definition: Definition) -> list[str]:
    return [used.model_dump_json() for used in catalogue.with_dependencies(definition)]


def _resolve_market(context: Context, checksums: Checksums) -> Market:
    """Also adds the market's checksums. Those of the quotes take long enough to be worth the second core."""
    warehouse = context.warehouse
    inputs = read_inputs(warehouse.db, warehouse.quotes.take())
    with ThreadPoolExecutor(max_workers=1) as second_core:
        quotes_added = second_core.submit(market_checksums.add_quotes, checksums, inputs.quotes)
        market = build_market(inputs, context.schedule, context.settings.market)
        quotes_added.result()
    market_checksums.add_metric_inputs(checksums, market, context.settings)
    return market


def _update_metrics(context: Context, measures: Measures, checksums: Checksums) -> None:
    warehouse = context.warehouse
    market = measures.market
    first_quote = market.panel.day(0) if market.count else date.max
    with warehouse.transaction():
        write_calendar(warehouse, context.schedule, first_quote, market.last_day)
        write_market(warehouse, market)
        changed = checksums.store_for(Consumer.METRICS, warehouse)
        since = changed.earliest([*PRICE_TOPICS, IBOVESPA_LEVELS])
        if since is None:
            return
        if market.count and since <= market.last_day:
            log.info("Computing metrics from %s to %s", max(since, first_quote), market.last_day)
        write_metrics(warehouse, measures, since)


def _retract_what_lacks_quotes(context: Context, market: Market) -> None:
    """A withdrawn import may have had the last days of quotes, or all of them."""
    if not retractions.any_withdrawal(context.warehouse):
        return
    if market.count:
        next_day = context.schedule.days.shift(market.last_day, 1)
        retractions.retract_after(context.warehouse, market.last_day, next_day)
    else:
        retractions.retract_all(context.warehouse)


def _update_portfolios(
    context: Context,
    measures: Measures,
    checksums: Checksums,
    catalogue: Catalogue,
    definitions: list[Definition],
    first_day: date,
) -> None:
    """Compositions, levels and forecasts, all or none."""
    warehouse = context.warehouse
    codes = [definition.code for definition in definitions]
    first_period = context.schedule.period_of(first_day)
    for definition in definitions:
        text = f"{first_period} {_definition_texts(catalogue, definition)}"
        checksums.add_text(Topic(Subject.DEFINITION, definition.code), text)

    with warehouse.transaction():
        changed = checksums.store_for(Consumer.COMPOSITIONS, warehouse)
        revisions = Revisions(warehouse, measures.market)
        composer = Composer(measures, catalogue.definitions, first_day, EmittedFinals(revisions, codes).members)
        needs = CompositionStage(warehouse, composer, revisions, checksums, changed).run(catalogue, definitions)
        write_indices(warehouse, catalogue, definitions, needs)
        update_levels(warehouse, composer, revisions, definitions, checksums)
        if changed:
            update_forecasts(warehouse, composer, codes, context.settings.alerts.forecast_days)
