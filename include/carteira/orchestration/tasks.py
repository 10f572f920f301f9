"""The tasks and defaults that the DAGs share. Tasks import the pipeline when they run, so that DAGs parse quickly."""

import logging
from datetime import date, timedelta
from typing import Any, NamedTuple

from airflow.sdk import Context, Param, TriggerRule, chain, get_current_context, task
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from carteira.calendar import Schedule, latest_expected_day
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.orchestration import links
from carteira.orchestration.assets import MARKET_DATA, PUBLISHED
from carteira.orchestration.due import missing_results
from carteira.orchestration.links import linked_task
from carteira.orchestration.names import WAREHOUSE
from carteira.orchestration.timetables import day_in_sao_paulo
from carteira.settings import Settings, load_settings

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_POKES = timedelta(minutes=5).total_seconds()
_SECONDS_TO_WAIT_FOR_QUOTES = timedelta(hours=10).total_seconds()


def date_param(title: str, description: str) -> Param:
    return Param(None, type=["null", "string"], format="date", title=title, description=description)


DAY_PARAM = date_param("Trading day", "Leave empty for the latest day that B3 should have published.")
REFETCH_PARAM = Param(
    False,
    type="boolean",
    title="Fetch again",
    description="Also ask for what is already loaded, as after a correction by B3. With no first day: all history.",
)
# A failed step blocks none after it: they work with what was loaded, and `verdict` fails the run.
WRITER: dict[str, Any] = {"pool": WAREHOUSE, "queue": WAREHOUSE, "trigger_rule": TriggerRule.ALL_DONE}


def _report_failure(context: Context) -> None:
    from carteira.orchestration import alerts

    alerts.report_failure(context)


DAG_DEFAULTS: dict[str, Any] = {
    "tags": ["carteira", "b3"],
    "catchup": False,
    "max_active_runs": 1,
    "default_args": {
        "owner": "carteira",
        "retries": 2,
        "execution_timeout": timedelta(hours=6),
        "on_failure_callback": _report_failure,
    },
}


def timetable_settings() -> Settings:
    """A mistake in settings.toml must fail the runs, where it is seen, rather than take the DAGs off the schedule."""
    try:
        return load_settings(Home.from_environment())
    except CarteiraError as error:
        log.error("Scheduling with the default settings: %s", error)
        return Settings()


def _schedule() -> Schedule:
    return Schedule(load_settings(Home.from_environment()).calendar)


class Days(NamedTuple):
    first: date | None  # None means from where the warehouse left off
    last: date


def days_of_run() -> Days:
    context = get_current_context()
    run = context["dag_run"]
    if run.logical_date and run.run_type in ("scheduled", "backfill"):
        day = day_in_sao_paulo(run.logical_date)
        return Days(first=day if run.run_type == "backfill" else None, last=day)
    return _days_asked_for(context["params"])


def _days_asked_for(params: dict[str, Any]) -> Days:
    """In the trigger form, as one `day` or as `first` and `last`."""

    def asked(name: str) -> date | None:
        text = params.get(name) or params.get("day")
        return date.fromisoformat(text) if text else None

    schedule = _schedule()
    latest = latest_expected_day(schedule)
    first = asked("first")
    last = min(asked("last") or latest, latest)
    if first and not schedule.days.between(first, last):
        raise AirflowFailException(f"B3 has published no trading day from {first} to {last}")
    return Days(first, schedule.days.on_or_before(last))


def _refetch() -> bool:
    return get_current_context()["params"].get("refetch") is True


@task.sensor(mode="reschedule", poke_interval=_SECONDS_BETWEEN_POKES, timeout=_SECONDS_TO_WAIT_FOR_QUOTES)
def wait_for_quotes() -> bool:
    """Ask B3 for the day's COTAHIST file every five minutes, holding no worker in between."""
    from carteira.fetching.quotes import is_published

    day = days_of_run().last
    # An older day may be left only in the monthly or yearly file, which the next task falls back on.
    return day < latest_expected_day(_schedule()) or is_published(load_settings(Home.from_environment()), day)


