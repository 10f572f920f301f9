"""What a user had on the evening of each cut-off: the product run forward in time by an independent scorer."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd

from benchmarks.accuracy import MAIN
from benchmarks.reference import SHARED

ENABLED = f"indices.enabled = {json.dumps(MAIN)}\n"
RUNS = {"as shipped": ENABLED, "no shipped change after 2020": ENABLED + "market.known_changes_until = 2020-12-31\n"}


def walk(home: Path, settings: str = ENABLED, *options: str) -> pd.DataFrame:
    """One row per index and period, with the names that differ and the active share."""
    return pd.DataFrame(run_walk(home, settings, *options)["previews"])


def run_walk(home: Path, settings: str, *options: str) -> dict[str, list[dict]]:
    """The scorer's rows for previews and for forecasts."""
    home.mkdir(parents=True, exist_ok=True)
    (home / "wanted.toml").write_text(settings)
    script = [sys.executable, SHARED / "tools/walk-forward", "--json"]
    command = [*script, "--home", home, "--settings", home / "wanted.toml"]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run([*command, *options], env=os.environ | {"PATH": path}, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def main(folder: Path) -> int:
    for name, settings in RUNS.items():
        table = walk(folder / name.replace(" ", "-"), settings)
        totals = table.groupby("index").agg(periods=("period", "size"), wrong=("wrong", "sum"), of=("members", "sum"))
        recent = table[table.period >= "2024-05"]
        totals["median_active_share_from_2024_05"] = recent.groupby("index").active_share_pct.median()
        by_period = table.drop(columns="computed").to_string(index=False)
        print(f"\n{name}\n{by_period}\n\n{totals.to_string()}", flush=True)
    return 0
