import errno
import os
import random
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

from carteira.errors import CarteiraError
from carteira.fetching.events import EventFetch
from carteira.home import Home
from carteira.pipeline import job
from tests.support.intake import FIRST, raw_tables, rows, run
from tests.support.mock_b3 import Sent
from tests.support.reference import ROOT

LATER = date(2024, 10, 8)
RUN = f"""
import datetime
from carteira.home import Home
from carteira.pipeline import job
from carteira.loading import validation
from tests.support import intake
intake.isolate(setattr)
validation.validate, job.preload = intake.pass_everything, lambda: None
print(flush=True)
job.run(Home.from_environment(), intake.FIRST, {LATER!r})
"""


def clean_run(b3, tmp_path):
    run(Home(tmp_path / "clean"), b3)
    return raw_tables(Home(tmp_path / "clean"))


@pytest.mark.slow
def test_a_disk_that_keeps_filling_up_never_harms_the_published_file(home, b3, tmp_path, monkeypatch):
    expected, sync, room = clean_run(b3, tmp_path), os.fsync, 0
    job.run(home, FIRST, FIRST, offline=True)

    def sync_while_there_is_room(descriptor):
        nonlocal room
        room -= 1
        if room < 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", sync_while_there_is_room)
    published = home.published.read_bytes()
    for writes in (0, 1, 4, 7, 6, 5):
        room = writes
        with pytest.raises(CarteiraError, match="No space left"):
            run(home, b3)
        assert home.published.read_bytes() == published
    room = 1000
    run(home, b3)
    assert raw_tables(home) == expected


def test_two_runs_at_once_do_the_work_once(home, b3):
    with ThreadPoolExecutor(2) as pool:
        for started in [pool.submit(job.run, home, FIRST, b3.today) for _ in range(2)]:
            started.result()
    assert b3.asked("COTAHIST_M") == ["COTAHIST_M092024.ZIP"]
    assert rows(home, "SELECT count(*) FROM raw_quotes") == [(23 * 3,)]


def test_nothing_is_computed_from_quotes_whose_events_were_never_asked_for(home, b3, monkeypatch):
    with monkeypatch.context() as killed:
        killed.setattr(EventFetch, "run", sys.exit)
        with pytest.raises(SystemExit):
            run(home, b3)
    with pytest.raises(CarteiraError, match="cut short"):
        run(home, b3, offline=True)
    run(home, b3)


def test_a_source_that_is_down_is_given_up_early(home, b3):
    b3.fail("", Sent(status=503))
    home.settings.write_text("[http]\nattempts = 2\n")
    with pytest.raises(CarteiraError, match="HTTP 503"):
        run(home, b3, first=date(2015, 1, 5))
    assert len(b3.requests) <= 2 * (6 + 3)


@pytest.mark.slow
def test_runs_killed_at_random_end_as_one_clean_run(home, b3, tmp_path):
    b3.today, dice, kills = LATER, random.Random(1), 0
    expected = clean_run(b3, tmp_path)
    while True:
        with subprocess.Popen([sys.executable, "-c", RUN], cwd=ROOT, stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            time.sleep(dice.uniform(0.05, 0.15) * (kills + 1))
            process.kill()
        if home.published.exists():
            assert raw_tables(home) == expected
        if process.returncode != -signal.SIGKILL:
            break
        kills += 1
    assert (process.returncode, raw_tables(home)) == (0, expected)
    assert kills > 0
