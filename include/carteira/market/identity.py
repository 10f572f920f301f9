"""Securities: chains of tickers joined by renames, and by mergers into a ticker that had not traded before."""

from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from carteira.market.days import EARLIEST, LATEST, ONE_DAY, as_days, dated_keys
from carteira.market.filings import Codes, Filings
from carteira.market.instruments import EQUITIES, issuer_of, issuer_of_isin
from carteira.market.quotes import Quotes
from carteira.market.records import records_of
from carteira.market.spells import Spells, codes_in_spells
from carteira.market.succession import link_spells, number_securities

UNKNOWN = -1


class Identity:
    """Numbers the securities from 0, and maps tickers, ISINs and issuer codes to those numbers, or to -1.

    `spells` has the rows of `Spells.table` that traded, each with its `security`, and `securities` the last of each.
    `changes` has the ticker changes, each with its `old` and `new` security and whether it `continues`.
    """

    def __init__(self, quotes: Quotes, codes: pd.DataFrame, changes: pd.DataFrame) -> None:
        self._codes = codes.sort_values("last_date", kind="stable")
        self._spells = Spells(codes, changes)
        table = self._spells.table(quotes, codes)
        changes = link_spells(changes, self._spells, table, quotes)
        continuations = changes[changes.continues]
        table["security"] = number_securities(table, continuations)
        table["since"] = continuations.set_index("new_spell").first_date.reindex(table.index)

        # These three have one entry per spell, and a last one for the spell -1 of a ticker never seen.
        self._security = np.append(_securities_meant(table), UNKNOWN)
        self._earlier_security = np.append(_earlier_securities(table), UNKNOWN)
        self._dormant_until = np.append(_dormant_until(table, self._earlier_security[:-1]), EARLIEST)

        self.changes = changes.assign(old=self._security[changes.old_spell], new=self._security[changes.new_spell])
        self._chains = table[table.security >= 0].sort_values(["security", "since"], na_position="first")
        self.spells = self._chains.dropna(subset="first_date")
        self.securities = self.spells.groupby("security").last().reset_index(drop=True)
        self.count = len(self.securities)

    @cached_property
    def equities(self) -> np.ndarray:
        """Which securities are shares or units."""
        return self.securities.instrument.isin(EQUITIES).to_numpy()

    def of_quotes(self, quotes: Quotes) -> np.ndarray:
        securities = np.full(len(quotes.rows), UNKNOWN, dtype=np.int32)
        for spell in range(len(self._spells)):
            securities[self._spells.positions(spell, quotes)] = self._security[spell]
        return securities

    def of_tickers(self, tickers: pd.Series, dates: pd.Series) -> np.ndarray:
        days = as_days(dates)
        spells = self._spells.find(tickers, days)
        is_dormant = days < self._dormant_until[spells]
        return np.where(is_dormant, self._earlier_security[spells], self._security[spells])

    def of_events(self, rows: pd.DataFrame) -> np.ndarray:
        """By ticker and `last_cum_date`, else by ISIN, else by issuer code and class."""
        if rows.empty:
            return np.array([], dtype=np.int64)
        by_ticker = self.of_tickers(rows.ticker.astype(object), rows.last_cum_date)
        return np.where(rows.ticker.notna(), by_ticker, self._filings.securities_of(rows))

    def locate(self, events: pd.DataFrame) -> pd.DataFrame:
        """Give event rows their `security` and the `ticker` of their day. Feed rows of unlisted paper are left out."""
        securities = self.of_events(events)
        known = securities >= 0
        tickers = events.ticker.to_numpy(object, copy=True)
        tickers[known] = self.ticker_on(securities[known], as_days(events.last_cum_date)[known])
        rows = events.assign(security=securities, ticker=pd.Series(tickers, events.index, dtype=object))
        return rows[rows.ticker.notna()]

    def ticker_on(self, securities: np.ndarray, days: np.ndarray) -> np.ndarray:
        """The ticker under which each security traded on the matching day."""
        starts, tickers = self._ticker_starts
        return tickers[np.searchsorted(starts, dated_keys(securities, days), side="right") - 1]

    def ticker_of(self, security: int, day: date) -> str:
        return self.ticker_on(np.array([security]), np.array([day], dtype="datetime64[D]"))[0]

    def issuers(self) -> pd.DataFrame:
        """Every pair of an `issuer` code and a `security` that it has stood for."""
        chains = zip(self._chains.ticker.tolist(), self._chains.security.tolist(), strict=True)
        pairs = [(issuer_of(ticker), security) for ticker, security in chains]
        pairs += [(issuer_of_isin(one.isin), one.security) for one in self._traded_codes if one.isin is not None]
        table = pd.DataFrame(pairs, columns=["issuer", "security"])
        return table.astype({"issuer": str, "security": int}).drop_duplicates()

    def listings(self) -> pd.DataFrame:
        """One row per traded spell, with ranges widened so that each ticker's cover all time.

        Here `security` is a name, and `number` the security's number.
        """
        table = self.spells.sort_values(["ticker", "valid_from"]).rename(columns={"security": "number"})
        table["valid_from"] = table.valid_from.where(table.ticker.duplicated(), EARLIEST)
        next_start = table.groupby("ticker").valid_from.shift(-1)
        table["valid_to"] = (next_start - ONE_DAY).fillna(pd.Timestamp(LATEST))
        return table.assign(security=self._names()[table.number])

    def _names(self) -> np.ndarray:
        """Each security's last ticker, with its last day where a later security took that ticker."""
        securities = self.securities
        superseded = securities.sort_values("last_date").ticker.duplicated(keep="last").sort_index()
        dated = securities.ticker + "@" + securities.last_date.dt.strftime("%Y-%m-%d")
        return securities.ticker.mask(superseded, dated).to_numpy()

    @cached_property
    def _ticker_starts(self) -> tuple[np.ndarray, np.ndarray]:
        since = np.where(self._chains.since.isna(), EARLIEST, as_days(self._chains.since))
        return dated_keys(self._chains.security.to_numpy(), since), self._chains.ticker.to_numpy(object)

    @cached_property
    def _traded_codes(self) -> list[Codes]:
        """The latest last."""
        rows = codes_in_spells(self.spells, self._codes)
        rows = rows.assign(security=self.spells.security[rows.spell].to_numpy())
        return records_of(rows.sort_values("spell_ends", kind="stable"), Codes)

    @cached_property
    def _filings(self) -> Filings:
        later = self._chains[self._chains.first_date.isna()]
        classes = self.securities.share_class.to_numpy()[later.security]
        not_yet_traded = records_of(later.assign(share_class=classes), Codes)
        return Filings(self._traded_codes, not_yet_traded, self.spells)


def _securities_meant(spells: pd.DataFrame) -> np.ndarray:
    """A spell in which nothing traded means what its neighbour does, so a file with a stale ticker still resolves."""
    by_ticker = spells.security.where(spells.security >= 0).groupby(spells.ticker)
    return by_ticker.ffill().fillna(by_ticker.bfill()).fillna(UNKNOWN).to_numpy(int)


def _earlier_securities(spells: pd.DataFrame) -> np.ndarray:
    """The last security that each spell's ticker stood for before it."""
    latest = spells.security.where(spells.security >= 0).groupby(spells.ticker).ffill()
    return latest.groupby(spells.ticker).shift().fillna(UNKNOWN).to_numpy(int)


def _dormant_until(spells: pd.DataFrame, earlier_securities: np.ndarray) -> np.ndarray:
    """A ticker that ended and came back still means the old security until the day of its new first quote."""
    came_back = (earlier_securities >= 0) & spells.first_date.notna() & spells.since.isna()
    return np.where(came_back, as_days(spells.first_date), EARLIEST)
