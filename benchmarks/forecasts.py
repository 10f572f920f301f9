"""The forecast's record: the product run forward in time, and its probabilities set against B3's final portfolios."""

import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType

import duckdb
import pandas as pd

from benchmarks.reference import SHARED
from benchmarks.walk import ENABLED, run_walk

DAYS_AHEAD = ("60", "20")
RUNS = {"in-sample": ("2021-09", "2026-05"), "earlier periods": ("2019-05", "2021-05")}
BANDS = [0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 1.01]


def _walk_forward_tool() -> ModuleType:
    sys.dont_write_bytecode = True
    return SourceFileLoader("walk_forward", str(SHARED / "tools/walk-forward")).load_module()


def outcomes(home: Path) -> pd.DataFrame:
    """One row for each name that the scorer counts in each forecast, beside what B3 then did."""
    tool = _walk_forward_tool()
    market = tool.scorer.Market()
    official = tool.scorer.official("portfolios.csv")
    official = official.assign(asset=market.asset(official.ticker, official.date))
    portfolios = {key: tool.scorer.first_snapshot(rows) for key, rows in official.groupby(["index", "period"])}

    scored = []
    for (index, period, ahead), made in _forecasts(home).groupby(["index_code", "period", "ahead"]):
        new = portfolios.get((index, period))
        old = portfolios.get((index, tool.shifted(period, -1)))
        if new is None or old is None:
            continue
        cutoff = market.cutoff(period)
        names = tool.scorer.scored_names(market, index, cutoff, new.date.iloc[0])
        names &= market.trading(old.date.iloc[0]) & market.trading(made.day.iloc[0])
        ours = made.groupby(market.asset(made.ticker, made.day))[["probability", "weight_low", "weight_high"]].max()
        ours = ours.reindex(sorted(names)).fillna({"probability": 0})
        values = market.weights_at_cutoff(new, cutoff)
        what_b3_did = {"was_in": ours.index.isin(old.index), "is_in": ours.index.isin(new.index)}
        scored.append(ours.assign(index_code=index, ahead=ahead, b3_weight=values / values.sum(), **what_b3_did))
    return pd.concat(scored, ignore_index=True)


def _forecasts(home: Path) -> pd.DataFrame:
    """The probabilities that the walk kept, with the ranges stored for the same evenings."""
    kept = pd.read_parquet(home / "kept.parquet").query("ahead > 0")
    with duckdb.connect(home / "carteira.duckdb", read_only=True) as db:
        ranges = db.sql("SELECT as_of AS day, index_code, ticker, weight_low, weight_high FROM forecasts").df()
    return kept.merge(ranges, how="left", on=["day", "index_code", "ticker"])


def calibration(rows: pd.DataFrame) -> pd.DataFrame:
    """By the probability given to an entry or an exit, how often it came."""
    of_a_change = rows.probability.where(~rows.was_in, 1 - rows.probability).round(6)
    calls = pd.DataFrame({"given": of_a_change, "came_true": rows.is_in != rows.was_in})
    by_band = calls.groupby(pd.cut(calls.given, BANDS, right=False))
    return by_band.agg(calls=("given", "size"), given=("given", "mean"), came_true=("came_true", "mean"))


def weights_in_range(rows: pd.DataFrame) -> pd.DataFrame:
    members = rows.dropna(subset=["b3_weight", "weight_low"])
    in_range = members.b3_weight.between(members.weight_low, members.weight_high)
    return in_range.groupby([members.index_code, members.ahead]).mean().unstack()


def main(folder: Path) -> int:
    for name, (first, last) in RUNS.items():
        home = folder / name.replace(" ", "-")
        scores = run_walk(home, ENABLED, "--from", first, "--to", last, "--ahead", *DAYS_AHEAD)
        errors = pd.DataFrame(scores["forecasts"])
        rows = outcomes(home)
        totals = errors.drop(columns="index").groupby("ahead").sum()
        print(f"\n{name}", errors, totals, calibration(rows), weights_in_range(rows), sep="\n\n", flush=True)
    return 0
