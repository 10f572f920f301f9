"""
### Previews and final portfolios

Emits each preview (prévia) on the evening of its cut-off, and the final portfolio on the eve of its start: both
before B3 publishes them. It loads the day itself if `carteira_ingest` has not, and fails if the composition does not
come out complete. The task of each main index lists its entries and exits.
"""

from datetime import time

from airflow.sdk import DAG

from carteira.orchestration import check_tasks, names, tasks
from carteira.orchestration.timetables import RebalanceDays

with DAG(
    names.COMPOSITIONS_DAG,
    description="Emit the previews and the final portfolios",
    doc_md=__doc__,
    schedule=RebalanceDays(time(21), tasks.timetable_settings().calendar),
    params={"day": tasks.DAY_PARAM},
    **tasks.DAG_DEFAULTS,
) as dag:
    wait_for_quotes = tasks.wait_for_quotes()
    ingest_quotes = tasks.ingest_quotes()
    update_indices = tasks.update_indices()
    check_each_index = check_tasks.composition_checks()
    announce_results = tasks.announce_results()
    send_alerts = tasks.send_alerts()
    check_results = tasks.check_results()
    verdict = tasks.verdict()

    wait_for_quotes >> ingest_quotes >> update_indices >> [*check_each_index, announce_results, send_alerts]
    send_alerts >> check_results
    # Each task runs even if the one before it failed, so it is the verdict that fails the run.
    [wait_for_quotes, ingest_quotes, update_indices] >> verdict
    [*check_each_index, announce_results, send_alerts, check_results] >> verdict
