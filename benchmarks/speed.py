"""Every figure of docs/performance.md. Each job runs in a process of its own, so start-up counts."""

import json
import logging
import os
import statistics
import subprocess
import sys
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from io import BytesIO
from pathlib import Path
from unittest import mock

import numpy as np
import requests

from benchmarks.reference import FIRST, IMPORTS, SHARED, command, environment, replay
from carteira import synthetic
from carteira.calendar import TradingCalendar
from carteira.context import open_context
from carteira.home import Home
from carteira.pipeline import job
from carteira.synthetic.cotahist import LINE, cotahist_zip

LAST = date(2026, 7, 2)
ORDINARY_DAYS = TradingCalendar().between(date(2026, 6, 30), LAST)
MAIN_FOUR = 'indices.enabled = ["IBSD", "IBLV", "IBHB", "IDIV"]'
# A small launcher in between, because a child's peak memory starts at its parent's.
_LAUNCHER = """import os, subprocess, sys, time
started = time.perf_counter()
output = subprocess.run(sys.argv[1:], check=True, stdout=subprocess.PIPE, text=True).stdout
seconds, usage = time.perf_counter() - started, __import__("resource").getrusage(-1)
print([seconds, usage.ru_maxrss / 1024, float(output.split("inner=")[1]) if "inner=" in output else seconds])"""
# Set-up, then the timed reading of the ZIP at `path` into a frame of cash-market rows.
READERS = {
    "Python's unzip alone": (
        "import zipfile",
        "z = zipfile.ZipFile(path); f = z.open(z.namelist()[0])\nwhile f.read(1 << 22): pass",
    ),
    "carteira": ("from carteira.sources import cotahist", "cotahist.parse(open(path, 'rb').read(), path)"),
    "b3cotahist": ("import b3cotahist", "f = b3cotahist.read_zip(path); f[f['TIPO_DE_MERCADO'] == 'VISTA']"),
    "b3fileparser": (
        "import zipfile, tempfile, polars as pl; from b3fileparser.b3parser import B3Parser",
        "with tempfile.TemporaryDirectory() as d:\n z = zipfile.ZipFile(path); x = z.extract(z.namelist()[0], d)\n"
        " B3Parser.create_parser(engine='polars').read_b3_file(x).filter(pl.col('TIPO_DE_MERCADO') == 'VISTA')",
    ),
}


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    inner_seconds: float  # without start-up, where the job says

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def measure(arguments: Sequence[object], env: dict[str, str] | None = None, repeats: int = 1) -> Cost:
    launcher = [sys.executable, "-c", _LAUNCHER, *map(str, arguments)]
    runs = [subprocess.run(launcher, env=env, capture_output=True, text=True) for _ in range(repeats)]
    if runs[0].returncode:
        raise RuntimeError(runs[0].stderr[-2000:])
    return Cost(*np.median([json.loads(run.stdout) for run in runs], axis=0))


def big_cotahist(path: Path, lines: int = 2_000_000) -> None:
    """A synthetic yearly file in B3's proportions: nine lines in ten are options and the like."""
    market = synthetic.generate(1, date(2025, 1, 2), date(2025, 9, 5), companies=850)
    with zipfile.ZipFile(BytesIO(cotahist_zip("COTAHIST_A2025", market.quotes, market.securities))) as small:
        records = np.frombuffer(small.read("COTAHIST_A2025.TXT"), np.uint8).reshape(-1, LINE + 2)
    header, quotes, trailer = records[0], records[1:-1], records[-1].copy()
    trailer[31:42] = np.frombuffer(b"%011d" % lines, np.uint8)
    random, blocks = np.random.default_rng(1), np.array_split(quotes, 170)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive, archive.open("COTAHIST_A2025.TXT", "w") as member:
        member.write(header.tobytes())
        for block, extra in zip(blocks, np.array_split(np.arange(lines - len(quotes)), len(blocks)), strict=True):
            options = block[np.sort(random.integers(len(block), size=len(extra)))]
            options[:, 10:12], options[:, 24:27] = np.frombuffer(b"78", np.uint8), np.frombuffer(b"070", np.uint8)
            for digits in (
                slice(17, 20),
                slice(67, 69),
                slice(119, 121),
                slice(150, 152),
                slice(183, 188),
                slice(197, 201),
            ):
                options[:, digits] = random.integers(48, 58, options[:, digits].shape)
            member.write(block.tobytes() + options.tobytes())
        member.write(trailer.tobytes())


