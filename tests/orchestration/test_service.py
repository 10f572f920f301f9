"""`carteira up` and `carteira demo`, as a user runs them."""

import base64
import re
import signal
import subprocess
import sys

import psutil
import pytest
import requests

from carteira.home import Home
from carteira.orchestration import names
from carteira.orchestration.api import Api
from carteira.orchestration.instance import Instance
from carteira.orchestration.launcher import claim_port, launch
from tests.support import receivers
from tests.support.deployments import MAIN_INDICES, composed_indices, install, market_up_to_today, prepare, published
from tests.support.reference import ROOT

pytestmark = pytest.mark.slow


def test_the_api_server_runs_alone_and_asks_for_a_login(home):
    with launch(home, components=["api-server"]) as api:
        assert requests.get(f"{api.instance.url}/api/v2/pools").status_code == 401
        assert api.call("GET", f"pools/{names.WAREHOUSE}")["slots"] == 1


def test_up_outlives_a_failing_issuer_reports_it_and_stops_cleanly(home, monkeypatch):
    with market_up_to_today(monkeypatch) as server, receivers.webhook() as webhook:
        answer = server.answer

        def one_issuer_down(path):
            down = "Supplement" in path and b"XXAB" in base64.b64decode(path.split("/", 4)[-1])
            return b"<html>Try again later</html>" if down else answer(path)

        server.answer = one_issuer_down
        prepare(home, f'[http]\nattempts = 1\n[alerts]\nwebhook_url = "{webhook.url}"')
        (home.airflow / "airflow.cfg").write_text("[core]\ndefault_task_retry_delay = 8\n")  # long enough to be seen
        api = Api(Instance(home, port=claim_port("127.0.0.1", 0)))
        options = ["--port", str(api.instance.port), "--from", str(server.today)]
        said = (home.root / "said.log").open("w+")
        with (
            said,
            subprocess.Popen(
                [sys.executable, "-m", "carteira", "up", *options], stdout=subprocess.PIPE, stderr=said
            ) as up,
        ):
            try:
                assert api.instance.url in up.stdout.readline().decode()
                assert not api.wait_for_run(names.BACKFILL_DAG, 900)
                api.wait_until(lambda: api.runs(names.INGEST_DAG), "the daily DAG to be switched on")
                family = psutil.Process(up.pid).children(recursive=True)
                ids = {process.pid for process in family}
                sockets = [each for each in psutil.net_connections() if each.pid in ids and each.status == "LISTEN"]
                assert {tuple(each.laddr) for each in sockets} == {("127.0.0.1", api.instance.port)}
            finally:
                up.terminate()
            assert api.instance.password not in up.stdout.read().decode()

    assert up.returncode == 128 + signal.SIGTERM
    assert not psutil.wait_procs(family, timeout=10)[1]
    assert published(home, "SELECT max(date) FROM metrics") == [(server.today,)]
    progress = (home.root / "said.log").read_text()
    assert re.search(r"quotes +reached, understood", progress)
    assert re.search(r"ingest_events failed on try 1 of 3; waiting until \d\d:\d\d:\d\d", progress)
    failure = next(alert for alert in webhook.received if alert["kind"] == "failure")
    assert "ingest_events" in failure["subject"] and "XXAB" in failure["body"]
    for file in api.instance.logs.rglob("*.log"):
        assert receivers.WEBHOOK_SECRET not in file.read_text() and api.instance.password not in file.read_text()


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_the_demo_runs_when_installed_from_a_git_url(home, tmp_path):
    tools, folder = install(tmp_path / "venv", f"git+{ROOT.as_uri()}"), tmp_path / "demo"
    command = [tools / "carteira", "demo", "--exit", "--folder", folder]
    output = subprocess.run(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True, check=True).stdout
    assert [line[:4] for line in output.splitlines() if "SYNTHETIC" in line] == ["IBSD", "IBLV", "IBHB", "IDIV"]
    assert composed_indices(Home(folder)) >= set(MAIN_INDICES)
    assert not home.root.exists()
