"""The command line validates in a second process."""

import subprocess
import sys

import psutil
import pytest

from carteira.warehouse.published import open_published


def test_the_command_loads_a_good_file_and_quarantines_a_bad_one(home, tmp_path):
    (tmp_path / "good.csv").write_text("date,ticker,close\n2024-11-08,PETR4,36.18\n")
    (tmp_path / "bad.csv").write_text("date,ticker,close\n2024-11-08,VALE3,-60.63\n")
    command = [sys.executable, "-m", "carteira", "import", tmp_path / "good.csv", tmp_path / "bad.csv"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and "line 2 (VALE3 2024-11-08" in done.stderr
    with open_published(home) as db:
        assert db.sql("SELECT ticker, close FROM quotes").fetchall() == [("PETR4", 36.18)]


@pytest.mark.slow
def test_the_second_process_ends_when_the_first_is_killed():
    script = "import sys; from carteira.quality import worker; worker.start(); print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        assert len(psutil.Process(parent.pid).children()) == 1
        parent.kill()
        # Both hold the pipe, so it closes only when both are gone.
        assert parent.communicate(timeout=120)[0] == b""
