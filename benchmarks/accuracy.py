"""The figures of docs/accuracy.md that come from runs with hindsight on the real market."""

from datetime import date
from pathlib import Path

import pandas as pd

from benchmarks.reference import IMPORTS, LAST, PORTFOLIOS, SHARED, real_data_run, replay, score
from carteira import api

MAIN = ("IBSD", "IBLV", "IBHB", "IDIV", "IBOV", "IBRA")
RUNS = {
    "standard": (IMPORTS, []),
    "latest events only": ([PORTFOLIOS], ["--latest-events-only"]),
    "second previews too": ([*IMPORTS, SHARED / "official/second_previews.csv"], []),
    "nothing imported": ([], ["--latest-events-only"]),
}
# A detected ratio this near the true one counts as right.
RATIO_TOLERANCE = 0.002


def composition_scores(rows: list[dict]) -> pd.DataFrame:
    """One row per index and period, with `wrong` as the number of names that differ."""
    table = pd.DataFrame(rows).query("computed")
    return table.assign(wrong=table.missing.map(len) + table.extra.map(len))


def by_index(table: pd.DataFrame) -> pd.DataFrame:
    return table.groupby("index").agg(
        periods=("period", "size"),
        wrong=("wrong", "sum"),
        members=("members", "sum"),
        median_active_share=("active_share_pct", "median"),
        worst_active_share=("active_share_pct", "max"),
        worst_median_error=("median_error_pct", "max"),
    )


def preview_moves(rows: list[dict]) -> pd.DataFrame:
    """By stage, the entries and exits that B3 announced for Ibovespa, those that we missed, and our false ones."""
    table = pd.DataFrame(rows)
    table = table.assign(previews=1, missed=table.missed.map(len), false=table["false"].map(len))
    return table.groupby("stage")[["previews", "moves", "missed", "false"]].sum()


def trade_repairs(home: Path) -> dict[str, int]:
    """Against a vendor's full counts, which end in October 2023."""
    end = date(2023, 11, 1)
    truth = pd.read_parquet(SHARED / "market/quotes.parquet", columns=["date", "ticker", "trades_full"]).dropna()
    truth["date"] = pd.to_datetime(truth.date)
    truth = truth[truth.date < pd.Timestamp(end)]
    ours = api.query("FROM trade_repairs WHERE date < ?", end, home=home)
    both = ours.merge(truth, on=["date", "ticker"])
    return {
        "wrapped": len(truth),
        "repaired": len(ours),
        "rightly": len(both),
        "exactly": int((both.repaired == both.trades_full).sum()),
    }


def detected_events(home: Path) -> dict[str, int]:
    """Splits and bonuses that the feed withheld, against the full list."""
    truth = pd.read_csv(SHARED / "market/share_events.csv", parse_dates=["last_cum_date"]).query("kind != 'SUBSCRICAO'")
    truth = truth[truth.last_cum_date < LAST].groupby(["ticker", "last_cum_date"]).shares_after.prod()
    used = api.query("FROM share_events WHERE shares_after != 1", home=home).set_index(["ticker", "last_cum_date"])
    flagged = api.query("FROM flagged_events WHERE NOT applied", home=home).set_index(["ticker", "last_cum_date"])
    withheld = truth.drop(used.index[used.source != "detected"], errors="ignore")
    applied = used[used.source == "detected"]
    error = (applied.shares_after / truth.reindex(applied.index) - 1).abs()
    return {
        "withheld": len(withheld),
        "applied with the right ratio": int((error < RATIO_TOLERANCE).sum()),
        "applied with a wrong ratio": int((error >= RATIO_TOLERANCE).sum()),
        "applied where nothing happened": int(error.isna().sum()),
        "flagged": int(withheld.index.isin(flagged.index).sum()),
    }


def main(folder: Path) -> int:
    homes = {name: folder / name.replace(" ", "-") for name in RUNS}
    for name, (imports, options) in RUNS.items():
        if not homes[name].exists():
            with replay(*options) as url:
                real_data_run(homes[name], url, imports)
        scored = score(homes[name])
        table = composition_scores(scored["compositions"])
        _show(f"{name}: all periods", by_index(table[table["index"].isin(MAIN)]))
        _show(f"{name}: Ibovespa's previews", preview_moves(scored["preview_moves"]))
        if name == "standard":
            _show("by period", table[table["index"].isin(MAIN)].drop(columns="computed"))
            _show("from 2023-09", by_index(table[table.period >= "2023-09"]))
            _show("levels", pd.DataFrame(scored["levels"]))
            _show("levels from 2024-09", pd.DataFrame(score(homes[name], "2024-09")["levels"]))
    print("trade counts:", trade_repairs(homes["standard"]))
    print("events:", detected_events(homes["latest events only"]))
    return 0


def _show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.round(3).to_string()}", flush=True)
