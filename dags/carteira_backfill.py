"""
### Bulk backfill

Does the whole job for a range of days in one run, as `carteira run` does: it fetches the look-back that the range
needs from B3's yearly and monthly files, computes, and publishes. Give the range in the trigger form.

Days that are already loaded are fetched again only with `refetch`. Repeating a run changes nothing.
"""

from airflow.sdk import DAG

from carteira.orchestration import check_tasks, names, tasks

with DAG(
    names.BACKFILL_DAG,
    description="Load and compute a range of days in bulk",
    doc_md=__doc__,
    schedule=None,
    params={
        "first": tasks.date_param("First day", "Leave empty to go on from the last load."),
        "last": tasks.date_param("Last day", "Leave empty for the latest day."),
        "refetch": tasks.REFETCH_PARAM,
    },
    **tasks.DAG_DEFAULTS,
) as dag:
    ingest_quotes = tasks.ingest_quotes()
    ingest_portfolios = tasks.ingest_portfolios()
    ingest_reference = tasks.ingest_slower_feeds()
    ingest_events = tasks.ingest_events()
    validate = check_tasks.validate()
    update_indices = tasks.update_indices()
    send_alerts = tasks.send_alerts()
    announce_results = tasks.announce_results()
    verdict = tasks.verdict()

    ingest_quotes >> ingest_portfolios >> ingest_reference >> ingest_events >> validate >> update_indices
    update_indices >> [send_alerts, announce_results]
    # Each task runs even if the one before it failed, so it is the verdict that fails the run.
    # It leaves out `ingest_reference`, whose feeds are optional.
    [ingest_quotes, ingest_portfolios, ingest_events, validate] >> verdict
    [update_indices, send_alerts, announce_results] >> verdict
