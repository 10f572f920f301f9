"""python -m benchmarks speed | accuracy | year. The page has its own: python -m benchmarks.page."""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks import accuracy, speed, year

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("benchmark", choices=["speed", "accuracy", "year"])
parser.add_argument("--only", action="append", default=[], choices=speed.PARTS, help="speed: run just this part")
parser.add_argument("--every", type=int, default=1, help="year: run only every so many trading days")
parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the data folders here")
options = parser.parse_args()
with tempfile.TemporaryDirectory() as scratch:
    folder = options.keep or Path(scratch)
    folder.mkdir(parents=True, exist_ok=True)
    if options.benchmark == "speed":
        sys.exit(speed.main(folder, options.only))
    sys.exit(accuracy.main(folder) if options.benchmark == "accuracy" else year.main(folder, options.every))
