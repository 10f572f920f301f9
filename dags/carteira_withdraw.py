"""
### Withdraw an import

Does what `carteira withdraw` does: B3's rows, or an earlier import's, are in force again. Press **Trigger**, and give
the import's number and your reason. They are recorded with your user name. The log of `withdraw` says what changed.
"""

from airflow.sdk import DAG, Param

from carteira.orchestration import names, tasks
from carteira.orchestration.forms.tasks import withdraw

with DAG(
    names.WITHDRAW_DAG,
    description="Take an import back",
    doc_md=__doc__,
    schedule=None,
    is_paused_upon_creation=False,
    params={
        "batch_id": Param(type="integer", title="Import", description="Its number, as the page or its log gives it."),
        "reason": Param(type="string", title="Reason", description="Why it is taken back."),
    },
    **tasks.DAG_DEFAULTS,
) as dag:
    withdraw() >> tasks.announce.override(trigger_rule="all_success")()
