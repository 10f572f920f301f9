"""The nightly chain under a real scheduler, at B3's real size: today's beside the release's."""

import compileall
import shutil
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

from benchmarks.reference import FIRST, IMPORTS, ROOT, SHARED, command, environment, move_replay, replay
from benchmarks.release import BACKFILL_TO, ORDINARY_DAYS, unpack_release
from carteira.home import Home
from carteira.orchestration import names
from carteira.orchestration.api import Api
from carteira.orchestration.instance import Instance
from carteira.orchestration.launcher import COMPONENTS, WRITER_POOL, Processes, claim_port

Run = dict[str, Any]  # as Airflow's API gives it

# Asking Airflow costs processor time, which the tasks need.
_SECONDS_BETWEEN_LOOKS = 3
_UNFINISHED = ["queued", "running"]


@dataclass(frozen=True)
class Setup:
    name: str
    code: Path  # a checkout, for its package
    dags: Path  # a checkout, for its DAGs and plugins


@dataclass(frozen=True)
class Night:
    """Seconds from the start of the ingest run."""

    published: float
    ended: float
    announced: float  # until the DAGs that follow have ended too


@dataclass(frozen=True)
class _InstanceOf(Instance):
    setup: Setup = Setup("today", ROOT, ROOT)
    source: str = ""

    def environment(self) -> dict[str, str]:
        return super().environment() | {
            "PYTHONPATH": str(self.setup.code / "include"),
            "CARTEIRA_B3_URL": self.source,
            "AIRFLOW__CORE__DAGS_FOLDER": str(self.setup.dags / "dags"),
            "AIRFLOW__CORE__PLUGINS_FOLDER": str(self.setup.dags / "plugins"),
        }


def compare_nights(folder: Path) -> None:
    if not SHARED.is_dir():
        print(f"the nightly chain: not measured ({SHARED} is not there)")
        return
    release = unpack_release(folder / "released-code")
    setups = [
        Setup("release", code=release, dags=release),
        Setup("today's code, the release's DAGs", code=ROOT, dags=release),
        Setup("today", code=ROOT, dags=ROOT),
    ]
    with replay("--full-size") as url:
        for number, setup in enumerate(setups):
            history = folder / f"history-{setup.code.name}"
            if not history.exists():
                load_history(setup, history, url)
            home = Home(shutil.copytree(history, folder / f"night-{number}"))
            report(setup, measure_nights(setup, home, url))


def load_history(setup: Setup, folder: Path, url: str) -> None:
    compileall.compile_dir(setup.code / "include", quiet=1)  # as an installation does
    move_replay(url, BACKFILL_TO)
    variables = environment(folder, url) | {"PYTHONPATH": str(setup.code / "include")}
    subprocess.run(command("import", *IMPORTS), env=variables, check=True, capture_output=True)
    subprocess.run(command("run", "--from", FIRST, "--to", BACKFILL_TO), env=variables, check=True, capture_output=True)


def measure_nights(setup: Setup, home: Home, url: str) -> list[Night]:
    move_replay(url, BACKFILL_TO)
    with _airflow(setup, home, url) as api:
        _switch_on(api, setup)
        nights = []
        for day in ORDINARY_DAYS:
            move_replay(url, day)
            nights.append(_night(api, day))
    return nights


def report(setup: Setup, nights: list[Night]) -> None:
    published = statistics.median(night.published for night in nights)
    ended = statistics.median(night.ended for night in nights)
    announced = statistics.median(night.announced for night in nights)
    each = ", ".join(f"{night.ended:.1f}" for night in nights)
    print(f"{setup.name}: published {published:.1f} s, ended {ended:.1f} s ({each}), all DAGs {announced:.1f} s")


@contextmanager
def _airflow(setup: Setup, home: Home, url: str) -> Iterator[Api]:
    processes = Processes(_InstanceOf(home, port=claim_port("127.0.0.1", 0), setup=setup, source=url))
    try:
        processes.run("db", "migrate")
        for name, arguments in COMPONENTS.items():
            processes.start(name, *arguments)
        api = Api(processes.instance, processes.keep_alive)
        api.wait_until(api.is_up, "Airflow's API server")
        api.call("PATCH", "pools", json={"actions": [WRITER_POOL]})
        yield api
    finally:
        processes.stop()


def _switch_on(api: Api, setup: Setup) -> None:
    chain_and_followers = [names.INGEST_DAG, names.METRICS_DAG, names.ASSETS_DAG, names.QUESTIONS_DAG]
    api.unpause(*(dag for dag in chain_and_followers if (setup.dags / "dags" / f"{dag}.py").exists()))
    # The run for the real today would wait for a file that the replay does not have.
    (scheduled,) = api.wait_until(lambda: api.runs(names.INGEST_DAG), "the scheduled run")
    api.call("PATCH", f"dags/{names.INGEST_DAG}/dagRuns/{scheduled['dag_run_id']}", json={"state": "failed"})
    _wait_until_idle(api)


def _night(api: Api, day: date) -> Night:
    api.trigger(names.INGEST_DAG, day=day.isoformat())
    _wait_until_idle(api)
    ingest = api.runs(names.INGEST_DAG, limit=1)[0]
    metrics = api.runs(names.METRICS_DAG, limit=1, start_date_gte=ingest["start_date"])[0]
    if {ingest["state"], metrics["state"]} != {"success"}:
        raise RuntimeError(f"the night of {day} failed; see {api.instance.logs}")
    publishing = api.call(
        "GET", f"dags/{names.METRICS_DAG}/dagRuns/{metrics['dag_run_id']}/taskInstances/update_indices"
    )
    last = max(_working_runs(api, start_date_gte=ingest["start_date"]), key=lambda run: run["end_date"])
    return Night(_seconds(ingest, publishing), _seconds(ingest, metrics), _seconds(ingest, last))


def _wait_until_idle(api: Api) -> None:
    """Twice in a row, since a run that an asset starts comes a moment after the one that emitted it."""
    idle_looks = 0
    while idle_looks < 2:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
        api.keep_alive()
        idle_looks = 0 if _working_runs(api, state=_UNFINISHED) else idle_looks + 1


def _working_runs(api: Api, **filters: object) -> list[Run]:
    """Not those that wait for a person."""
    return [run for run in api.runs("~", **filters) if run["dag_id"] != names.DECISION_DAG]


def _seconds(first: Run, last: Run) -> float:
    return (datetime.fromisoformat(last["end_date"]) - datetime.fromisoformat(first["start_date"])).total_seconds()
