"""Our COTAHIST reader beside other libraries', on a synthetic yearly file of B3's size."""

import os
import sys
import zipfile
from dataclasses import dataclass
from datetime import date
from io import BytesIO
from pathlib import Path

import numpy as np

from benchmarks.costs import Cost, measure, median
from benchmarks.reference import command, environment
from benchmarks.stopwatch import WORK_MARK
from carteira import synthetic
from carteira.synthetic.cotahist import LINE, cotahist_zip

REPEATS = 3
_NAME = "COTAHIST_A2025"
_LINES = 2_000_000
_TRADING_DAYS = 170
# Places in a line.
_BULLETIN_GROUP = slice(10, 12)
_MARKET = slice(24, 27)
_TRAILERS_LINE_COUNT = slice(31, 42)
# Parts of the ticker, prices, trades, volume and strike. Random digits there make the file compress as B3's does.
_VARIED_DIGITS = (slice(17, 20), slice(67, 69), slice(119, 121), slice(150, 152), slice(183, 188), slice(197, 201))

_SCRIPT = """
import time
{imports}
path = {path!r}
started = time.perf_counter()
{work}
print({mark!r} + str(time.perf_counter() - started))
"""
_UNZIP = """
archive = zipfile.ZipFile(path)
member = archive.open(archive.namelist()[0])
while member.read(1 << 22):
    pass
"""
_B3COTAHIST = """
rows = b3cotahist.read_zip(path)
rows[rows["TIPO_DE_MERCADO"] == "VISTA"]
"""
_B3FILEPARSER = """
with tempfile.TemporaryDirectory() as folder:
    archive = zipfile.ZipFile(path)
    rows = B3Parser.create_parser(engine="polars").read_b3_file(archive.extract(archive.namelist()[0], folder))
    rows.filter(polars.col("TIPO_DE_MERCADO") == "VISTA")
"""


@dataclass(frozen=True)
class Reader:
    """`work` reads the ZIP at `path` into a frame of cash-market rows, and is all that is timed."""

    name: str
    imports: str
    work: str
    python: str = sys.executable

    def cost(self, path: Path) -> Cost:
        script = _SCRIPT.format(imports=self.imports, path=str(path), work=self.work, mark=WORK_MARK)
        return median([measure([self.python, "-c", script]) for _ in range(REPEATS)])


_RIVALS_PYTHON = os.environ.get("RIVALS_PYTHON", sys.executable)
OURS = Reader("carteira", "from carteira.formats import cotahist", "cotahist.parse(open(path, 'rb').read(), path)")
OTHERS = (
    Reader("Python's unzip alone", "import zipfile", _UNZIP),
    Reader("b3cotahist", "import b3cotahist", _B3COTAHIST, _RIVALS_PYTHON),
    Reader(
        "b3fileparser",
        "import polars, tempfile, zipfile\nfrom b3fileparser.b3parser import B3Parser",
        _B3FILEPARSER,
        _RIVALS_PYTHON,
    ),
)


def compare_readers(folder: Path) -> None:
    path = folder / f"{_NAME}.ZIP"
    write_yearly_file(path)
    ours = OURS.cost(path)
    _show(OURS, ours, ours)
    for reader in OTHERS:
        try:
            _show(reader, reader.cost(path), ours)
        except RuntimeError as error:
            reason = "not installed" if "ModuleNotFound" in str(error) else error
            print(f"{reader.name}: not measured ({reason})")
    imports = [measure(command("import", path), environment(folder / f"import-{run}")) for run in range(REPEATS)]
    print(f"carteira import: {median(imports)}")


def _show(reader: Reader, cost: Cost, ours: Cost) -> None:
    ratio = cost.work_seconds / ours.work_seconds
    print(f"ZIP to frame, {reader.name}: {cost.work_seconds:.2f} s, {cost.megabytes:,.0f} MB, {ratio:.2f} times ours")


def write_yearly_file(path: Path) -> None:
    """In B3's proportions: nine lines in ten are options and the like."""
    lines = _lines_of_cash_market()
    header = lines[0]
    quotes = lines[1:-1]
    trailer = lines[-1].copy()
    trailer[_TRAILERS_LINE_COUNT] = _bytes(f"{_LINES:011d}")
    option_counts = [len(part) for part in np.array_split(np.arange(_LINES - len(quotes)), _TRADING_DAYS)]
    random = np.random.default_rng(1)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive, archive.open(f"{_NAME}.TXT", "w") as member:
        member.write(header.tobytes())
        for day, option_count in zip(np.array_split(quotes, _TRADING_DAYS), option_counts, strict=True):
            member.write(day.tobytes())
            member.write(_options_on(day, option_count, random).tobytes())
        member.write(trailer.tobytes())


def _lines_of_cash_market() -> np.ndarray:
    """One row of bytes per line, with its line end."""
    market = synthetic.generate(1, date(2025, 1, 2), date(2025, 9, 5), companies=850)
    with zipfile.ZipFile(BytesIO(cotahist_zip(_NAME, market.quotes, market.securities))) as archive:
        return np.frombuffer(archive.read(f"{_NAME}.TXT"), np.uint8).reshape(-1, LINE + len("\r\n"))


def _options_on(quotes: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    options = quotes[np.sort(random.integers(len(quotes), size=count))]
    options[:, _BULLETIN_GROUP] = _bytes("78")  # calls
    options[:, _MARKET] = _bytes("070")
    for place in _VARIED_DIGITS:
        options[:, place] = random.integers(ord("0"), ord("9") + 1, options[:, place].shape)
    return options


def _bytes(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(), np.uint8)
