"""
### Daily ingest and validation

Waits for the day's COTAHIST file, then loads quotes, corporate events, and B3's own portfolios and levels. Each batch
is archived and validated first. A run also loads the earlier days that are missing, so downtime needs no action.

Results are published by `carteira_metrics`, which this DAG starts.
"""

from datetime import time

from airflow.sdk import DAG

from carteira.orchestration import names, tasks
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
    ingest_reference = tasks.ingest_reference()
    announce = tasks.announce()
    verdict = tasks.verdict()

    wait_for_quotes >> ingest_quotes >> ingest_reference >> announce
    # Each task runs even if the one before it failed, so it is the verdict that fails the run.
    [wait_for_quotes, ingest_quotes, ingest_reference, announce] >> verdict
