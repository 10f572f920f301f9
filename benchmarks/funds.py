"""IFIX's weights and `b3` levels against B3's, as far as a vendor's weekly fund prices allow.

The prices have no trade counts, so B3's members are taken as given. Each is repeated until the next week's.
"""

import subprocess
from calendar import SATURDAY
from datetime import date
from pathlib import Path

import pandas as pd

from benchmarks.reference import PORTFOLIOS, SHARED, command, environment
from carteira import api
from carteira.calendar import Schedule
from carteira.home import Home
from carteira.indices.composition import Composition
from carteira.indices.definition import Catalogue

FIRST = date(2024, 5, 6)
LAST = date(2025, 1, 31)
FUNDS_BULLETIN_GROUP = 12
PERIODS = ("2024-05", "2024-09", "2025-01")
SCHEDULE = Schedule()
ON_B3S_MEMBERS = """
code = "IFIX"
name = "IFIX's weights on B3's members"
instruments = ["fund"]
steps = [
    { step = "private_list", of = "funds" },
    { step = "weigh", by = "free_float_value" },
    { step = "cap", at = 0.20 },
]"""


def weekly_prices() -> pd.DataFrame:
    """Only those saved on a weekend are surely one day's closes."""
    rows = pd.read_parquet(SHARED / "market/funds/screener.parquet").astype({"date": "datetime64[us]"})
    rows = rows[(rows.date.dt.dayofweek >= SATURDAY) & (rows.date >= "2023-04-01") & (rows.price > 0)]
    rows = rows[rows.ticker.str.fullmatch("[A-Z0-9]{4}11")]
    last_trading_day = {day: pd.Timestamp(SCHEDULE.days.on_or_before(day.date())) for day in rows.date.unique()}
    return rows.assign(date=rows.date.map(last_trading_day)).drop_duplicates(["date", "ticker"])


def official_portfolios() -> pd.DataFrame:
    rows = pd.read_csv(PORTFOLIOS, parse_dates=["date"])
    return rows[(rows["index"] == "IFIX") & rows.period.isin(PERIODS) & rows.quantity.notna()]


def daily_quotes(weekly: pd.DataFrame) -> pd.DataFrame:
    trading_days = SCHEDULE.days.between(weekly.date.min().date(), LAST)
    days = pd.DataFrame({"day": pd.to_datetime(trading_days)}).astype("datetime64[us]")
    weeks = pd.DataFrame({"date": sorted(weekly.date.unique())}).astype("datetime64[us]")
    daily = pd.merge_asof(days, weeks, left_on="day", right_on="date").merge(weekly)
    quotes = {"date": daily.day, "ticker": daily.ticker, "close": daily.price, "volume": daily.average_daily_volume}
    return pd.DataFrame(quotes).assign(bdi=FUNDS_BULLETIN_GROUP)


def official_levels() -> pd.Series:
    rows = pd.read_csv(SHARED / "official/levels.csv", parse_dates=["date"])
    return rows[rows["index"] == "IFIX"].set_index("date").level


def load(home: Path, with_quotas: bool) -> None:
    home.mkdir(parents=True)
    (home / "settings.toml").write_text('indices.enabled = ["IFIX"]')
    weekly = weekly_prices()
    files = {"quotes.csv": daily_quotes(weekly), "portfolios.csv": official_portfolios()}
    if with_quotas:
        quotas = weekly[weekly.quotas > 0]
        files["quotas.csv"] = pd.DataFrame({"ticker": quotas.ticker, "as_of": quotas.date, "free_float": quotas.quotas})
    for name, rows in files.items():
        rows.to_csv(home / name, index=False)
    paths = [home / name for name in files]
    subprocess.run(command("import", *paths), env=environment(home), check=True)
    subprocess.run(command("run", "--offline", "--from", FIRST, "--to", LAST), env=environment(home), check=True)


def weights(home: Path) -> pd.DataFrame:
    """Ours against B3's first quantities of each period, both at the same prices."""
    (home / "members.toml").write_text(ON_B3S_MEMBERS)
    catalogue = Catalogue()
    catalogue.add(home / "members.toml", replacing=True)
    composer = api.open_composer(Home(home), catalogue)
    rows = []
    for period, official in official_portfolios().groupby("period"):
        ours = composer.compose("IFIX", period, "preview3")
        rows.append({"period": period} | _compare_weights(ours, official[official.date == official.date.min()]))
    return pd.DataFrame(rows)


def _compare_weights(ours: Composition, official: pd.DataFrame) -> dict[str, object]:
    """Among the funds that both have, and that have a price."""
    closes = pd.Series(ours.cutoff.close, ours.cutoff.tickers)
    all_our_weights = pd.Series(ours.weight, ours.cutoff.tickers)[ours.included]
    b3_values = (official.set_index("ticker").quantity * closes).reindex(all_our_weights.index).dropna()
    b3_weights = b3_values / b3_values.sum()
    our_weights = all_our_weights[b3_values.index] / all_our_weights[b3_values.index].sum()
    ratios = our_weights / b3_weights
    errors = (ratios / ratios.median() - 1).abs()
    return {
        "b3_dated": official.date.min().date(),
        "members": len(official),
        "compared": len(b3_values),
        "active_share_pct": 100 * (our_weights - b3_weights).abs().sum() / 2,
        "within_1_pct": int((errors < 0.01).sum()),
    }


def levels(home: Path) -> pd.DataFrame:
    """Returns from one week's prices to the next. Ours lack the distributions, which most funds pay at month end."""
    ours = api.levels("IFIX", "b3", home=home).set_index("date").level
    days = ours.index.intersection(weekly_prices().date.unique()).sort_values()
    returns = pd.DataFrame({"ours": ours[days], "b3": official_levels()[days]}).pct_change()
    returns["since"] = days.to_series().shift()
    returns = returns.dropna()
    returns["difference_bp"] = 10_000 * (returns.ours - returns.b3)
    months_apart = returns.index.to_period("M") - pd.PeriodIndex(returns.since, freq="M")
    returns["month_ends"] = [months.n for months in months_apart]
    return returns


def levels_by_b3s_reducer(home: Path) -> pd.DataFrame:
    """Where B3 gives its reducer for the next opening, our value of its portfolio gives the level outright."""
    reducers = official_portfolios().dropna(subset="reducer").groupby("date").reducer.first()
    reducers.index = pd.to_datetime([SCHEDULE.days.shift(day.date(), -1) for day in reducers.index])
    steps = api.query("FROM level_steps WHERE index_code = 'IFIX' AND portfolio = 'b3'", home=home).set_index("date")
    table = pd.DataFrame({"ours": steps.market_value / reducers, "b3": official_levels()}).dropna()
    return table[table.index.isin(weekly_prices().date)]


def main(folder: Path) -> int:
    for name, with_quotas in (("with the vendor's quotas imported", True), ("with B3's earlier quantities", False)):
        home = folder / f"funds-{with_quotas}"
        if not home.exists():
            load(home, with_quotas)
        print(f"\nweights, {name}\n{weights(home).round(2).to_string(index=False)}")
    print(f"\n`b3` levels\n{levels(home).round({'ours': 4, 'b3': 4, 'difference_bp': 1}).to_string()}")
    print(f"\nwith B3's reducer\n{levels_by_b3s_reducer(home).round(2).to_string()}")
    return 0
