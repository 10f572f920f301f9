"""
### Metrics, levels and forecasts

Computes whatever is pending in the warehouse, publishes `carteira.duckdb` and sends the queued alerts. That includes
any composition that is due, or whose inputs changed.

It runs after each `carteira_ingest`, and at 23:30 in case that signal was lost.
"""

from datetime import time

from airflow.sdk import DAG, AssetOrTimeSchedule

from carteira.orchestration import names, tasks
from carteira.orchestration.timetables import TradingDays

fallback = TradingDays(time(23, 30), tasks.timetable_settings().calendar)

with DAG(
    names.METRICS_DAG,
    description="Compute metrics, levels and forecasts, and publish",
    doc_md=__doc__,
    schedule=AssetOrTimeSchedule(assets=tasks.MARKET_DATA, timetable=fallback),  # type: ignore[arg-type]
    **tasks.DAG_DEFAULTS,
) as dag:
    tasks.in_order(tasks.update_metrics(), tasks.update_indices(), tasks.send_alerts())
