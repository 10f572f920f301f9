"""Runs the services of docker-compose.yml as local processes, with that file's commands, settings and health checks."""

import base64
import json
import os
import secrets
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import ExitStack, suppress
from graphlib import TopologicalSorter
from pathlib import Path

from carteira.orchestration.launcher import claim_port
from tests.support.reference import ROOT

SECRETS = ("ADMIN_PASSWORD", "API_SECRET_KEY", "FERNET_KEY", "JWT_SECRET", "POSTGRES_PASSWORD", "REDIS_PASSWORD")


def new_secrets():
    return {name: base64.urlsafe_b64encode(secrets.token_bytes(32)).decode() for name in SECRETS}


def compose_config(tools, variables):
    """What Compose makes of the file, given only these variables."""
    command = [tools / "docker-compose", "-f", ROOT / "docker-compose.yml", "--env-file", os.devnull, "config"]
    return subprocess.run([*command, "--format", "json"], env=variables, capture_output=True, text=True)


class Cluster(ExitStack):
    def __init__(self, tools, config, home, logs):
        super().__init__()
        self.logs, self.processes = logs, {}
        self.ports = {name: claim_port("127.0.0.1", 0) for name in ("postgres", "redis", "api-server")}
        postgres = max(Path("/usr/lib/postgresql").glob("*/bin"))
        self.base = {"PATH": f"{tools}:{postgres}:{os.environ['PATH']}", "PGPORT": str(self.ports["postgres"])}
        moves = {
            "$$": "$",
            "/tmp/": f"{logs}/",
            '"/data': f'"{home.root}',
            "/opt/carteira": str(ROOT),
            "0.0.0.0": "127.0.0.1",
            "@postgres:5432": f"@127.0.0.1:{self.ports['postgres']}",
            "@redis:6379": f"@127.0.0.1:{self.ports['redis']}",
            "port 6379": f"bind 127.0.0.1\\nport {self.ports['redis']}",
            "-p 6379": f"-p {self.ports['redis']}",
            "//api-server:": "//127.0.0.1:",
            ":8080/": f":{self.ports['api-server']}/",
            '"8080"': f'"{self.ports["api-server"]}"',
        }
        for in_container, here in moves.items():
            config = config.replace(in_container, here)
        self.services = json.loads(config)["services"]
        self.url = f"http://127.0.0.1:{self.ports['api-server']}"

    def start(self):
        """Like `docker compose up -d`, it waits only for the services that others depend on."""
        needs = {name: service.get("depends_on", {}) for name, service in self.services.items()}
        needed = set().union(*needs.values())
        order = TopologicalSorter(needs)
        order.prepare()
        while order.is_active():
            ready = order.get_ready()
            for name in ready:
                self._start(name)
            for name in needed.intersection(ready):
                self.wait_until_healthy(name)
            order.done(*ready)

    def _environment(self, name):
        return self.base | {key: value for key, value in self.services[name]["environment"].items() if value}

    def run(self, name, *command, **variables):
        """As `docker compose run` does."""
        environment = self._environment(name) | variables
        return subprocess.run(command, env=environment, cwd=self.logs, capture_output=True, text=True)

    def _start(self, name):
        command, options = self.services[name]["command"], {"cwd": self.logs}
        if name == "postgres":
            command, options = self._postgres()
        output = self.enter_context((self.logs / f"{name}.log").open("wb"))
        self.processes[name] = process = subprocess.Popen(
            command, env=self._environment(name), stdout=output, stderr=output, start_new_session=True, **options
        )
        self.callback(_stop, process)

    def _postgres(self):
        """What the postgres image's entry point does. The server refuses to run as root."""
        folder = self.enter_context(tempfile.TemporaryDirectory())
        options = {"cwd": folder}
        if os.geteuid() == 0:
            shutil.chown(folder, "postgres")
            options["user"] = "postgres"
        script = """echo "$POSTGRES_PASSWORD" >password
            initdb -D data -E UTF8 -U "$POSTGRES_USER" --pwfile password --auth scram-sha-256 --no-sync
            echo "CREATE DATABASE $POSTGRES_USER" | postgres --single -D data postgres
            exec postgres -D data -h 127.0.0.1 -k ''"""
        return ["sh", "-ec", script], options

    def wait_until_healthy(self, name):
        process, check = self.processes[name], self.services[name].get("healthcheck")
        if not check:
            assert process.wait(600) == 0, self.log(name)
            return
        kind, *test = check["test"]
        command, deadline = ["sh", "-c", *test] if kind == "CMD-SHELL" else test, time.monotonic() + 600
        while subprocess.run(command, env=self._environment(name), capture_output=True).returncode:
            assert process.poll() is None and time.monotonic() < deadline, self.log(name)
            time.sleep(3)

    def log(self, name):
        return (self.logs / f"{name}.log").read_text()


def _stop(process):
    process.terminate()
    with suppress(subprocess.TimeoutExpired):
        process.wait(15)
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
