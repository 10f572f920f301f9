"""Tasks whose details in the Airflow UI link to a view of the page."""

from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import urlencode

from airflow.providers.standard.operators.python import PythonOperator
from airflow.sdk import BaseOperator, BaseOperatorLink, conf, get_current_context
from airflow.sdk.bases.decorator import DecoratedOperator, TaskDecorator, task_decorator_factory

OVERVIEW = ""
QUALITY = "quality"
INDICES = "index"
_PAGE_IN_AIRFLOWS_FRAME = "plugin/indices/carteira"


class PageLink(BaseOperatorLink):
    @property
    def name(self) -> str:
        return "Open in Carteira"

    def get_link(self, operator: BaseOperator, *, ti_key: Any) -> str:
        """Airflow asks once the task has ended, and stores the answer."""
        assert isinstance(operator, LinkedTask)
        airflow_root = (conf.get("api", "base_url", fallback="") or "").rstrip("/")
        return f"{airflow_root}/{_PAGE_IN_AIRFLOWS_FRAME}/{operator.view}"


class LinkedTask(DecoratedOperator, PythonOperator):
    """What `@task` makes, with a link."""

    custom_operator_name = "@task"
    template_fields: Sequence[str] = ("templates_dict", "op_args", "op_kwargs")
    operator_extra_links = (PageLink(),)

    def __init__(self, *, view: str, python_callable: Callable, op_args: Any, op_kwargs: Any, **options: Any) -> None:
        call = {"python_callable": python_callable, "op_args": op_args, "op_kwargs": op_kwargs}
        super().__init__(kwargs_to_upstream=call, **call, **options)
        self.view = view


def linked_task(view: str, **options: Any) -> TaskDecorator:
    """Like `@task(**options)`. `view` is a path under the page."""
    return task_decorator_factory(decorated_operator_class=LinkedTask, view=view, **options)


def link_to_composition(index_code: str, period: str, stage: str, revision: int | None = None) -> None:
    """Point the running task's link at one composition, so that an old run still leads to its own."""
    task = get_current_context()["task"]
    assert isinstance(task, LinkedTask)
    query = {"period": period, "stage": stage}
    if revision:
        query["revision"] = str(revision)
    task.view = f"{INDICES}/{index_code}?{urlencode(query)}"
