"""A private Airflow inside the data folder: its configuration and its secrets."""

import base64
import configparser
import json
import os
import secrets
import sys
from dataclasses import dataclass
from pathlib import Path

import carteira
from carteira.errors import InputError
from carteira.files import replacing
from carteira.home import Home

AIRFLOW = (sys.executable, "-m", "airflow")
USER = "admin"
# Gives the housekeeping DAG the address of Airflow's database, and with it permission to clean this Airflow.
DATABASE_VARIABLE = "CARTEIRA_AIRFLOW_DB"
_AIRFLOW_VARIABLES = ("AIRFLOW__", "AIRFLOW_CONFIG")
_LOOPBACK_OF_WILDCARD = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_SECRET_BYTES = 32


def _shipped(folder: str) -> Path:
    """A wheel carries the DAGs and plugins inside the package; a checkout has them at its root."""
    package = Path(carteira.__file__).parent
    if (package / "bundled").is_dir():
        return package / "bundled" / folder
    return package.parents[1] / folder


def shipped_dags() -> list[str]:
    """Each file is named after its DAG."""
    return sorted(file.stem for file in _shipped("dags").glob("*.py"))


def _new_secret() -> str:
    """In the form of a Fernet key, which the other secrets accept too."""
    return base64.urlsafe_b64encode(secrets.token_bytes(_SECRET_BYTES)).decode()


@dataclass(frozen=True)
class Instance:
    home: Home
    host: str = "127.0.0.1"
    port: int = 8080

    @property
    def url(self) -> str:
        """Where this machine reaches the UI."""
        host = _LOOPBACK_OF_WILDCARD.get(self.host, self.host)
        return f"http://[{host}]:{self.port}" if ":" in host else f"http://{host}:{self.port}"

    @property
    def logs(self) -> Path:
        return self.home.airflow / "logs"

    @property
    def password(self) -> str:
        return self._secrets("passwords.json", USER)[USER]

    def _secrets(self, name: str, *keys: str) -> dict[str, str]:
        """Generated on first use, and readable by their owner only."""
        file = self.home.airflow / name
        if not file.exists():
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with replacing(file) as scratch:
                scratch.touch(mode=0o600)
                scratch.write_text(json.dumps({key: _new_secret() for key in keys}))
        return json.loads(file.read_text())

    def environment(self) -> dict[str, str]:
        """Ours, without the settings of any other Airflow, whose database this one must never touch."""
        environment = {name: value for name, value in os.environ.items() if not name.startswith(_AIRFLOW_VARIABLES)}
        environment["CARTEIRA_HOME"] = str(self.home.root)
        environment["AIRFLOW_HOME"] = str(self.home.airflow)
        environment[DATABASE_VARIABLE] = self._database()
        environment["no_proxy"] = self._hosts_without_proxy()
        for option, value in self._options().items():
            section, name = option.upper().split(".")
            environment[f"AIRFLOW__{section}__{name}"] = str(value)
        return environment

    def _database(self) -> str:
        """Airflow's default, unless the user has named another in airflow.cfg."""
        file = self.home.airflow / "airflow.cfg"
        config = configparser.ConfigParser(interpolation=None, strict=False)
        try:
            config.read(file, encoding="utf-8")
        except (configparser.Error, UnicodeDecodeError) as error:
            raise InputError(str(file), f"not a valid configuration file ({type(error).__name__})") from None
        address = config.get("database", "sql_alchemy_conn", fallback=f"sqlite:///{self.home.airflow}/airflow.db")
        return address.replace("%%", "%")

    def _hosts_without_proxy(self) -> str:
        hosts = [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), "127.0.0.1", self.host]
        return ",".join(host for host in hosts if host)

    def _options(self) -> dict[str, object]:
        self._secrets("passwords.json", USER)  # or Airflow would make one up and print it in its log
        return {
            **self._secrets("keys.json", "core.fernet_key", "api.secret_key", "api_auth.jwt_secret"),
            "core.dags_folder": _shipped("dags"),
            "core.plugins_folder": _shipped("plugins"),
            "core.load_examples": False,
            # A worker can stay busy for five seconds after its task ends, so two would hold up the next task.
            "core.parallelism": 4,
            "core.default_timezone": "America/Sao_Paulo",
            "core.execution_api_server_url": f"{self.url}/execution/",
            "core.simple_auth_manager_passwords_file": self.home.airflow / "passwords.json",
            "api.host": self.host,
            "api.port": self.port,
            "api.instance_name": "carteira",
            "api_auth.jwt_algorithm": "HS256",
            "database.sql_alchemy_connect_args": "carteira.orchestration.sqlite.CONNECT_ARGUMENTS",
            "dag_processor.min_file_process_interval": 300,
            "dag_processor.parsing_processes": 1,
            "dag_processor.print_stats_interval": 0,
            "logging.namespace_levels": "http.access=WARNING",
            "workers.execution_api_timeout": 60,
        }
