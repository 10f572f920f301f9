"""Every figure of docs/performance.md."""

import logging
import os
import statistics
import sys
from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from unittest import mock

from benchmarks.costs import Cost, measure, median
from benchmarks.cotahist_readers import compare_readers
from benchmarks.night import compare_nights
from benchmarks.reference import FIRST, IMPORTS, SHARED, command, environment, move_replay, replay, requests_so_far
from benchmarks.release import compare_with_release
from carteira import synthetic
from carteira.calendar import TradingCalendar
from carteira.context import open_context
from carteira.home import Home
from carteira.pipeline import job

EVE = date(2026, 6, 29)
LAST = date(2026, 7, 2)
ORDINARY_DAYS = TradingCalendar().between(date(2026, 6, 30), LAST)
MAIN_FOUR = 'indices.enabled = ["IBSD", "IBLV", "IBHB", "IDIV"]'
_LOOK_BACK_YEARS = 7
_QUICK_COMMANDS = (["--help"], ["composition", "IBLV"], ["explain", "IBLV", "MGLU3", "--period", "2024-09"])
_QUICK_REPEATS = 5


def real_market(folder: Path) -> None:
    if not SHARED.is_dir():
        print(f"real market: not measured ({SHARED} is not there)")
        return
    home = Home(folder / "real")
    job.import_files(home, IMPORTS)
    with replay("--today", str(EVE)) as url:
        _load(home, url, date.fromisoformat(FIRST), EVE)
        home.settings.write_text(MAIN_FOUR)
        print(f"four main indices from loaded data: {_compute(home, EVE)}")
        home.settings.unlink()
        print(f"the other 24: {_compute(home, EVE)}")
        figures = _ordinary_day(home, url, partial(move_replay, url), partial(requests_so_far, url))
        print(f"ordinary day, every index: {figures}")
    for arguments in _QUICK_COMMANDS:
        costs = [measure(command(*arguments), environment(home.root)) for _ in range(_QUICK_REPEATS)]
        print(f"carteira {' '.join(arguments)}: {median(costs)}")


def history(folder: Path) -> None:
    for years in (5, 14):
        figures = _day_with_history(Home(folder / f"history-{years}"), years)
        print(f"ordinary day with {years} years of history: {figures}")


def scale(folder: Path) -> None:
    for companies in (120, 1200):
        home = Home(folder / f"scale-{companies}")
        with synthetic.serve(synthetic.generate(1, date(2021, 1, 4), LAST, companies)) as server:
            _load(home, server.url, date(2025, 9, 1), LAST)
        print(f"every index from loaded data, {companies} companies: {_compute(home, LAST)}")


def _day_with_history(home: Home, years: int) -> str:
    market = synthetic.generate(1, LAST.replace(year=LAST.year - years), LAST, companies=250)
    years_of_indices = max(years - _LOOK_BACK_YEARS, 1)
    with synthetic.serve(market, EVE) as server:

        def move_source(day: date) -> None:
            server.today = day

        _load(home, server.url, LAST.replace(year=LAST.year - years_of_indices), EVE)
        _compute(home, EVE)
        return _ordinary_day(home, server.url, move_source, server.requests.total)


def _load(home: Home, url: str, first: date, last: date) -> None:
    """Fetch and load, but compute nothing."""
    os.environ["CARTEIRA_B3_URL"] = url
    with open_context(home) as context, mock.patch.object(job, "_publish_main_indices"):
        job.ingest_quotes(context, first, last)
        job.ingest_reference(context, last)


def _compute(home: Home, last: date) -> Cost:
    return measure(command("run", "--offline", "--to", last), environment(home.root))


def _ordinary_day(home: Home, url: str, move_source: Callable[[date], None], count_requests: Callable[[], int]) -> str:
    costs = []
    requests = []
    for day in ORDINARY_DAYS:
        move_source(day)
        requests_before = count_requests()
        costs.append(measure(command("run", "--to", day), environment(home.root, url)))
        requests.append(count_requests() - requests_before)
    return f"{median(costs)}, {statistics.median(requests)} requests (most {max(requests)})"


PARTS = {
    "release": compare_with_release,
    "night": compare_nights,
    "cotahist": compare_readers,
    "real": real_market,
    "history": history,
    "scale": scale,
}


def main(folder: Path, parts: Sequence[str]) -> int:
    logging.disable(logging.WARNING)
    sys.stdout.reconfigure(line_buffering=True)
    for part in parts or PARTS:
        PARTS[part](folder)
    return 0
