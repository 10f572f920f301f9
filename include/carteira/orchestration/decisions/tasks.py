"""The tasks of the DAGs of questions and decisions. They import the pipeline when they run."""

import logging
from datetime import date
from typing import Any

from airflow.sdk import TriggerRule, get_current_context, task
from airflow.sdk.exceptions import AirflowSkipException

from carteira.home import Home
from carteira.orchestration import links
from carteira.orchestration.assets import MARKET_DATA
from carteira.orchestration.decisions.operators import CARRY_OUT_TASK, REFUSED
from carteira.orchestration.decisions.runs import RunId, runs_to_close, runs_to_start
from carteira.orchestration.links import linked_task
from carteira.orchestration.names import DECISION_DAG
from carteira.orchestration.tasks import WRITER

log = logging.getLogger(__name__)

# For tasks that come many at a time: those of the night's run get a free worker first.
AFTER_THE_NIGHTLY_RUN: dict[str, Any] = {"priority_weight": -1, "weight_rule": "absolute"}


@task
def find_questions() -> list[str]:
    """Compare the open questions in the published file with the runs that wait. Returns the runs to start or close."""
    from carteira.orchestration.decisions.questions import open_questions, questions_to_ask
    from carteira.warehouse.published import open_published

    home = Home.from_environment()
    if not home.published.exists():
        raise AirflowSkipException("History is still to be loaded")
    context = get_current_context()
    flags_from = context["params"]["flags_from"]
    # Read first: a run that has ended by now has also published its decision.
    states = context["ti"].get_task_states(dag_id=DECISION_DAG)
    with open_published(home) as db:
        open_keys = {question.key for question in open_questions(db)}
        to_ask = questions_to_ask(db, date.fromisoformat(flags_from) if flags_from else None)
    to_start = runs_to_start([question.key for question in to_ask], states)
    to_close = runs_to_close(open_keys, states)
    log.info("Open: %d. To ask now: %d. Settled some other way: %d", len(open_keys), len(to_start), len(to_close))
    return [str(run) for run in to_start + to_close]


@linked_task(
    links.QUALITY, task_id=CARRY_OUT_TASK, outlets=[MARKET_DATA], **WRITER | {"trigger_rule": TriggerRule.ALL_SUCCESS}
)
def carry_out(response: Any) -> None:
    """Record the answer, recompute and publish. It is skipped if the answer is refused, or is no longer needed."""
    from carteira.orchestration.decisions.answering import carry_out_response
    from carteira.pipeline.answers import AnswerError

    context = get_current_context()
    run = RunId.parse(context["run_id"])
    try:
        was_open = run is not None and carry_out_response(Home.from_environment(), run.key, response)
    except AnswerError as error:
        log.error("The answer was not carried out, and the question will be asked again: %s", error)
        context["ti"].xcom_push(REFUSED, {**response["params_input"], "refusal": str(error)})
        raise AirflowSkipException("The answer was refused") from None
    if not was_open:
        raise AirflowSkipException("It was settled some other way, so this answer changes nothing")
