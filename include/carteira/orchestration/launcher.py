"""Starting and stopping the processes of a private Airflow."""

import errno
import logging
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import psutil
from filelock import FileLock, Timeout

from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.orchestration.api import Api
from carteira.orchestration.instance import AIRFLOW, Instance
from carteira.orchestration.names import WAREHOUSE

log = logging.getLogger(__name__)

_SCHEDULER = "scheduler"
# Started one by one, since `airflow standalone` opens log servers on every network interface.
COMPONENTS = {"api-server": (), "dag-processor": (), _SCHEDULER: ("--skip-serve-logs",)}
WRITER_POOL = {"action": "create", "action_on_existence": "overwrite", "entities": [{"name": WAREHOUSE, "slots": 1}]}
# A component that dies sooner than this could not start, and is not started again.
STEADY_SECONDS = 120
STOP_SECONDS = 20
_LOG_LINES_SHOWN = 10


@dataclass(frozen=True)
class _Started:
    process: subprocess.Popen[bytes]
    at: float  # on the monotonic clock


class Processes:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._running: dict[str, _Started] = {}

    def start(self, name: str, *arguments: str) -> subprocess.Popen[bytes]:
        """Run `airflow NAME ARGUMENTS` in a session of its own, so that Ctrl-C reaches only the launcher."""
        environment = self.instance.environment()
        self.instance.logs.mkdir(exist_ok=True)
        with (self.instance.logs / f"{name}.log").open("ab") as output:
            process = subprocess.Popen(
                [*AIRFLOW, name, *arguments],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        self._running[name] = _Started(process, time.monotonic())
        return process

    def run(self, name: str, *arguments: str) -> None:
        if self.start(name, *arguments).wait():
            raise self._failure(name)
        del self._running[name]

    def keep_alive(self) -> None:
        """Restart a component that died after running steadily; give up on one that cannot start."""
        for name, started in list(self._running.items()):
            if started.process.poll() is None:
                continue
            if time.monotonic() - started.at < STEADY_SECONDS:
                raise self._failure(name)
            log.warning("Airflow's %s stopped; starting it again", name)
            self.start(name, *COMPONENTS[name])

    def _failure(self, name: str) -> CarteiraError:
        file = self.instance.logs / f"{name}.log"
        lines = file.read_text(errors="replace").splitlines()
        ending = "\n".join(lines[-_LOG_LINES_SHOWN:])
        return CarteiraError(f"`airflow {name}` stopped. {file} ends:\n{ending}")

    def stop(self) -> None:
        """The API server goes last, so that tasks can report that they were interrupted."""
        for started in reversed(self._running.values()):
            if started.process.poll() is None:
                _stop_with_children(started.process)


def _stop_with_children(process: subprocess.Popen[bytes]) -> None:
    parent = psutil.Process(process.pid)
    family = [parent, *parent.children(recursive=True)]
    _signal_each(family, psutil.Process.terminate)
    with suppress(subprocess.TimeoutExpired):
        process.wait(STOP_SECONDS)
    _signal_each(family, psutil.Process.kill)
    process.wait()


def _signal_each(processes: list[psutil.Process], send: Callable[[psutil.Process], None]) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            send(process)


def claim_port(host: str, port: int) -> int:
    """Check that the address is free. Port 0 stands for any free one."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with socket.create_server((host, port), family=family) as probe:
            return probe.getsockname()[1]
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise CarteiraError(f"port {port} is in use; choose another with --port") from error
        raise CarteiraError(f"cannot listen on {host}, port {port}: {error.strerror}") from error


@contextmanager
def sole_airflow(home: Home) -> Iterator[None]:
    """Refuse a data folder whose Airflow is already up."""
    lock = FileLock(home.root / "airflow.lock", is_singleton=True)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise CarteiraError(f"Airflow is already running on {home.root}") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def launch(
    home: Home, host: str = "127.0.0.1", port: int = 0, components: Sequence[str] = tuple(COMPONENTS)
) -> Iterator[Api]:
    """Run Airflow on SQLite for the length of the block, and yield a client that is logged in.

    `components=["api-server"]` serves the UI and plugins alone.
    """
    with sole_airflow(home):
        processes = Processes(Instance(home, host, claim_port(host, port)))
        try:
            log.info("Starting Airflow; its logs are in %s", processes.instance.logs)
            processes.run("db", "migrate")
            for name in components:
                if name != _SCHEDULER:
                    processes.start(name, *COMPONENTS[name])
            api = Api(processes.instance, processes.keep_alive)
            api.wait_until(api.is_up, "Airflow's API server")
            api.call("PATCH", "pools", json={"actions": [WRITER_POOL]})
            # Only now, or the tasks that a restart finds pending would lose a try for lack of the API server.
            if _SCHEDULER in components:
                processes.start(_SCHEDULER, *COMPONENTS[_SCHEDULER])
            yield api
        finally:
            log.info("Stopping Airflow")
            processes.stop()
