"""The synthetic market as tables: the truth that the server tells, and that tests compare results with."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from carteira.calendar import Schedule
from carteira.errors import CarteiraError
from carteira.synthetic.benchmarks import LIQUIDITY_SHARE, opening_prices, theoretical_quantities, total_return_levels
from carteira.synthetic.listing import JUDICIAL_RECOVERY, Story, list_securities, with_codes
from carteira.synthetic.simulation import FIRST_DISTRIBUTION, RENAME_AT, Simulation, simulate

MIN_DAYS = 20
_COMPANIES_PER_FUND_OR_BDR = 8
_ROUND_LOT = 100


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
        """The first code of the asset to which a `listing.Story` happens."""
        return self.securities.index[self.securities.story == story][0]


def generate(
    seed: int, first: date, last: date, companies: int = 120, funds: int | None = None, bdrs: int | None = None
) -> SyntheticMarket:
    """The same arguments give the same market. By default there is a fund and a BDR for every eight companies."""
    schedule = Schedule()
    random = np.random.default_rng(seed)
    days = pd.DatetimeIndex(schedule.days.between(first, last))
    if len(days) < MIN_DAYS:
        raise CarteiraError(f"a synthetic market needs at least {MIN_DAYS} trading days; {first} to {last} has fewer")
    usual_count = companies // _COMPANIES_PER_FUND_OR_BDR
    funds = usual_count if funds is None else funds
    bdrs = usual_count if bdrs is None else bdrs
    listed = list_securities(random, companies, funds, bdrs)
    run = simulate(random, listed, len(days))

    rename_row = int(len(days) * RENAME_AT)
    old = listed[listed.story == Story.RENAME]
    new = with_codes(old.assign(issuer="XNOV", name="FICT NOVA"))
    tickers = np.tile(listed.ticker.to_numpy(object), (len(days), 1))
    tickers[rename_row:, old.index] = new.ticker
    # A new ticker numbers its distributions from the start.
    run.distribution[rename_row:, old.index] -= run.distribution[rename_row, old.index] - FIRST_DISTRIBUTION
    ticker_changes = pd.DataFrame({"old_ticker": old.ticker, "new_ticker": new.ticker, "first_date": days[rename_row]})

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
        cash_events=_by_ticker_and_date(run.cash_events, days, tickers),
        share_events=_by_ticker_and_date(run.share_events, days, tickers),
        ticker_changes=ticker_changes,
        holdings=holdings,
        levels=levels,
    )


def _by_ticker_and_date(events: pd.DataFrame, days: pd.DatetimeIndex, tickers: np.ndarray) -> pd.DataFrame:
    named = events.assign(ticker=tickers[events.row, events.column], last_cum_date=days[events.row])
    return named.drop(columns=["row", "column"]).sort_values(["last_cum_date", "ticker"], ignore_index=True)


def _quotes(
    random: np.random.Generator, run: Simulation, listed: pd.DataFrame, days: pd.DatetimeIndex, tickers: np.ndarray
) -> pd.DataFrame:
    cells = np.nonzero(run.traded)
    rows, columns = cells
    close = run.close[cells]
    opening = close * random.lognormal(0, 0.008, len(close))
    average = ((opening + close) / 2).round(2)
    lots = np.ceil(run.volume[cells] / average / _ROUND_LOT).astype(np.int64)
    quantity = lots * _ROUND_LOT
    return pd.DataFrame(
        {
            "date": days[rows],
            "ticker": tickers[cells],
            "open": opening.round(2),
            "high": (np.maximum(opening, close) * 1.004).round(2),
            "low": (np.minimum(opening, close) * 0.996).round(2),
            "average": average,
            "close": close,
            "trades": np.minimum(run.trades[cells], lots),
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
    opening = opening_prices(run, days)
    holdings = []
    levels = []
    for code in LIQUIDITY_SHARE:
        quantities = theoretical_quantities(code, run, listed, days, schedule)
        rows, columns = np.nonzero(quantities)
        members = pd.DataFrame({"index_code": code, "date": days[rows], "ticker": tickers[rows, columns]})
        members["quantity"] = quantities[rows, columns]
        members["opening_value"] = members["quantity"] * opening[rows, columns]
        holdings.append(members)
        level = total_return_levels(quantities, opening, run.close)
        reducer = (quantities * run.close).sum(axis=1) / level
        levels.append(pd.DataFrame({"index_code": code, "date": days, "level": level.round(2), "reducer": reducer}))
    return pd.concat(holdings, ignore_index=True), pd.concat(levels, ignore_index=True)
