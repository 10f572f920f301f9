"""The tasks of the housekeeping DAG. None of them writes to the warehouse, so none waits for a run."""

from pathlib import Path

from airflow.sdk import DagRunState, TriggerRule, get_current_context, task
from airflow.sdk.configuration import conf
from airflow.sdk.exceptions import AirflowFailException

from carteira.home import Home
from carteira.orchestration import housekeeping
from carteira.settings import load_settings


@task(trigger_rule=TriggerRule.ALL_DONE)
def clean_logs() -> None:
    """Delete the old logs of tasks and of the DAG processor, and rotate those that `carteira up` writes."""
    housekeeping.clean_logs(
        load_settings(Home.from_environment()).housekeeping,
        logs=_folder("base_log_folder"),
        parsing_logs=_folder("dag_processor_child_process_log_directory"),
        is_unfinished=_is_unfinished,
    )


@task(trigger_rule=TriggerRule.ALL_DONE)
def clean_database() -> None:
    """Delete finished runs and other history older than `housekeeping.history_days` from Airflow's database."""
    housekeeping.clean_database(load_settings(Home.from_environment()).housekeeping)


@task(trigger_rule=TriggerRule.ALL_DONE)
def check_disk() -> None:
    """Fail, and so alert, if the disk lacks room to publish and for some months of growth."""
    from carteira.reports.disk import lack_of_space

    finding = lack_of_space(Home.from_environment())
    if finding:
        raise AirflowFailException(f"{finding.title}. {finding.detail} {finding.mend}")


def _folder(option: str) -> Path:
    return Path(conf.get_mandatory_value("logging", option)).expanduser()


def _is_unfinished(dag_id: str, run_id: str) -> bool:
    """A run that waits for a person's answer counts as running."""
    states = [DagRunState.QUEUED.value, DagRunState.RUNNING.value]
    return get_current_context()["ti"].get_dr_count(dag_id, run_ids=[run_id], states=states) > 0
