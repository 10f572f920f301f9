"""False alarms and misses of the checks on imports, on the real market. The checks are called without the pipeline."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from benchmarks.reference import IMPORTS, LAST, PORTFOLIOS, SHARED, real_data_run, replay
from carteira.archive import Archive
from carteira.calendar import Schedule
from carteira.home import Home
from carteira.loading import parsing
from carteira.loading.comparing import tables
from carteira.loading.comparing.findings import Cause, Finding
from carteira.loading.comparing.stored import Stored

SEED = 7
TICKERS_DISTORTED = 40
SCHEDULE = Schedule()
SEAM = "2023-07-01"
ADJUSTED = (Cause.DIVIDEND_ADJUSTED, Cause.SPLIT_ADJUSTED, Cause.FRACTIONS_OF_A_CENT)


def read(name: str, *dates: str) -> pd.DataFrame:
    return pd.read_csv(SHARED / name, parse_dates=list(dates)).drop(columns="source", errors="ignore")


class Trial:
    """A copy in memory of the stored rows, and the files that are compared with it."""

    def __init__(self, home: Home) -> None:
        self.db = duckdb.connect()
        self.db.execute(f"ATTACH '{home.published}' AS published (READ_ONLY)")
        names = "SELECT table_name FROM duckdb_tables() WHERE table_name LIKE 'raw_%' OR table_name = 'batches'"
        for (name,) in self.db.execute(names).fetchall():
            self.db.execute(f"CREATE TABLE {name} AS FROM published.{name}")
        self.stored = Stored(self.db, Archive(home.archive), SCHEDULE, with_imports=True)
        self.random = np.random.default_rng(SEED)

    @contextmanager
    def after(self, statement: str) -> Iterator[None]:
        self.db.begin()
        self.db.execute(statement)
        yield
        self.db.rollback()

    def findings(self, rows: pd.DataFrame) -> list[Finding]:
        file = io.BytesIO()
        rows.to_parquet(file, index=False)
        parsed = parsing.parse("file", "rows.parquet", [file.getvalue()], {"as_of": LAST, "options": {}}, SCHEDULE)
        return [finding for finding in tables.compare(self.stored, parsed) if finding.holds_batch]

    def some(self, rows: pd.DataFrame, code: str = "ticker") -> pd.DataFrame:
        """The rows of a few dozen codes."""
        codes = self.random.permutation(sorted(set(rows[code])))
        return rows[rows[code].isin(codes[:TICKERS_DISTORTED])]

    def good(self, title: str, rows: pd.DataFrame, code: str = "ticker") -> None:
        findings = self.findings(rows)
        named = {finding.code for finding in findings}
        print(f"good  {title}: {len(rows):,} rows, {len(named)} of {rows[code].nunique()} codes held")
        for finding in findings[:TICKERS_DISTORTED]:
            print(f"          {finding.cause.name} {finding.code} {finding.evidence}")

    def bad(self, title: str, rows: pd.DataFrame, *causes: Cause, code: str = "ticker") -> None:
        findings = self.findings(rows)
        codes = set(rows[code])
        held = {finding.code for finding in findings}
        rightly = {finding.code for finding in findings if finding.cause in causes}
        print(f"bad   {title}: of {len(codes)} codes, {len(held)} held, {len(rightly)} with the right cause")
        if codes - rightly:
            print(f"          not so: {' '.join(sorted(codes - rightly))}")


def later_product(rows: pd.DataFrame, day_column: str, events: pd.DataFrame, factors: pd.Series) -> pd.Series:
    """For each row, the product of the factors of its ticker's events from its day on."""
    pairs = rows[["ticker", day_column]].set_axis(["ticker", "day"], axis=1).reset_index(names="label")
    pairs = pairs.merge(events[["ticker", "last_cum_date"]].assign(factor=factors))
    later = pairs[pairs.last_cum_date >= pairs.day]
    return later.groupby("label").factor.prod().reindex(rows.index, fill_value=1.0)


def moved(rows: pd.DataFrame, factors: pd.Series) -> pd.DataFrame:
    """The rows of the tickers that some factor moves by over 2%."""
    return rows[rows.ticker.isin(rows.ticker[(factors - 1).abs() > 0.02])]


