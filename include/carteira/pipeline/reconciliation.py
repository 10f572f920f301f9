"""The stage that compares our results with B3's, from the first period whose inputs changed."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from carteira.context import Context
from carteira.indices.definition import Catalogue
from carteira.pipeline.drift_alerts import raise_drift_alerts
from carteira.reconciliation import forecast_scores, levels, members, pending, scores, timing
from carteira.reconciliation.tables import IndexPeriod
from carteira.reconciliation.terms import Terms
from carteira.results.folder import last_day
from carteira.warehouse.store import Warehouse

# The key in `state` of each period's checksum when it was last reconciled.
_RECONCILED = "reconciled_periods"
# The same for the scores of its forecasts, which change far less often.
_SCORED = "scored_forecast_periods"


def update_reconciliation(context: Context) -> None:
    warehouse = context.warehouse
    last = last_day(warehouse.db)
    if last is None:
        return
    definitions = Catalogue(context.home.definitions).definitions
    terms = Terms.of(context.schedule, context.settings.alerts.drift_bp, definitions)
    with warehouse.transaction():
        reconciled = json.loads(warehouse.get(_RECONCILED) or "{}")
        checksums = pending.period_checksums(warehouse.db, terms)
        since = pending.first_changed_period(reconciled, checksums)
        if since:
            _store_differences(warehouse, terms, since)
            _store_track_record(warehouse, terms, since)
            _store_forecast_scores(warehouse, terms)
            warehouse.set(_RECONCILED, json.dumps(checksums))
        raise_drift_alerts(context, terms, last)


def _store_differences(warehouse: Warehouse, terms: Terms, since: str) -> None:
    names = members.reconcile(warehouse.db, terms, since)
    returns = levels.reconcile(warehouse.db, terms.drift_bp, since, names.summaries)
    # A row of `reconciliation` joins the two summaries of one index and period, either of which may be absent.
    summaries: dict[tuple[str, str], dict[str, Any]] = defaultdict(dict)
    for summary in (*names.summaries, *returns.summaries):
        summaries[summary.index_period] |= asdict(summary)
    _replace(warehouse, "reconciliation", list(summaries.values()), since)
    _replace(warehouse, "reconciliation_differences", _as_rows(names.differences + returns.differences), since)


def _store_track_record(warehouse: Warehouse, terms: Terms, since: str) -> None:
    # The timing comes first, since it says which revisions are scored.
    _replace(warehouse, "revision_timing", _as_rows(timing.classify(warehouse.db, terms, since)), since)
    _replace(warehouse, "revision_scores", _as_rows(scores.score(warehouse.db, terms, since)), since)


def _store_forecast_scores(warehouse: Warehouse, terms: Terms) -> None:
    scored = json.loads(warehouse.get(_SCORED) or "{}")
    checksums = forecast_scores.period_checksums(warehouse.db)
    since = pending.first_changed_period(scored, checksums)
    if since:
        _replace(warehouse, "forecast_scores", _as_rows(forecast_scores.score(warehouse.db, terms, since)), since)
        warehouse.set(_SCORED, json.dumps(checksums))


def _as_rows(records: Iterable[IndexPeriod]) -> list[dict[str, Any]]:
    return [asdict(record) for record in records]


def _replace(warehouse: Warehouse, table: str, rows: list[dict[str, Any]], since: str) -> None:
    warehouse.execute(f"DELETE FROM {table} WHERE period >= ?", since)
    warehouse.insert(table, warehouse.shaped_for(table, rows))
