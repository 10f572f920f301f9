"""
### Metrics, levels and forecasts

Computes whatever is pending in the warehouse, publishes `carteira.duckdb` and sends the queued alerts. That includes
any composition that is due, or whose inputs changed. After a good night it sends the heartbeat.

It runs after each `carteira_ingest`, and at 23:30 in case that signal was lost. A run that finds no changed input
computes nothing.
"""

from datetime import time

from airflow.sdk import DAG, AssetOrTimeSchedule

from carteira.orchestration import assets, names, tasks
from carteira.orchestration.timetables import TradingDays

fallback = TradingDays(time(23, 30), tasks.timetable_settings().calendar)

with DAG(
    names.METRICS_DAG,
    description="Compute metrics, levels and forecasts, and publish",
    doc_md=__doc__,
    schedule=AssetOrTimeSchedule(assets=assets.MARKET_DATA, timetable=fallback),  # type: ignore[arg-type]
    **tasks.DAG_DEFAULTS,
) as dag:
    update_metrics = tasks.update_metrics()
    update_indices = tasks.update_indices()
    send_alerts = tasks.send_alerts()
    announce_results = tasks.announce_results()
    send_heartbeat = tasks.send_heartbeat()
    verdict = tasks.verdict()

    update_metrics >> update_indices >> [send_alerts, announce_results, send_heartbeat]
    # Each task runs even if the one before it failed, so it is the verdict that fails the run.
    [update_metrics, update_indices, send_alerts, announce_results, send_heartbeat] >> verdict
