"""Driving a running Airflow through its REST API."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, TypeVar

import requests

from carteira.errors import CarteiraError
from carteira.orchestration.instance import USER, Instance
from carteira.orchestration.task_logs import TaskLogs

log = logging.getLogger(__name__)

T = TypeVar("T")
START_SECONDS = 600
_REQUEST_TIMEOUT_SECONDS = 120


class Api:
    def __init__(self, instance: Instance, keep_alive: Callable[[], None] = lambda: None) -> None:
        self.instance = instance
        self.keep_alive = keep_alive
        self._session = requests.Session()
        self._session.trust_env = False  # no proxy for our own server
        self._task_logs = TaskLogs(instance.logs)
        self._announced_retries: set[tuple[str, int]] = set()

    def token(self) -> str:
        """Log in. The result goes in an `Authorization: Bearer` header."""
        login = {"username": USER, "password": self.instance.password}
        return self._request("POST", "auth/token", json=login)["access_token"]

    def call(self, method: str, path: str, **options: Any) -> Any:
        """Logging in each time costs little, and a token would expire during a long wait."""
        headers = {"Authorization": f"Bearer {self.token()}"}
        return self._request(method, f"api/v2/{path}", headers=headers, **options)

    def _request(self, method: str, path: str, **options: Any) -> Any:
        url = f"{self.instance.url}/{path}"
        reply = self._session.request(method, url, timeout=_REQUEST_TIMEOUT_SECONDS, **options)
        if not reply.ok:
            raise CarteiraError(f"Airflow answered {method} /{path} with HTTP {reply.status_code}: {reply.text}")
        return reply.json()

    def is_up(self) -> bool:
        return bool(self._request("GET", "api/v2/version"))

    def wait_until(self, ready: Callable[[], T | None], what: str, seconds: float = START_SECONDS) -> T:
        """Poll, while keeping Airflow alive and showing what its tasks say."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            self.keep_alive()
            result = None
            with suppress(requests.ConnectionError):  # the server is starting
                result = ready()
            self._task_logs.show_new_lines()
            if result:
                return result
            time.sleep(1)
        raise CarteiraError(f"gave up waiting for {what} after {seconds:.0f} s; see the logs in {self.instance.logs}")

    def announce_retries(self) -> None:
        """Say once of each task that waits to be tried again, and until when. Airflow itself is silent meanwhile."""
        with suppress(requests.RequestException, CarteiraError):  # a busy server must not end `up`
            waiting = self.call("GET", "dags/~/dagRuns/~/taskInstances", params={"state": "up_for_retry"})
            for attempt in waiting["task_instances"]:
                retry = (attempt["id"], attempt["try_number"])
                if retry not in self._announced_retries:
                    task = self.call("GET", f"dags/{attempt['dag_id']}/tasks/{attempt['task_id']}")
                    log.warning("%s", retry_notice(attempt, task["retry_delay"]))
                    self._announced_retries.add(retry)

    def unpause(self, *dags: str) -> None:
        self.wait_until(lambda: self._parsed_dags() >= set(dags), "the DAGs")
        for dag in dags:
            self.call("PATCH", f"dags/{dag}", json={"is_paused": False})

    def _parsed_dags(self) -> set[str]:
        return {dag["dag_id"] for dag in self.call("GET", "dags")["dags"]}

    def trigger(self, dag: str, **params: str | bool | None) -> str:
        self.unpause(dag)
        return self.call("POST", f"dags/{dag}/dagRuns", json={"logical_date": None, "conf": params})["dag_run_id"]

    def runs(self, dag: str, **filters: object) -> list[dict[str, Any]]:
        """The newest first."""
        return self.call("GET", f"dags/{dag}/dagRuns", params={"order_by": "-id", **filters})["dag_runs"]

    def wait_for_run(self, dag: str, seconds: float = float("inf"), **filters: object) -> bool:
        """Wait for the newest run that matches to end, and say whether it succeeded."""

        def ending() -> str | None:
            self.announce_retries()
            for run in self.runs(dag, limit=1, **filters):
                if run["state"] in ("success", "failed"):
                    return run["state"]
            return None

        return self.wait_until(ending, dag, seconds) == "success"


def retry_notice(attempt: dict[str, Any], delay: dict[str, Any]) -> str:
    """`attempt` is a task instance and `delay` its task's retry_delay, as the API gives them. The time is local."""
    failed_at = datetime.fromisoformat(attempt["end_date"])
    until = failed_at + timedelta(days=delay["days"], seconds=delay["seconds"])
    return (
        f"{attempt['dag_id']}: {attempt['task_id']} failed on try {attempt['try_number']} of "
        f"{attempt['max_tries'] + 1}; waiting until {until.astimezone():%H:%M:%S} to try again"
    )