def on_ex_dates(events: pd.DataFrame) -> pd.DataFrame:
    ex_dates = [SCHEDULE.days.shift(day.date(), 1) for day in events.last_cum_date]
    return events.assign(last_cum_date=pd.to_datetime(ex_dates))


def try_quotes(trial: Trial, cash: pd.DataFrame, splits: pd.DataFrame) -> None:
    quotes = pd.read_parquet(
        SHARED / "market/quotes.parquet", columns=["date", "ticker", "close", "quantity", "volume"]
    )
    quotes = quotes.astype({"date": "datetime64[us]", "ticker": str})
    trial.good("all quotes", quotes)
    recent = quotes[quotes.date.between("2022-01-01", LAST)]
    few = trial.some(recent)
    corrected = few.groupby("ticker").sample(3, replace=True, random_state=SEED).drop_duplicates()
    new_closes = corrected.close * trial.random.uniform(0.9, 1.1, len(corrected))
    corrected = corrected.assign(close=new_closes.round(2))
    for _, rows in list(corrected.groupby(np.arange(len(corrected)) // 15))[:8]:
        trial.good("corrected closes", rows)

    payers = trial.some(recent[recent.ticker.isin(cash.ticker[cash.last_cum_date > "2024"])])
    for_dividends = later_product(payers, "date", cash, (1 - cash.amount / cash.cum_price).fillna(1))
    adjusted = moved(payers.assign(close=payers.close * for_dividends), for_dividends)
    trial.bad("adjusted for dividends", adjusted, Cause.DIVIDEND_ADJUSTED)
    trial.bad("the same, rounded to cents", adjusted.round({"close": 2}), Cause.DIVIDEND_ADJUSTED)
    splitters = trial.some(recent[recent.ticker.isin(splits.ticker[splits.last_cum_date > SEAM])])
    for_splits = later_product(splitters, "date", splits, 1 / splits.shares_after)
    split = moved(splitters.assign(close=splitters.close * for_splits), for_splits)
    trial.bad("adjusted for splits", split, Cause.SPLIT_ADJUSTED)
    trial.bad("volume in shares", few.assign(volume=few.quantity).drop(columns="quantity"), Cause.VOLUME_IN_SHARES)
    trial.bad("closes times 100", few.assign(close=few.close * 100), Cause.FACTOR)
    trial.bad("volume in thousands", few.assign(volume=few.volume / 1000), Cause.FACTOR)
    trial.bad("quantity times 10", few.assign(quantity=few.quantity * 10), Cause.FACTOR)

    with trial.after(f"DELETE FROM raw_quotes WHERE date < '{SEAM}'"):
        trial.good("quotes that adjoin the stored ones", recent[recent.date < SEAM])
        trial.bad("adjoining, adjusted for dividends", adjusted[adjusted.date < SEAM], *ADJUSTED)
        trial.bad("adjoining, adjusted for splits", split[split.date < SEAM], *ADJUSTED)
        earlier = few[few.date < SEAM]
        trial.bad("adjoining, closes times 100", earlier.assign(close=earlier.close * 100), Cause.FACTOR)
        in_shares = earlier.assign(volume=earlier.quantity).drop(columns="quantity")
        trial.bad("adjoining, volume in shares", in_shares, Cause.VOLUME_IN_SHARES)
    for year in range(2015, 2026, 2):
        with trial.after(f"DELETE FROM raw_quotes WHERE date >= '{year}-12-20' OR date < '{year}-01-01'"):
            trial.good(f"the days after {year}-12-19", quotes[quotes.date.between(f"{year}-12-20", f"{year}-12-31")])


def try_cash(trial: Trial, cash: pd.DataFrame, splits: pd.DataFrame) -> None:
    trial.good("all payments", cash)
    cash = cash[cash.last_cum_date.between("2012-01-03", "2026-06-30")].drop(columns=["cum_price", "approved"])
    few = trial.some(cash)
    alone = few.drop_duplicates(["ticker", "last_cum_date", "kind"], keep=False)
    corrected = alone.groupby("ticker").sample(1, random_state=SEED)
    corrected = corrected.assign(amount=corrected.amount * trial.random.uniform(0.8, 1.2, len(corrected)))
    trial.good("corrected amounts", corrected.iloc[:20])
    trial.good("corrected amounts", corrected.iloc[20:])

    for_splits = later_product(cash, "last_cum_date", splits, 1 / splits.shares_after)
    restated = trial.some(moved(cash.assign(amount=cash.amount * for_splits), for_splits))
    trial.bad("amounts restated", restated, Cause.RESTATED)
    trial.bad("amounts times 1,000", few.assign(amount=few.amount * 1000), Cause.FACTOR)
    interest = trial.some(cash[cash.kind == "JRS CAP PROPRIO"])
    trial.bad("JCP as dividends", interest.assign(kind="DIVIDENDO"), Cause.OTHER_LABEL)
    trial.bad("JCP net of tax", interest.assign(amount=interest.amount * 0.85), Cause.NET_OF_TAX)
    trial.bad("payments on ex-dates", on_ex_dates(few), Cause.EX_DATES)
    with trial.after("DELETE FROM raw_cash_events"):
        trial.good("all payments, with only quotes stored", cash)
        trial.bad("payments on ex-dates, with only quotes stored", on_ex_dates(few), Cause.EX_DATES)


def try_share_events(trial: Trial, events: pd.DataFrame, splits: pd.DataFrame) -> None:
    trial.good("all share events", events)
    trial.good("all handouts", read("market/handouts.csv", "last_cum_date"))
    few = trial.some(splits)
    trial.bad("splits on ex-dates", on_ex_dates(few), Cause.EX_DATES)
    trial.bad("ratios times 100", few.assign(shares_after=few.shares_after * 100), Cause.FACTOR)
    with trial.after("DELETE FROM raw_share_events"):
        trial.good("all share events, with only quotes stored", events)


def try_levels_and_portfolios(trial: Trial) -> None:
    levels = read("official/levels.csv", "date")
    trial.good("all levels", levels, "index")
    stored_codes = trial.db.sql("SELECT DISTINCT index_code FROM raw_levels").df().index_code
    levels = levels[levels["index"].isin(stored_codes)]
    trial.bad("levels in thousands", levels.assign(level=levels.level / 1000), Cause.FACTOR, code="index")
    trial.good("all portfolios", pd.read_csv(PORTFOLIOS).drop(columns="source", errors="ignore"), "index")


def try_shares(trial: Trial) -> None:
    counts = read("market/share_counts.csv", "as_of")
    trial.good("all share counts", counts, "issuer")
    few = trial.some(counts[counts.as_of >= "2026"], "issuer")
    trial.bad("share counts in thousands", few.assign(common=few.common / 1000), Cause.FACTOR, code="issuer")

    filings = read("market/free_float.csv", "known_on")
    filings = filings.assign(ticker=filings.tickers.str.extract(r"\b(\w{4}3)\b")[0]).dropna(subset="ticker")
    floats = filings[filings.common > 100].rename(columns={"known_on": "date", "common": "free_float"})
    floats = floats[["ticker", "date", "free_float"]].sort_values(["date", "ticker"])
    latest = floats.drop_duplicates("ticker", keep="last")
    trial.db.register("earlier", floats.drop(latest.index))
    insert = "INSERT INTO raw_free_float (source, ticker, as_of, quantity) SELECT 'user', * FROM earlier"
    with trial.after(insert):
        trial.good("the latest floats, with the earlier ones stored", latest)
        few = trial.some(latest)
        trial.bad("floats in thousands", few.assign(free_float=few.free_float / 1000), Cause.FACTOR)


def main(folder: Path) -> int:
    home = Home(folder / "real")
    if not home.published.exists():
        with replay() as url:
            real_data_run(home.root, url, IMPORTS)
    trial = Trial(home)
    cash = read("market/cash_events.csv", "last_cum_date")
    events = read("market/share_events.csv", "last_cum_date")
    splits = events[(events.kind != "SUBSCRICAO") & (events.last_cum_date < LAST)]
    try_quotes(trial, cash[cash.last_cum_date < LAST], splits)
    try_cash(trial, cash, splits)
    try_share_events(trial, events, splits)
    try_levels_and_portfolios(trial)
    try_shares(trial)
    return 0
