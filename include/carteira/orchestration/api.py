"""Driving a running Airflow through its REST API."""

import json
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, TypeVar

import requests

from carteira.errors import CarteiraError
from carteira.orchestration.instance import USER, Instance

log = logging.getLogger(__name__)

T = TypeVar("T")
START_SECONDS = 600


class Api:
    def __init__(self, instance: Instance, keep_alive: Callable[[], None] = lambda: None) -> None:
        self.instance, self.keep_alive = instance, keep_alive
        self._session = requests.Session()
        self._session.trust_env = False  # no proxy for our own server
        self._progress = _Progress(instance.logs)
        self._announced: set[tuple[str, int]] = set()

    def token(self) -> str:
        """Log in. The result goes in an `Authorization: Bearer` header."""
        login = {"username": USER, "password": self.instance.password}
        return self._request("POST", "auth/token", json=login)["access_token"]

    def call(self, method: str, path: str, **options: Any) -> Any:
        """Logging in each time costs little, and a token would expire during a long wait."""
        return self._request(method, f"api/v2/{path}", headers={"Authorization": f"Bearer {self.token()}"}, **options)

    def _request(self, method: str, path: str, **options: Any) -> Any:
        reply = self._session.request(method, f"{self.instance.url}/{path}", timeout=120, **options)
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
            self._progress.show()
            if result:
                return result
            time.sleep(1)
        raise CarteiraError(f"gave up waiting for {what} after {seconds:.0f} s; see the logs in {self.instance.logs}")

    def announce_retries(self) -> None:
        """Say once of each task that waits to be tried again, and until when. Airflow itself is silent meanwhile."""
        with suppress(requests.RequestException, CarteiraError):  # a busy server must not end `up`
            waiting = self.call("GET", "dags/~/dagRuns/~/taskInstances", params={"state": "up_for_retry"})
            for attempt in waiting["task_instances"]:
                if (attempt["id"], attempt["try_number"]) not in self._announced:
                    task = self.call("GET", f"dags/{attempt['dag_id']}/tasks/{attempt['task_id']}")
                    log.warning("%s", retry_notice(attempt, task["retry_delay"]))
                    self._announced.add((attempt["id"], attempt["try_number"]))

    def unpause(self, *dags: str) -> None:
        self.wait_until(lambda: {dag["dag_id"] for dag in self.call("GET", "dags")["dags"]} >= set(dags), "the DAGs")
        for dag in dags:
            self.call("PATCH", f"dags/{dag}", json={"is_paused": False})

    def trigger(self, dag: str, **params: str | None) -> str:
        self.unpause(dag)
        return self.call("POST", f"dags/{dag}/dagRuns", json={"logical_date": None, "conf": params})["dag_run_id"]

    def runs(self, dag: str, **filters: object) -> list[dict[str, Any]]:
        """The newest first."""
        return self.call("GET", f"dags/{dag}/dagRuns", params={"order_by": "-id", **filters})["dag_runs"]

    def wait_for_run(self, dag: str, seconds: float = float("inf"), **filters: object) -> bool:
        """Wait for the newest run that matches to end, and say whether it succeeded."""

        def ending() -> str | None:
            self.announce_retries()
            states = [run["state"] for run in self.runs(dag, limit=1, **filters)]
            return next((state for state in states if state in ("success", "failed")), None)

        return self.wait_until(ending, dag, seconds) == "success"


def retry_notice(attempt: dict[str, Any], delay: dict[str, Any]) -> str:
    """`attempt` is a task instance and `delay` its task's retry_delay, as the API gives them. The time is local."""
    until = datetime.fromisoformat(attempt["end_date"]) + timedelta(days=delay["days"], seconds=delay["seconds"])
    return (
        f"{attempt['dag_id']}: {attempt['task_id']} failed on try {attempt['try_number']} of "
        f"{attempt['max_tries'] + 1}; waiting until {until.astimezone():%H:%M:%S} to try again"
    )


class _Progress:
    """Repeats on our own log the pipeline's messages and errors in Airflow's task logs."""

    def __init__(self, logs: Path) -> None:
        self.logs = logs
        self._read = {file: file.stat().st_size for file in self._files()}

    def _files(self) -> list[Path]:
        return sorted(self.logs.glob("dag_id=*/*/*/*.log"))

    def show(self) -> None:
        for file in self._files():
            if file not in self._read:
                log.info(
                    "%s: %s", file.parents[2].name.removeprefix("dag_id="), file.parent.name.removeprefix("task_id=")
                )
            with file.open("rb") as lines:
                lines.seek(self._read.setdefault(file, 0))
                for line in lines:
                    if line.endswith(b"\n"):
                        self._read[file] += len(line)
                        _repeat(json.loads(line))


def _repeat(entry: dict[str, Any]) -> None:
    if entry.get("logger", "").startswith("carteira"):
        log.info("  %s", entry["event"])
    for error in entry.get("error_detail", [])[:1]:
        log.error("  %s: %s", error["exc_type"], error["exc_value"])