def cotahist(folder: Path) -> None:
    big_cotahist(path := folder / "COTAHIST_A2025.ZIP")
    costs = {}
    for name, (setup, work) in READERS.items():
        script = f"{setup}\nimport time\npath = {str(path)!r}\nt = time.perf_counter()\n{work}\n"
        python = os.environ.get("RIVALS_PYTHON", sys.executable) if name.startswith("b3") else sys.executable
        try:
            costs[name] = measure([python, "-c", script + "print(f'inner={time.perf_counter() - t}')"], repeats=3)
        except RuntimeError as error:
            print(f"{name}: not measured ({(str(error).count('ModuleNotFound') and 'not installed') or error})")
    for name, cost in costs.items():
        ratio = cost.inner_seconds / costs["carteira"].inner_seconds
        print(f"ZIP to frame, {name}: {cost.inner_seconds:.2f} s, {cost.megabytes:,.0f} MB, {ratio:.2f} times carteira")
    runs = [measure(command("import", path), environment(folder / f"import-{n}")) for n in range(3)]
    whole = sorted(runs, key=lambda cost: cost.seconds)[1]
    against = (
        f", {whole.seconds / costs['b3cotahist'].inner_seconds:.2f} of b3cotahist" if "b3cotahist" in costs else ""
    )
    print(f"carteira import: {whole}{against}")


def load(home: Home, url: str, first: date, last: date) -> None:
    """Fetch and load, but compute nothing."""
    os.environ["CARTEIRA_B3_URL"] = url
    with open_context(home) as context, mock.patch.object(job, "_publish_main_indices"):
        job.ingest_quotes(context, first, last)
        job.ingest_reference(context, last)


def compute(home: Home, last: date) -> Cost:
    return measure(command("run", "--offline", "--to", last), environment(home.root))


def ordinary_day(home: Home, url: str, advance: Callable[[date], int]) -> str:
    """`advance` moves the source to a day and returns its count of requests so far."""
    costs, asked = [], []
    for day in ORDINARY_DAYS:
        before = advance(day)
        costs.append(measure(command("run", "--to", day), environment(home.root, url)))
        asked.append(advance(day) - before)
    return f"{sorted(costs, key=lambda cost: cost.seconds)[1]}, {statistics.median(asked)} requests (most {max(asked)})"


def real_market(folder: Path) -> None:
    if not SHARED.is_dir():
        print(f"real market: not measured ({SHARED} is not there)")
        return
    home, eve = Home(folder / "real"), date(2026, 6, 29)
    job.import_files(home, IMPORTS)
    with replay("--today", str(eve)) as url:
        load(home, url, date.fromisoformat(FIRST), eve)
        home.settings.write_text(MAIN_FOUR)
        print(f"four main indices from loaded data: {compute(home, eve)}")
        home.settings.unlink()
        print(f"the other 24: {compute(home, eve)}")

        def advance(day: date) -> int:
            requests.get(f"{url}/_today/{day}", timeout=60)
            return sum(requests.get(f"{url}/_stats", timeout=60).json().values())

        print(f"ordinary day, every index: {ordinary_day(home, url, advance)}")
    for arguments in (["--help"], ["composition", "IBLV"], ["explain", "IBLV", "MGLU3", "--period", "2024-09"]):
        print(f"carteira {' '.join(arguments)}: {measure(command(*arguments), environment(home.root), repeats=5)}")


def history(folder: Path) -> None:
    for years in (5, 14):
        home, eve = Home(folder / f"history-{years}"), date(2026, 6, 29)
        market = synthetic.generate(1, LAST.replace(year=LAST.year - years), LAST, companies=250)
        with synthetic.serve(market, eve) as server:
            load(home, server.url, LAST.replace(year=LAST.year - max(years - 7, 1)), eve)
            compute(home, eve)

            def advance(day: date, server: synthetic.SyntheticServer = server) -> int:
                server.today = day
                return server.requests.total()

            print(f"ordinary day with {years} years of history: {ordinary_day(home, server.url, advance)}")


def scale(folder: Path) -> None:
    for companies in (120, 1200):
        home = Home(folder / f"scale-{companies}")
        with synthetic.serve(synthetic.generate(1, date(2021, 1, 4), LAST, companies)) as server:
            load(home, server.url, date(2025, 9, 1), LAST)
        print(f"every index from loaded data, {companies} companies: {compute(home, LAST)}")


PARTS = {"cotahist": cotahist, "real": real_market, "history": history, "scale": scale}


def main(folder: Path, parts: Sequence[str]) -> int:
    logging.disable(logging.WARNING)
    sys.stdout.reconfigure(line_buffering=True)
    for part in parts or PARTS:
        PARTS[part](folder)
    return 0
