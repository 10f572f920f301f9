"""What `up` and `demo` check before they start anything, and the configuration that they give Airflow."""

import socket
import stat
import subprocess
import sys

import pytest

from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.orchestration import service
from carteira.orchestration.demo import run_demo
from carteira.orchestration.instance import Instance
from carteira.orchestration.launcher import sole_airflow


def refusal(*arguments):
    ended = subprocess.run([sys.executable, "-m", "carteira", *map(str, arguments)], capture_output=True, text=True)
    assert ended.returncode == 1 and "Traceback" not in ended.stderr
    return ended.stderr


def test_secrets_are_private_lasting_and_different_in_each_folder(home, tmp_path):
    ours, theirs = Instance(home), Instance(Home(tmp_path / "other"))
    assert ours.environment() == Instance(home).environment()
    assert ours.password != theirs.password
    for name in ("CORE__FERNET_KEY", "API__SECRET_KEY", "API_AUTH__JWT_SECRET"):
        assert ours.environment()[f"AIRFLOW__{name}"] != theirs.environment()[f"AIRFLOW__{name}"]
    assert [stat.S_IMODE(file.stat().st_mode) for file in home.airflow.iterdir()] == [0o600, 0o600]


def test_another_airflows_settings_are_left_out(home, monkeypatch):
    monkeypatch.setenv("AIRFLOW__DATABASE__SQL_ALCHEMY_CONN", "sqlite:///theirs.db")
    monkeypatch.setenv("AIRFLOW_CONN_SMTP_DEFAULT", "smtp://127.0.0.1")
    environment = Instance(home).environment()
    assert "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN" not in environment
    assert environment["AIRFLOW_CONN_SMTP_DEFAULT"] == "smtp://127.0.0.1"


def test_a_busy_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        assert f"port {port} is in use; choose another with --port" in refusal("up", "--port", port)


def test_a_second_airflow_on_one_folder_is_refused(home):
    with sole_airflow(home):
        assert "already running" in refusal("up", "--port", 0)


def test_the_demo_leaves_other_peoples_files_alone(home, tmp_path):
    (tmp_path / "carteira.duckdb").write_text("precious")
    with pytest.raises(CarteiraError, match="not the demo's"):
        run_demo(Home(tmp_path), port=0, seed=1, stay=False)
    assert (tmp_path / "carteira.duckdb").read_text() == "precious"
    with pytest.raises(CarteiraError, match="your own data folder"):
        run_demo(home, port=0, seed=1, stay=False)


def test_up_keeps_b3s_data_out_of_a_synthetic_folder(home, monkeypatch):
    home.root.mkdir()
    home.settings.write_text("synthetic = true")
    monkeypatch.delenv("CARTEIRA_B3_URL")
    monkeypatch.setattr(service, "launch", lambda *arguments: pytest.fail("Airflow must not start"))
    with pytest.raises(CarteiraError, match="holds synthetic data"):
        service.run_service(home, "127.0.0.1", 0, None)
