"""The heartbeat and the checks of freshness. The published folder ends on Tuesday 2025-04-22, after two holidays."""

import shutil
import subprocess
import sys
import traceback
from datetime import date, datetime

import duckdb
import pytest
from fastapi import FastAPI, HTTPException
from fastapi.testclient import TestClient
from typer.testing import CliRunner

from carteira.calendar import SAO_PAULO
from carteira.cli import app
from carteira.errors import CarteiraError
from carteira.orchestration import freshness, freshness_route
from carteira.orchestration.heartbeat import send_heartbeat
from carteira.orchestration.launcher import claim_port
from carteira.settings import Settings, load_settings
from carteira.warehouse.store import writer_lock
from carteira.web.app import create_app
from tests.support import receivers

LAST_DAY = date(2025, 4, 22)
NEXT_DAY = date(2025, 4, 23)


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=SAO_PAULO)


@pytest.fixture
def folder(home, published_home):
    home.root.mkdir()
    shutil.copyfile(published_home.published, home.published)
    return home


@pytest.fixture
def monitor(folder):
    with receivers.webhook() as server:
        folder.settings.write_text(f'[alerts]\nheartbeat_url = "{server.url}"')
        yield server


def change(home, sql):
    with duckdb.connect(home.published) as db:
        db.execute(sql)


@pytest.mark.parametrize(
    ("moment", "pings"),
    [
        ("2025-04-22 21:10", 1),
        ("2025-04-23 03:00", 1),
        ("2025-04-20 03:00", 1),  # a Sunday, when the monitor still expects to hear
        ("2025-04-23 20:45", 0),
        ("2025-04-23 23:30", 0),  # the fallback run, while B3 is late
        ("2025-06-02 12:00", 0),  # a backfill that ended in April
    ],
)
def test_the_heartbeat_is_sent_only_if_the_latest_evening_is_published(folder, monitor, moment, pings):
    send_heartbeat(folder, at(moment))
    assert monitor.pings == [f"/{receivers.WEBHOOK_SECRET}"] * pings


def test_an_incomplete_composition_stops_the_heartbeat(folder, monitor, caplog):
    change(folder, "UPDATE composition_revisions SET complete = false WHERE index_code = 'IBSD'")
    send_heartbeat(folder, at("2025-04-22 21:10"))
    assert monitor.pings == []
    assert "incomplete preview2 composition for 2025-05: IBSD" in caplog.text


@pytest.mark.parametrize("fault", ["HTTP 500", "HTTP 302", "ConnectionError"])
def test_a_failed_ping_raises_without_the_address(folder, monitor, caplog, fault):
    if fault == "ConnectionError":
        url = f"http://127.0.0.1:{claim_port('127.0.0.1', 0)}/{receivers.WEBHOOK_SECRET}"
        folder.settings.write_text(f'[alerts]\nheartbeat_url = "{url}"')
    else:
        monitor.status = int(fault.removeprefix("HTTP "))
    with pytest.raises(CarteiraError, match=fault) as raised:
        send_heartbeat(folder, at("2025-04-22 21:10"))
    assert receivers.WEBHOOK_SECRET not in "".join(traceback.format_exception(raised.value)) + caplog.text


@pytest.mark.parametrize("line", ['heartbeat_url = "example.com/s3cret"', 'heartbeat = "https://example.com/s3cret"'])
def test_a_mistake_in_the_setting_is_named_without_the_address(home, line):
    home.root.mkdir()
    home.settings.write_text(f"[alerts]\n{line}")
    with pytest.raises(CarteiraError, match="alerts > heartbeat") as raised:
        load_settings(home)
    assert "s3cret" not in "".join(traceback.format_exception(raised.value))


@pytest.mark.parametrize(
    ("moment", "day"),
    [
        ("2025-04-16 07:59", "2025-04-14"),
        ("2025-04-16 08:00", "2025-04-15"),
        ("2025-04-16 23:00", "2025-04-15"),
        ("2025-04-18 08:00", "2025-04-17"),  # Good Friday
        ("2025-04-22 12:00", "2025-04-17"),
        ("2025-04-23 08:00", "2025-04-22"),
    ],
)
def test_a_day_is_due_at_the_deadline_of_the_next_morning(moment, day):
    assert str(freshness.day_due(Settings(), at(moment))) == day


def test_the_command_passes_on_fresh_results_while_a_run_holds_the_lock(folder, monkeypatch):
    monkeypatch.setattr(freshness, "day_due", lambda settings: LAST_DAY)
    with writer_lock(folder):
        result = CliRunner().invoke(app, ["check-results"])
    assert (result.exit_code, result.output) == (0, "FRESH: the results of 2025-04-22 are published\n")


def test_the_command_fails_on_stale_results_and_needs_no_airflow(folder):
    script = "import sys; sys.modules['airflow'] = None; from carteira.cli import main; main()"
    ended = subprocess.run([sys.executable, "-c", script, "check-results"], capture_output=True, text=True)
    assert ended.returncode == 1
    assert ended.stdout.startswith("STALE") and "has no quotes for" in ended.stdout


def refuse():
    raise HTTPException(401)


@pytest.fixture
def client(folder, monkeypatch):
    monkeypatch.setattr(freshness_route, "day_due", lambda settings: LAST_DAY)
    airflow = FastAPI()
    airflow.mount("/carteira", freshness_route.with_freshness_route(create_app(folder, refuse), folder))
    return TestClient(airflow)


def answer(client):
    reply = client.get("/carteira/freshness")
    return reply.status_code, reply.json()


def test_only_the_check_answers_without_a_login(client):
    assert answer(client) == (200, {"status": "fresh", "day": "2025-04-22"})
    assert client.head("/carteira/freshness").status_code == 200
    for path in ("", "quality", "freshness/more", "docs", "openapi.json"):
        assert client.get(f"/carteira/{path}").status_code == 401


def test_the_answer_follows_the_clock(client, monkeypatch):
    assert answer(client)[0] == 200
    monkeypatch.setattr(freshness_route, "day_due", lambda settings: NEXT_DAY)
    assert answer(client) == (503, {"status": "stale", "day": "2025-04-23"})


def test_a_damaged_or_missing_file_and_broken_settings_are_stale_and_tell_nothing_more(client, folder):
    assert answer(client)[0] == 200
    damaged = folder.root / "damaged"
    damaged.write_text("not a database")
    damaged.replace(folder.published)
    assert answer(client) == (503, {"status": "stale", "day": "2025-04-22"})
    folder.published.unlink()
    assert answer(client) == (503, {"status": "stale", "day": "2025-04-22"})
    folder.settings.write_text("[alerts")
    assert answer(client) == (503, {"status": "stale", "day": None})
