"""A year run day by day against a replay that fails, with runs killed at random, compared with one clean bulk run."""

import json
import logging
import multiprocessing
import os
import random
import time
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import requests

from benchmarks.reference import IMPORTS, SHARED, real_data_run, replay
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


def simulate(folder: Path, first: date, last: date, kills: int = 25, every: int = 1, seed: int = 1) -> dict:
    """`every` above 1 runs only every so many trading days, as after downtime."""
    daily, bulk, dice = Home(folder / "daily"), folder / "bulk", random.Random(seed)
    history = [*HISTORY, restated_counts(folder / "restated_counts.csv", first, last)]
    with replay("--today", str(last)) as url:
        real_data_run(bulk, url, history, str(first), str(last))
    days = [*TradingCalendar().between(first, last)[:-1:every], last]
    tally: Counter[str] = Counter()
    preload()  # once, rather than in each day's process
    with replay("--faults", str(FAULT_RATE), "--seed", str(seed)) as url:
        os.environ["CARTEIRA_B3_URL"] = url
        _evening(job.import_files, daily, history)
        usual_seconds = 10.0
        for position, day in enumerate(days):
            requests.get(f"{url}/_today/{day}", timeout=60)
            while tally["kills"] < kills and dice.random() < 1.3 * (kills - tally["kills"]) / (len(days) - position):
                outcome = _evening(job.run, daily, first, day, kill_after=dice.uniform(0, usual_seconds))
                tally["kills"] += outcome is None
                with open_published(daily) as db:
                    db.sql("SELECT count(*) FROM compositions").fetchall()
                if outcome is not None:
                    break
            started = time.monotonic()
            while _evening(job.run, daily, first, day):
                tally["failed runs repeated"] += 1
                if tally["failed runs repeated"] > len(days):
                    raise CarteiraError(f"the run of {day} keeps failing")
            usual_seconds = min(time.monotonic() - started, 30)
            print(f"{day} done in {usual_seconds:.1f} s; {dict(tally)}", flush=True)
        asked = sum(requests.get(f"{url}/_stats", timeout=60).json().values())
    return {"runs": len(days), "requests": asked, "faults, about": round(asked * FAULT_RATE), **tally} | {
        "differences": differences(daily.root, bulk)
    }


def restated_counts(file: Path, first: date, last: date) -> Path:
    """Write each issuer's share count again for every year of the run.

    Where the imported count is over 400 days old, the fetched one is used. The replay serves that same old figure as
    today's, whatever splits came since, so its meaning would depend on the day of asking.
    """
    counts = pd.read_csv(SHARED / "market/share_counts.csv", parse_dates=["as_of"]).sort_values("as_of")
    first_cutoff = first - timedelta(days=160)  # of the period in force, at the earliest
    restated = []
    for day in pd.date_range(first_cutoff, last, freq="365D"):
        known = counts[(counts.as_of <= day) | ~counts.duplicated("issuer")]
        restated.append(known.drop_duplicates("issuer", keep="last").assign(as_of=day))
    pd.concat(restated).to_csv(file, index=False, float_format="%.0f")
    return file


def _evening(stage: object, *arguments: object, kill_after: float | None = None) -> int | None:
    """Run a stage in a process of its own. Returns its exit code, or None if it had to be killed."""
    process = multiprocessing.get_context("fork").Process(target=_quietly, args=(stage, *arguments))
    process.start()
    process.join(kill_after)
    if process.exitcode is None:
        process.kill()
        process.join()
        return None
    return process.exitcode


def _quietly(stage, *arguments: object) -> None:
    logging.disable(logging.WARNING)
    stage(*arguments)


def main(folder: Path, every: int) -> int:
    result = simulate(folder, date(2025, 7, 1), date(2026, 7, 2), every=every)
    print(json.dumps(result, indent=2))
    return bool(result["differences"])
