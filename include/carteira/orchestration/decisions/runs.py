"""Keeps one waiting run of the decision DAG for each question. A question that is asked again gets a new run."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self

ASK_TASK = "ask"
_ENDED = ("success", "failed", "skipped", "upstream_failed", "removed")

# By run id, then by task id, as Airflow gives them. A task that has not started has None.
TaskStates = Mapping[str, Mapping[str, str | None]]


@dataclass(frozen=True)
class RunId:
    key: str  # the question's
    attempt: int

    def __str__(self) -> str:
        return f"{self.key}__{self.attempt}"

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """None for a run that someone triggered by hand."""
        key, _, attempt = text.rpartition("__")
        return cls(key, int(attempt)) if attempt.isdecimal() else None

    @property
    def next(self) -> "RunId":
        return RunId(self.key, self.attempt + 1)


def runs_to_start(keys: list[str], states: TaskStates) -> list[RunId]:
    """For the questions that have no run, or only runs that ended without settling them."""
    runs = _by_run_id(states)
    wanted = []
    for key in keys:
        own = [run for run in runs if run.key == key]
        has_ended = all(state in _ENDED for run in own for state in runs[run].values())
        if has_ended:
            last_attempt = max((run.attempt for run in own), default=0)
            wanted.append(RunId(key, last_attempt + 1))
    return wanted


def runs_to_close(open_keys: Collection[str], states: TaskStates) -> list[RunId]:
    """Those that still wait for an answer to a question that was settled some other way."""
    waiting = [run for run, tasks in _by_run_id(states).items() if tasks.get(ASK_TASK) == "awaiting_input"]
    return [run for run in waiting if run.key not in open_keys]


def _by_run_id(states: TaskStates) -> dict[RunId, Mapping[str, str | None]]:
    return {run: tasks for text, tasks in states.items() if (run := RunId.parse(text))}
