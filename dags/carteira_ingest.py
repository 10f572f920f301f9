"""
### Daily ingest and validation

Waits for the day's COTAHIST file, then loads quotes, B3's own portfolios and levels, the slower reference feeds, and
corporate events. Each has a task that fails and is retried alone. A run also loads the earlier days that are missing,
so downtime needs no action.

Each batch is archived and validated before it is loaded. The log of `validate` gives the verdict and the rows at fault.

Results are published by `carteira_metrics`, which this DAG starts.
"""

from datetime import time

from airflow.sdk import DAG

from carteira.orchestration import check_tasks, names, tasks
from carteira.orchestration.timetables import TradingDays

with DAG(
    names.INGEST_DAG,
    description="Load and validate the day's files from B3",
    doc_md=__doc__,
    schedule=TradingDays(time(20, 45), tasks.timetable_settings().calendar),
    params={"day": tasks.DAY_PARAM},
    **tasks.DAG_DEFAULTS,
) as dag:
    wait_for_quotes = tasks.wait_for_quotes()
    ingest_quotes = tasks.ingest_quotes()
    ingest_portfolios = tasks.ingest_portfolios()
    ingest_reference = tasks.ingest_slower_feeds()
    ingest_events = tasks.ingest_events()
    validate = check_tasks.validate()
    announce = tasks.announce()
    verdict = tasks.verdict()

    wait_for_quotes >> ingest_quotes >> ingest_portfolios >> ingest_reference >> ingest_events >> [validate, announce]
    # Each task runs even if the one before it failed, so it is the verdict that fails the run.
    # It leaves out `ingest_reference`, whose feeds are optional.
    [wait_for_quotes, ingest_quotes, ingest_portfolios, ingest_events, validate, announce] >> verdict
