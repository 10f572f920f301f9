"""
### Morning look at B3's calendar

Asks for B3's portfolios and previews (prévias) of the day, and alerts if a preview or a turn of period did not come on
its day, or came on another. The alert gives the line to paste into `settings.toml`.

It runs at 10:00 because B3 publishes previews before the opening, at no stated hour.
"""

from datetime import time

from airflow.sdk import DAG

from carteira.orchestration import names, tasks
from carteira.orchestration.timetables import TradingDays

with DAG(
    names.CALENDAR_DAG,
    description="Alert if B3 has not kept to our calendar",
    doc_md=__doc__,
    schedule=TradingDays(time(10), tasks.timetable_settings().calendar),
    **tasks.DAG_DEFAULTS,
) as dag:
    watch_calendar = tasks.watch_calendar()
    send_alerts = tasks.send_alerts()
    verdict = tasks.verdict()

    watch_calendar >> send_alerts
    # Each task runs even if the one before it failed, so it is the verdict that fails the run.
    [watch_calendar, send_alerts] >> verdict
