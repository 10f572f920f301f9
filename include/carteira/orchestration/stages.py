"""What the tasks do: the pipeline's stages, cut so that any of them can run at any time and in any order."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from carteira.calendar import today
from carteira.context import Context, open_context
from carteira.errors import CarteiraError
from carteira.fetching.quotes import UNFINISHED
from carteira.indices.definition import Catalogue
from carteira.orchestration import alerts
from carteira.pipeline import compute, job, reference

log = logging.getLogger(__name__)


@contextmanager
def _writing() -> Iterator[Context]:
    """Hold the warehouse without publishing, then fail with whatever went wrong."""
    with open_context() as context:
        yield context
        if context.problems:
            raise CarteiraError("\n".join(context.problems))


def ingest_quotes(first: date | None, last: date, refetch: bool = False) -> None:
    with _writing() as context:
        job.ingest_quotes(context, first, last, refetch)


def ingest_portfolios(last: date, refetch: bool = False) -> None:
    with _writing() as context:
        job.ingest_portfolios(context, last, refetch)


def ingest_slower_feeds(last: date, refetch: bool = False) -> None:
    with _writing() as context:
        job.ingest_slower_feeds(context, last, refetch)
        undelivered = reference.undelivered_slower_feeds(context)
    if undelivered:
        raise alerts.OptionalFeedError("\n".join(["The run goes on without:", *undelivered]))


def ingest_events(last: date, refetch: bool = False) -> None:
    with _writing() as context:
        job.ingest_events(context, last, refetch)


def ingest_reference(last: date) -> None:
    with _writing() as context:
        job.ingest_reference(context, last)


def watch_calendar() -> None:
    with _writing() as context:
        job.watch_calendar(context)


def update_metrics() -> None:
    """Also computes compositions, levels and forecasts, so that `update_indices` need not resolve the market again."""
    with _writing() as context:
        if _ready_to_compute(context):
            compute.update_results(context, Catalogue(context.home.definitions))


def update_indices() -> None:
    """Publishes, so readers never see quotes without the results that follow from them."""
    with open_context() as context:
        if _ready_to_compute(context):
            compute.update_indices(context)
            job.finish(context)


def finish_loading() -> None:
    """For a task that publishes, and may get its turn between the night's quotes and their events."""
    with open_context() as context:
        _ready_to_compute(context)


def _ready_to_compute(context: Context) -> bool:
    if context.covered_from is None:
        log.info("Nothing to compute: no history is loaded yet")
        return False
    job.catch_up(context)
    if context.warehouse.get(UNFINISHED):
        # Quotes are in but their events are not, and without its split a price would read as a crash.
        job.ingest_reference(context, job.last_fetched_day(context) or today())
    return True


def send_alerts() -> None:
    with _writing() as context:
        alerts.deliver_queued(context)
