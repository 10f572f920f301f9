"""
### Questions

Puts each quarantined batch and each recent flagged event under **Required Actions**, by starting a run of
`carteira_decision` for it. It also closes the questions that were settled some other way.

It runs after each publication by a DAG, and every half hour for what was done from the command line. Trigger it to be
asked about older flagged events.
"""

from airflow.providers.standard.operators.trigger_dagrun import TriggerDagRunOperator
from airflow.sdk import DAG, AssetOrTimeSchedule, CronTriggerTimetable

from carteira.calendar import SAO_PAULO
from carteira.orchestration import assets, names, tasks
from carteira.orchestration.decisions.tasks import AFTER_THE_NIGHTLY_RUN, find_questions

fallback = CronTriggerTimetable("10,40 * * * *", timezone=SAO_PAULO.key)

with DAG(
    names.QUESTIONS_DAG,
    description="Put quarantined batches and flagged events under Required Actions",
    doc_md=__doc__,
    schedule=AssetOrTimeSchedule(assets=assets.PUBLISHED, timetable=fallback),
    params={"flags_from": tasks.date_param("Flagged events from", "Also ask about the older ones, from this day on.")},
    **tasks.DAG_DEFAULTS,
) as dag:
    TriggerDagRunOperator.partial(
        task_id="ask_or_close",
        doc_md="Start a question's run. One that exists starts over, finds its question settled, and ends.",
        trigger_dag_id=names.DECISION_DAG,
        logical_date=None,
        reset_dag_run=True,
        map_index_template="{{ task.trigger_run_id }}",
        max_active_tis_per_dag=1,
        **AFTER_THE_NIGHTLY_RUN,
    ).expand(trigger_run_id=find_questions())
