"""
### One decision

Each run is one question under **Required Actions**: a quarantined batch or a flagged event, with its evidence. The
answer is recorded with its reason and your user name, and the results are recomputed and published.

`carteira_questions` starts the runs. Waiting holds up nothing else.
"""

from typing import Any

from airflow.sdk import DAG

from carteira.orchestration import names, tasks
from carteira.orchestration.decisions.operators import Ask, AskAgain
from carteira.orchestration.decisions.runs import ASK_TASK
from carteira.orchestration.decisions.tasks import AFTER_THE_NIGHTLY_RUN, carry_out

# A run is active while it waits, and must not keep a later question from being asked.
DEFAULTS: dict[str, Any] = tasks.DAG_DEFAULTS | {"max_active_runs": 1000}

with DAG(
    names.DECISION_DAG,
    description="Accept or reject one quarantined batch or flagged event",
    doc_md=__doc__,
    schedule=None,
    is_paused_upon_creation=False,
    **DEFAULTS,
) as dag:
    ask = Ask(task_id=ASK_TASK, **AFTER_THE_NIGHTLY_RUN)
    carry_out(ask.output) >> AskAgain(task_id="ask_again")
