"""Installing the project outside its checkout, and preparing a data folder for a quick run under Airflow."""

import subprocess
import sys
from contextlib import contextmanager

from carteira.calendar import Schedule, latest_expected_day
from carteira.pipeline.compute import look_back_start
from carteira.synthetic import generate, serve
from carteira.warehouse.published import open_published
from tests.support.reference import ROOT

MAIN_INDICES = ["IBHB", "IBLV", "IBSD", "IDIV"]


def install(venv, *requirements):
    """Make a virtual environment with the pinned versions, and return its bin folder."""
    subprocess.run(["uv", "venv", "--quiet", "--python", sys.executable, venv], check=True)
    options = ["--quiet", "--compile-bytecode", "--python", venv, "--constraint", ROOT / "requirements.txt"]
    subprocess.run(["uv", "pip", "install", *options, *requirements], check=True)
    return venv / "bin"


def prepare(home, settings=""):
    """Compute only the main indices, and retry failed tasks at once."""
    home.airflow.mkdir(parents=True)
    home.settings.write_text(f"{settings}\n[indices]\nenabled = {MAIN_INDICES}\n")
    (home.airflow / "airflow.cfg").write_text("[core]\ndefault_task_retry_delay = 1\n")


@contextmanager
def market_up_to_today(monkeypatch):
    """Serve a small market that ends today, as timetables follow the real clock. Yields the server."""
    schedule = Schedule()
    today = latest_expected_day(schedule)
    first = look_back_start(schedule, schedule.days.shift(today, -400))
    with serve(generate(1, first.replace(month=1, day=1), today, companies=60)) as server:
        monkeypatch.setenv("CARTEIRA_B3_URL", server.url)
        yield server


def published(home, sql):
    with open_published(home) as db:
        return db.execute(sql).fetchall()


def composed_indices(home):
    return {code for (code,) in published(home, "SELECT DISTINCT index_code FROM compositions")}
