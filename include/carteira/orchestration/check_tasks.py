"""Tasks that only read. Each tells in its log how one thing stands, and is red if it is wrong."""

import logging
from datetime import UTC
from typing import TYPE_CHECKING, Any

from airflow.sdk import TriggerRule, get_current_context
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from carteira.calendar import Schedule
from carteira.home import Home
from carteira.language import some_of
from carteira.orchestration import links
from carteira.orchestration.due import newest_stage_due
from carteira.orchestration.links import linked_task
from carteira.orchestration.names import WATCHED_INDICES
from carteira.orchestration.tasks import WRITER, days_of_run
from carteira.settings import load_settings

if TYPE_CHECKING:
    from carteira.reports.assets import Asset
    from carteira.reports.compositions import Composition
    from carteira.reports.validation import RunValidation

log = logging.getLogger(__name__)

# A backfill can have thousands of warnings; the page has them all.
_UNMET_SHOWN = 50


# It reads the warehouse before it is published, so it takes its turn among the writers.
# A quarantine has an alert of its own, which a failure alert would only repeat.
@linked_task(links.QUALITY, **WRITER, on_failure_callback=[])
def validate() -> None:
    """Give Great Expectations' verdict on this run's batches. It is red while any batch waits in quarantine."""
    from carteira.context import open_context
    from carteira.reports.validation import of_run

    run = get_current_context()["dag_run"]
    started_at = (run.start_date or run.run_after).astimezone(UTC).replace(tzinfo=None)
    day = days_of_run().last
    with open_context() as context:
        validation = of_run(context.warehouse.db, started_at, day)
    _log_validation(validation)
    if validation.waiting:
        batches = some_of(f"batch {batch.batch_id} ({batch.name})" for batch in validation.waiting)
        raise AirflowFailException(f"In quarantine: {batches}. Accept or reject under Required Actions")


def _log_validation(validation: "RunValidation") -> None:
    if not validation.suites:
        log.info("Great Expectations had nothing new to check")
    for tally in validation.suites:
        log.info("%s: %d of %d expectations met. Batches: %d", tally.suite, tally.met, tally.checked, tally.batches)
    for unmet in validation.unmet[:_UNMET_SHOWN]:
        is_error = unmet.severity == "error"
        outcome = "loaded without those rows" if is_error and unmet.status == "loaded" else unmet.status
        level = logging.ERROR if unmet.status == "quarantined" and is_error else logging.WARNING
        log.log(level, "Batch %d (%s), %s: expected that %s", unmet.batch_id, unmet.name, outcome, unmet.expectation)
        log.log(level, "  Rows at fault: %d. %s", unmet.unexpected_count, unmet.examples)
    if len(validation.unmet) > _UNMET_SHOWN:
        log.warning("%d more expectations were not met; see Data quality", len(validation.unmet) - _UNMET_SHOWN)
    explained = {unmet.batch_id for unmet in validation.unmet if unmet.severity == "error"}
    for batch in validation.waiting:
        if batch.batch_id not in explained:  # an import that disagrees with what is stored
            log.error("Batch %d (%s), quarantined: %s", batch.batch_id, batch.name, batch.detail)


def composition_checks() -> list[Any]:
    """One task for each main index."""
    return [_check_composition.override(task_id=f"check_{code}")(code) for code in WATCHED_INDICES]


@linked_task(links.INDICES, trigger_rule=TriggerRule.ALL_DONE)
def _check_composition(index_code: str) -> None:
    """List the entries and exits of the newest composition that is due. It is red if that is missing or incomplete."""
    from carteira.reports import compositions
    from carteira.reports.lookup import NotFoundError
    from carteira.warehouse.published import NothingPublishedError, open_published

    home = Home.from_environment()
    settings = load_settings(home)
    enabled = settings.indices.enabled
    if enabled is not None and index_code not in enabled:
        raise AirflowSkipException(f"{index_code} is not in indices.enabled")
    due = newest_stage_due(Schedule(settings.calendar), days_of_run().last)
    name = f"{index_code} {due.period} {due.stage}"
    links.link_to_composition(index_code, due.period, due.stage)
    try:
        with open_published(home) as db:
            composition = compositions.load(db, index_code, due.period, due.stage)
    except (NotFoundError, NothingPublishedError) as error:
        raise AirflowFailException(f"{name} is missing: {error}") from None

    links.link_to_composition(index_code, due.period, due.stage, composition.revision)
    _log_composition(name, composition)
    if not composition.complete:
        raise AirflowFailException(f"{name} is incomplete: {composition.notes[0]}")


def _log_composition(name: str, composition: "Composition") -> None:
    members = len(composition.members)
    log.info("%s, revision %d: %d members from %s", name, composition.revision, members, composition.start_date)
    for warning in composition.warnings:
        log.warning("%s", warning)
    if not composition.has_incumbents:
        log.info("No earlier portfolio is known, and so no entry or exit")
        return
    log.info("Entries: %s", _tickers(composition.entries))
    for asset in composition.entries:
        log.info("  %s enters with %s: %s", asset.ticker, f"{asset.weight or 0:.3%}", asset.reason)
    log.info("Exits: %s", _tickers(composition.exits))
    for asset in composition.exits:
        log.info("  %s leaves: %s", asset.ticker, asset.reason)


def _tickers(assets: "list[Asset]") -> str:
    return ", ".join(asset.ticker for asset in assets) or "none"
