"""
### Asset events

Emits the assets on which your own DAGs can be scheduled: quotes, metrics, and each main index's composition. An asset
gets an event only when the published file has changed it. The tasks of the others are skipped.

It runs after each DAG that publishes. It also runs each hour of a working day, to see what was published from a shell.
Clear an asset's task to emit its event again.
"""

from airflow.sdk import DAG, AssetOrTimeSchedule, CronTriggerTimetable

from carteira.calendar import SAO_PAULO
from carteira.orchestration import asset_tasks, assets, names, tasks

fallback = CronTriggerTimetable("20 7-23 * * 1-5", timezone=SAO_PAULO.key)

with DAG(
    names.ASSETS_DAG,
    description="Tell other DAGs what has changed in the published file",
    doc_md=__doc__,
    schedule=AssetOrTimeSchedule(assets=assets.PUBLISHED, timetable=fallback),
    **tasks.DAG_DEFAULTS,
) as dag:
    asset_tasks.find_changes() >> asset_tasks.announcers()
