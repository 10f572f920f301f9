"""A year run day by day against a replay that fails, with runs killed at random, compared with one clean bulk run."""

import json
import logging
import multiprocessing
import os
import random
import time
from collections import Counter
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from benchmarks.reference import IMPORTS, SHARED, move_replay, real_data_run, replay, requests_so_far
from benchmarks.results import differences
from carteira.calendar import TradingCalendar
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.pipeline import job
from carteira.quality.engine import preload
from carteira.warehouse.published import open_published

FAULT_RATE = 0.2
# B3 serves only today's share counts and sectors, so without these a daily run rightly knows more than a bulk one.
HISTORY = [*IMPORTS, SHARED / "market/share_counts.csv", SHARED / "market/sectors.csv"]
# Kills are tried a little more often than is needed, as a run may end before its kill.
_EXTRA_KILLS = 1.3
_FIRST_GUESS_SECONDS = 10.0
_LONGEST_SECONDS_BEFORE_A_KILL = 30
# The first cut-off of the period in force is at most this long ago.
_BACK_TO_FIRST_CUTOFF = timedelta(days=160)


class Evenings:
    """Runs the days one by one, killing some runs part of the way through."""

    def __init__(self, home: Home, first: date, kills: int, seed: int) -> None:
        self.tally: Counter[str] = Counter()
        self._home = home
        self._first = first
        self._kills_wanted = kills
        self._dice = random.Random(seed)
        self._usual_seconds = _FIRST_GUESS_SECONDS

    def run(self, url: str, days: list[date]) -> None:
        for position, day in enumerate(days):
            move_replay(url, day)
            self._kill_some_runs(day, days_left=len(days) - position)
            self._run_until_it_succeeds(day, most_repeats=len(days))
            print(f"{day} done in {self._usual_seconds:.1f} s; {dict(self.tally)}", flush=True)

    def _kill_some_runs(self, day: date, days_left: int) -> None:
        while self._is_time_to_kill(days_left):
            seconds = self._dice.uniform(0, self._usual_seconds)
            exit_code = _in_own_process(job.run, self._home, self._first, day, kill_after=seconds)
            with open_published(self._home) as db:  # raises if the kill damaged the file
                db.sql("SELECT count(*) FROM compositions").fetchall()
            if exit_code is not None:
                return
            self.tally["kills"] += 1

    def _is_time_to_kill(self, days_left: int) -> bool:
        kills_left = self._kills_wanted - self.tally["kills"]
        return kills_left > 0 and self._dice.random() < _EXTRA_KILLS * kills_left / days_left

    def _run_until_it_succeeds(self, day: date, most_repeats: int) -> None:
        started = time.monotonic()
        while _in_own_process(job.run, self._home, self._first, day) != 0:
            self.tally["failed runs repeated"] += 1
            if self.tally["failed runs repeated"] > most_repeats:
                raise CarteiraError(f"the run of {day} keeps failing")
        self._usual_seconds = min(time.monotonic() - started, _LONGEST_SECONDS_BEFORE_A_KILL)


def simulate(
    folder: Path, first: date, last: date, kills: int = 25, every: int = 1, seed: int = 1
) -> dict[str, object]:
    """`every` above 1 runs only every so many trading days, as after downtime."""
    daily = Home(folder / "daily")
    bulk = folder / "bulk"
    history = [*HISTORY, restated_counts(folder / "restated_counts.csv", first, last)]
    with replay("--today", str(last)) as url:
        real_data_run(bulk, url, history, str(first), str(last))

    days = [*TradingCalendar().between(first, last)[:-1:every], last]
    evenings = Evenings(daily, first, kills, seed)
    preload()  # once, rather than in each day's process
    with replay("--faults", str(FAULT_RATE), "--seed", str(seed)) as url:
        os.environ["CARTEIRA_B3_URL"] = url
        _in_own_process(job.import_files, daily, history)
        evenings.run(url, days)
        requests = requests_so_far(url)
    return {
        "runs": len(days),
        "requests": requests,
        "faults, about": round(requests * FAULT_RATE),
        "kills": 0,
        **evenings.tally,
        "differences": differences(daily.root, bulk),
    }


def restated_counts(file: Path, first: date, last: date) -> Path:
    """Write each issuer's share count again for every year of the run.

    Where the imported count is over 400 days old, the fetched one is used. The replay serves that same old figure as
    today's, whatever splits came since, so its meaning would depend on the day of asking.
    """
    counts = pd.read_csv(SHARED / "market/share_counts.csv", parse_dates=["as_of"]).sort_values("as_of")
    restated = []
    for day in pd.date_range(first - _BACK_TO_FIRST_CUTOFF, last, freq="365D"):
        known = counts[(counts.as_of <= day) | ~counts.duplicated("issuer")]
        restated.append(known.drop_duplicates("issuer", keep="last").assign(as_of=day))
    pd.concat(restated).to_csv(file, index=False, float_format="%.0f")
    return file


def _in_own_process(stage: Callable[..., None], *arguments: object, kill_after: float | None = None) -> int | None:
    """Returns the exit code, or None if it had to be killed."""
    process = multiprocessing.get_context("fork").Process(target=_quietly, args=(stage, *arguments))
    process.start()
    process.join(kill_after)
    if process.exitcode is None:
        process.kill()
        process.join()
        return None
    return process.exitcode


def _quietly(stage: Callable[..., None], *arguments: object) -> None:
    logging.disable(logging.WARNING)
    stage(*arguments)


def main(folder: Path, every: int) -> int:
    result = simulate(folder, date(2025, 7, 1), date(2026, 7, 2), every=every)
    print(json.dumps(result, indent=2))
    return 1 if result["differences"] else 0
