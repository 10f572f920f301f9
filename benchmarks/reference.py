"""Runs on the real market. They need the reference folder beside the checkout, which is not part of the project."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import requests

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
PORTFOLIOS = SHARED / "official/portfolios.csv"
# What B3 does not serve, and a user would import.
IMPORTS = [PORTFOLIOS, SHARED / "market/ticker_changes.csv", SHARED / "market/handouts.csv"]
FIRST = "2018-05-01"
LAST = "2026-07-02"
_TIMEOUT_SECONDS = 60


@contextmanager
def replay(*options: str) -> Iterator[str]:
    """Serve the real market on a free loopback port, and yield its address."""
    command = [sys.executable, str(SHARED / "tools/b3-replay"), "--port", "0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip() if server.stdout else ""
        finally:
            server.terminate()


def move_replay(url: str, day: date) -> None:
    """Have the replay serve what was known on `day`."""
    requests.get(f"{url}/_today/{day}", timeout=_TIMEOUT_SECONDS).raise_for_status()


def requests_so_far(url: str) -> int:
    counts = requests.get(f"{url}/_stats", timeout=_TIMEOUT_SECONDS).json()
    return sum(counts.values())


def environment(home: Path, url: str = "http://127.0.0.1:9") -> dict[str, str]:
    return os.environ | {"CARTEIRA_HOME": str(home), "CARTEIRA_B3_URL": url}


def command(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "carteira", *map(str, arguments)]


def real_data_run(home: Path, url: str, imports: list[Path], first: str = FIRST, last: str = LAST) -> None:
    if imports:
        subprocess.run(command("import", *imports), env=environment(home, url), check=True)
    subprocess.run(command("run", "--from", first, "--to", last), env=environment(home, url), check=True)


def score(home: Path, since: str = "2018-05") -> dict[str, list[dict]]:
    """The independent scorer's rows for compositions and for levels."""
    scorer = [sys.executable, str(SHARED / "tools/score"), str(home / "carteira.duckdb"), "--json", "--since", since]
    return json.loads(subprocess.run(scorer, capture_output=True, check=True).stdout)
