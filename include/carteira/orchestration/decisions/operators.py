"""The operators that put a question under Required Actions, and put it there again after a refused answer."""

from typing import Any

from airflow.providers.standard.operators.hitl import HITLOperator
from airflow.providers.standard.operators.trigger_dagrun import TriggerDagRunOperator
from airflow.sdk import Context, Param, TriggerRule
from airflow.sdk.definitions.param import ParamsDict
from airflow.sdk.exceptions import AirflowSkipException

from carteira.home import Home
from carteira.orchestration.decisions.runs import RunId
from carteira.orchestration.names import DECISION_DAG

CARRY_OUT_TASK = "carry_out"
# The XCom in which that task leaves a refused answer. It becomes the `conf` of the next run.
REFUSED = "refused"


class Ask(HITLOperator):
    """Waits for a user's answer to the question that the run's id names. Waiting takes no worker and no pool."""

    def __init__(self, **options: Any) -> None:
        options["execution_timeout"] = None  # or it would be taken as the time to wait for an answer
        super().__init__(subject="A question", options=["Accept", "Reject"], doc_md=self.__doc__, **options)

    def execute(self, context: Context) -> None:
        from carteira.orchestration.decisions import evidence
        from carteira.orchestration.decisions.questions import find_question
        from carteira.reports.flags import UnappliedFlag
        from carteira.warehouse.published import open_published

        run = RunId.parse(context["run_id"])
        if run is None:
            raise AirflowSkipException("This DAG is not for triggering by hand; trigger carteira_questions")
        refused = context["dag_run"].conf or {}
        with open_published(Home.from_environment()) as db:
            question = find_question(db, run.key)
            if question is None:
                raise AirflowSkipException("It was settled some other way, so there is nothing to ask")
            self.subject = evidence.subject(question)
            self.body = evidence.body(db, question, refused.get("refusal"))
        fields = {"reason": _reason_field(refused.get("reason"))}
        if isinstance(question.matter, UnappliedFlag):
            fields["lines"] = _lines_field(refused.get("lines") or question.matter.import_line)
        self.params = ParamsDict(fields)
        super().execute(context)


def _reason_field(text: str | None) -> Param:
    description = "It is recorded with your user name."
    return Param(text or "", type="string", title="Reason", description=description)


def _lines_field(text: str | None) -> Param:
    description = "A header and rows, as in a CSV file. Only Accept uses them."
    return Param(text, type=["null", "string"], format="multiline", title="Lines to import", description=description)


class AskAgain(TriggerDagRunOperator):
    """If the answer was refused, ask again in a new run, which shows the cause and keeps what the user typed."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            doc_md=self.__doc__,
            trigger_dag_id=DECISION_DAG,
            logical_date=None,
            skip_when_already_exists=True,
            trigger_rule=TriggerRule.NONE_FAILED,
            **options,
        )

    def execute(self, context: Context) -> None:
        refused = context["ti"].xcom_pull(task_ids=CARRY_OUT_TASK, key=REFUSED)
        run = RunId.parse(context["run_id"])
        if not refused or run is None:
            raise AirflowSkipException("No answer was refused")
        self.trigger_run_id = str(run.next)
        self.conf = refused
        super().execute(context)
