"""The fields and the tasks of the forms. The tasks import the pipeline when they run."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from airflow.sdk import Param, get_current_context
from airflow.sdk.exceptions import AirflowFailException

from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.orchestration import links
from carteira.orchestration.links import linked_task
from carteira.orchestration.tasks import WRITER

log = logging.getLogger(__name__)


def text_param(title: str, description: str, **schema: Any) -> Param:
    """It may be left empty."""
    return Param(None, type=["null", "string"], title=title, description=description, **schema)


@contextmanager
def _without_retries() -> Iterator[None]:
    """What is wrong with a user's request is still wrong five minutes later."""
    try:
        yield
    except CarteiraError as error:
        log.error("%s", error)
        raise AirflowFailException(str(error)) from None


@linked_task(links.QUALITY, **WRITER)
def import_file() -> None:
    """Validate and load the lines or the file, recompute and publish, as `carteira import` does."""
    from carteira.orchestration import stages
    from carteira.orchestration.forms.inbox import file_to_import
    from carteira.pipeline import job
    from carteira.pipeline.summary_text import DRY_RUN_NOTICE, log_summary
    from carteira.reading.options import ImportOptions

    home = Home.from_environment()
    fields = get_current_context()["params"]
    with _without_retries(), file_to_import(home, fields["file"], fields["lines"]) as file:
        options = ImportOptions(
            index_code=fields["index"],
            ticker=fields["ticker"],
            as_of=fields["as_of"],
            decimal=fields["decimal"],
            date_order=fields["date_order"],
            encoding=fields["encoding"],
        )
        if fields["dry_run"]:
            log.info(DRY_RUN_NOTICE)
        else:
            stages.finish_loading()
        job.import_files(home, [file], options, fields["dry_run"], log_summary)


@linked_task(links.QUALITY, **WRITER)
def withdraw() -> None:
    """Take the import back, recompute and publish, as `carteira withdraw` does."""
    from carteira.orchestration import stages
    from carteira.pipeline import job
    from carteira.pipeline.summary_text import log_summary

    context = get_current_context()
    fields = context["params"]
    user = context["dag_run"].triggering_user_name
    with _without_retries():
        stages.finish_loading()
        job.withdraw(Home.from_environment(), fields["batch_id"], fields["reason"], log_summary, user)