@linked_task(links.QUALITY, **WRITER)
def ingest_quotes() -> None:
    """Fetch, archive, validate and load the quotes that are missing up to the run's day."""
    from carteira.orchestration import stages

    days = days_of_run()
    stages.ingest_quotes(days.first, days.last, _refetch())


@linked_task(links.INDICES, **WRITER)
def ingest_portfolios() -> None:
    """Fetch, archive, validate and load B3's own portfolios, previews and closing levels."""
    from carteira.orchestration import stages

    stages.ingest_portfolios(days_of_run().last, _refetch())


# The events wait for its last try, so it tries again soon.
@linked_task(links.QUALITY, task_id="ingest_reference", retry_delay=timedelta(seconds=15), **WRITER)
def ingest_slower_feeds() -> None:
    """Fetch, archive, validate and load the feeds that seldom change: sectors and CVM's forms. They are optional."""
    from carteira.orchestration import stages

    stages.ingest_slower_feeds(days_of_run().last, _refetch())


@linked_task(links.QUALITY, **WRITER)
def ingest_events() -> None:
    """Fetch, archive, validate and load the corporate events (proventos) of companies, funds and BDRs."""
    from carteira.orchestration import stages

    stages.ingest_events(days_of_run().last, _refetch())


@linked_task(links.QUALITY, **WRITER)
def ingest_reference() -> None:
    """Fetch, archive, validate and load every feed but the quotes, in one task.

    Users' copies of the DAGs of release 0.1.0 call it.
    """
    from carteira.orchestration import stages

    stages.ingest_reference(days_of_run().last)


@linked_task(links.OVERVIEW, **WRITER)
def watch_calendar() -> None:
    """Ask for B3's portfolios and previews of today, and queue an alert if they depart from our calendar."""
    from carteira.orchestration import stages

    stages.watch_calendar()


@task(outlets=[MARKET_DATA], trigger_rule=TriggerRule.ALL_DONE)
def announce() -> None:
    """Start the metrics DAG, even if part of the load failed."""


@task(outlets=[PUBLISHED], trigger_rule=TriggerRule.ALL_DONE)
def announce_results() -> None:
    """Start the DAGs that follow the published file, even if part of the run failed."""


@linked_task(links.OVERVIEW, **WRITER)
def update_metrics() -> None:
    """Resolve the market, and bring the metrics up to date, with the compositions, levels and forecasts they feed."""
    from carteira.orchestration import stages

    stages.update_metrics()


@linked_task(links.INDICES, **WRITER)
def update_indices() -> None:
    """Compute whatever is still pending, compare the results with B3's, and publish."""
    from carteira.orchestration import stages

    stages.update_indices()


@task(**WRITER)
def send_alerts() -> None:
    """Deliver the queued alerts by webhook and e-mail."""
    from carteira.orchestration import stages

    stages.send_alerts()


@task(trigger_rule=TriggerRule.ALL_DONE)
def send_heartbeat() -> None:
    """Tell an outside monitor that the night went well, if it did."""
    from carteira.orchestration import heartbeat

    heartbeat.send_heartbeat(Home.from_environment())


@linked_task(links.OVERVIEW, trigger_rule=TriggerRule.ALL_DONE)
def check_results(days_back: int = 0) -> None:
    """Fail unless the published file has the day's quotes and metrics, and the newest composition that is due."""
    home = Home.from_environment()
    schedule = _schedule()
    if not home.published.exists():
        raise AirflowSkipException("History is still to be loaded")
    last = days_of_run().last
    on_timetable = get_current_context()["dag_run"].run_type != "manual"
    day = schedule.days.shift(last, -days_back) if on_timetable else last
    missing = missing_results(home, schedule, day)
    if missing:
        raise AirflowFailException(f"The published file has {'; '.join(missing)}")


@task(trigger_rule=TriggerRule.ONE_FAILED, on_failure_callback=[])
def verdict() -> None:
    """Mark the run as failed if any task failed. It is skipped when all went well."""
    raise AirflowFailException("An earlier task failed; its log has the cause")


def in_order(*steps: Any) -> None:
    """Run the steps one after another, and the verdict after them all.

    Users' copies of the DAGs of release 0.1.0 call it.
    """
    chain(*steps)
    verdict().set_upstream(list(steps))
