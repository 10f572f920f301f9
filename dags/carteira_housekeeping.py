"""
### Housekeeping

Every day at 03:00, deletes Airflow's old runs and logs, and fails if the disk is nearly full.
`[housekeeping]` in `settings.toml` says how long things are kept. A run that has not finished stays, and so does the
last run of each DAG. In an Airflow of your own, it deletes only the logs of carteira's DAGs.

It also sends the heartbeat if the results are fresh, so that a monitor stays quiet on weekends and holidays.
"""

from airflow.sdk import DAG, CronTriggerTimetable

from carteira.calendar import SAO_PAULO
from carteira.orchestration import housekeeping_tasks, names, tasks

with DAG(
    names.HOUSEKEEPING_DAG,
    description="Delete old runs and logs, and check the disk",
    doc_md=__doc__,
    schedule=CronTriggerTimetable("0 3 * * *", timezone=SAO_PAULO.key),
    **tasks.DAG_DEFAULTS,
) as dag:
    send_heartbeat = tasks.send_heartbeat()
    clean_logs = housekeeping_tasks.clean_logs()
    clean_database = housekeeping_tasks.clean_database()
    check_disk = housekeeping_tasks.check_disk()
    verdict = tasks.verdict()

    send_heartbeat >> clean_logs >> clean_database >> check_disk
    # Each task runs even if the one before it failed, so it is the verdict that fails the run.
    [send_heartbeat, clean_logs, clean_database, check_disk] >> verdict
