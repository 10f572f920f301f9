"""Measures the figures in docs/. The page has a benchmark of its own: python -m benchmarks.page."""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks import accuracy, calibration, forecasts, funds, growth, import_checks, speed, walk, year

WITHOUT_OPTIONS = {
    "accuracy": accuracy.main,
    "calibration": calibration.main,
    "walk": walk.main,
    "funds": funds.main,
    "forecasts": forecasts.main,
    "growth": growth.main,
    "imports": import_checks.main,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("benchmark", choices=["speed", "year", *WITHOUT_OPTIONS])
parser.add_argument("--only", action="append", default=[], choices=speed.PARTS, help="speed: run just this part")
parser.add_argument("--every", type=int, default=1, help="year: run only every so many trading days")
parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the data folders here")
options = parser.parse_args()
with tempfile.TemporaryDirectory() as scratch:
    folder = options.keep or Path(scratch)
    folder.mkdir(parents=True, exist_ok=True)
    if options.benchmark == "speed":
        sys.exit(speed.main(folder, options.only))
    if options.benchmark == "year":
        sys.exit(year.main(folder, options.every))
    sys.exit(WITHOUT_OPTIONS[options.benchmark](folder))
