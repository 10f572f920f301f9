"""The command line validates in a second process."""

import subprocess
import sys
from textwrap import dedent

import psutil

from carteira.warehouse.published import open_published


def output_of(script):
    """In a process of its own, which has no threads yet and so can fork."""
    preamble = "import multiprocessing, os, signal\nfrom carteira.quality import worker\n"
    done = subprocess.run([sys.executable, "-c", preamble + dedent(script)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_the_command_loads_a_good_file_and_quarantines_a_bad_one(home, tmp_path):
    (tmp_path / "good.csv").write_text("date,ticker,close\n2024-11-08,PETR4,36.18\n")
    (tmp_path / "bad.csv").write_text("date,ticker,close\n2024-11-08,VALE3,-60.63\n")
    command = [sys.executable, "-m", "carteira", "import", tmp_path / "good.csv", tmp_path / "bad.csv"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and "line 2 (VALE3 2024-11-08" in done.stderr
    with open_published(home) as db:
        assert db.sql("SELECT ticker, close FROM quotes").fetchall() == [("PETR4", 36.18)]


def test_the_work_goes_on_in_the_first_process_when_the_second_is_killed():
    script = """
        with worker.running():
            (child,) = multiprocessing.active_children()
            os.kill(child.pid, signal.SIGKILL)
            print(worker.call(os.getpid) == os.getpid(), worker.is_running())
    """
    assert output_of(script) == ["True", "False"]


def test_the_second_process_does_the_work_and_ends_with_the_block():
    script = """
        with worker.running():
            print(worker.call(os.getppid) == os.getpid())
        print(len(multiprocessing.active_children()))
    """
    assert output_of(script) == ["True", "0"]


def test_a_daemonic_process_does_the_work_itself():
    script = """
        def task():
            with worker.running():
                print(worker.call(os.getpid) == os.getpid(), flush=True)

        process = multiprocessing.get_context("fork").Process(target=task, daemon=True)
        process.start()
        process.join()
    """
    assert output_of(script) == ["True"]


def test_the_second_process_ends_when_the_first_is_killed():
    script = "from carteira.quality import worker\nwith worker.running(): print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        assert len(psutil.Process(parent.pid).children()) == 1
        parent.kill()
        # Both hold the pipe, so it closes only when both are gone.
        assert parent.communicate(timeout=120)[0] == b""
