"""
### Morning deadline

Before the market opens, checks that the published file has the previous trading day and the newest composition that
is due, and alerts if not. The check only reads, so it works while the writer is stuck. Then it sends any alert that
is still queued.

The time is `alerts.deadline` in `settings.toml`.
"""

from airflow.sdk import DAG

from carteira.orchestration import names, tasks
from carteira.orchestration.timetables import TradingDays

settings = tasks.timetable_settings()

with DAG(
    names.DEADLINE_DAG,
    description="Alert if last night's results are not published",
    doc_md=__doc__,
    schedule=TradingDays(settings.alerts.deadline, settings.calendar),
    **tasks.DAG_DEFAULTS,
) as dag:
    check_results = tasks.check_results(days_back=1)
    send_alerts = tasks.send_alerts()
    verdict = tasks.verdict()

    check_results >> send_alerts
    # Each task runs even if the one before it failed, so it is the verdict that fails the run.
    [check_results, send_alerts] >> verdict
