"""The synthetic market as tables: the truth that the server tells, and that tests compare results with."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from carteira.calendar import Schedule
from carteira.errors import CarteiraError
from carteira.synthetic.benchmarks import LIQUIDITY_SHARE, opening_prices, theoretical_quantities, total_return_levels
from carteira.synthetic.listing import list_securities, with_codes
from carteira.synthetic.simulation import RENAME_AT, Simulation, simulate

MIN_DAYS = 20
JUDICIAL_RECOVERY = 8


@dataclass(frozen=True, eq=False)
class SyntheticMarket:
    """Dates in the tables are timestamps, and `ticker` is the code traded on the row's date."""

    first: date
    last: date
    schedule: Schedule
    # By ticker: issuer, name, share_class, segment, isin, sector, beta, volatility, story, first_date and more.
    securities: pd.DataFrame
    # date, ticker, open, high, low, average, close, trades, quantity, volume, bdi, distribution, ex_mark
    quotes: pd.DataFrame
    cash_events: pd.DataFrame  # ticker, last_cum_date, kind, amount, cum_price
    share_events: pd.DataFrame  # ticker, last_cum_date, kind, shares_after, price
    ticker_changes: pd.DataFrame  # old_ticker, new_ticker, first_date
    holdings: pd.DataFrame  # index_code, date, ticker, quantity, opening_value
    levels: pd.DataFrame  # index_code, date, level, reducer

    def ticker(self, story: str) -> str:
        """The first code of the asset to which one of `listing.STORIES` happens."""
        return self.securities.index[self.securities.story == story][0]


def generate(
    seed: int, first: date, last: date, companies: int = 120, funds: int | None = None, bdrs: int | None = None
) -> SyntheticMarket:
    """The same arguments give the same market. By default there is a fund and a BDR for every eight companies."""
    schedule, random = Schedule(), np.random.default_rng(seed)
    days = pd.DatetimeIndex(schedule.days.between(first, last))
    if len(days) < MIN_DAYS:
        raise CarteiraError(f"a synthetic market needs at least {MIN_DAYS} trading days; {first} to {last} has fewer")
    listed = list_securities(
        random, companies, *(companies // 8 if count is None else count for count in (funds, bdrs))
    )
    run = simulate(random, listed, len(days))

    old, rename_row = listed[listed.story == "rename"], int(len(days) * RENAME_AT)
    new = with_codes(old.assign(issuer="XNOV", name="FICT NOVA"))
    tickers = np.tile(listed.ticker.to_numpy(object), (len(days), 1))
    tickers[rename_row:, old.index] = new.ticker
    run.distribution[rename_row:, old.index] -= run.distribution[rename_row, old.index] - 100

    def dated(events: pd.DataFrame) -> pd.DataFrame:
        named = events.assign(ticker=tickers[events.row, events.column], last_cum_date=days[events.row])
        return named.drop(columns=["row", "column"]).sort_values(["last_cum_date", "ticker"], ignore_index=True)

    quotes = _quotes(random, run, listed, days, tickers)
    securities = pd.concat([listed, new]).set_index("ticker")
    securities["first_date"] = quotes.groupby("ticker").date.min()
    holdings, levels = _benchmarks(run, listed, days, tickers, schedule)
    return SyntheticMarket(
        first=days[0].date(),
        last=days[-1].date(),
        schedule=schedule,
        securities=securities,
        quotes=quotes,
        cash_events=dated(run.cash_events),
        share_events=dated(run.share_events),
        ticker_changes=pd.DataFrame(
            {"old_ticker": old.ticker, "new_ticker": new.ticker, "first_date": days[rename_row]}
        ),
        holdings=holdings,
        levels=levels,
    )


def _quotes(
    random: np.random.Generator, run: Simulation, listed: pd.DataFrame, days: pd.DatetimeIndex, tickers: np.ndarray
) -> pd.DataFrame:
    cells = rows, columns = np.nonzero(run.traded)
    close = run.close[cells]
    opening = close * random.lognormal(0, 0.008, len(close))
    average = ((opening + close) / 2).round(2)
    quantity = np.ceil(run.volume[cells] / average / 100).astype(np.int64) * 100
    return pd.DataFrame(
        {
            "date": days[rows],
            "ticker": tickers[cells],
            "open": opening.round(2),
            "high": (np.maximum(opening, close) * 1.004).round(2),
            "low": (np.minimum(opening, close) * 0.996).round(2),
            "average": average,
            "close": close,
            "trades": np.minimum(run.trades[cells], quantity // 100),
            "quantity": quantity,
            "volume": (quantity * average).round(2),
            "bdi": np.where(run.special[cells], JUDICIAL_RECOVERY, listed.bdi.to_numpy()[columns]),
            "distribution": run.distribution[cells],
            "ex_mark": run.ex_mark[cells],
        }
    )


def _benchmarks(
    run: Simulation, listed: pd.DataFrame, days: pd.DatetimeIndex, tickers: np.ndarray, schedule: Schedule
) -> tuple[pd.DataFrame, pd.DataFrame]:
    opening, holdings, levels = opening_prices(run, days), [], []
    for code in LIQUIDITY_SHARE:
        quantities = theoretical_quantities(code, run, listed, days, schedule)
        held = np.nonzero(quantities)
        values = {"quantity": quantities[held], "opening_value": (quantities * opening)[held]}
        holdings.append(pd.DataFrame({"index_code": code, "date": days[held[0]], "ticker": tickers[held], **values}))
        level = total_return_levels(quantities, opening, run.close)
        reducer = (quantities * run.close).sum(axis=1) / level
        levels.append(pd.DataFrame({"index_code": code, "date": days, "level": level.round(2), "reducer": reducer}))
    return pd.concat(holdings, ignore_index=True), pd.concat(levels, ignore_index=True)
