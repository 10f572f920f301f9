"""Securities: chains of tickers joined by renames, and by mergers into a code that had not traded before.

A spell is one ticker between two changes that involve it. Codes get reused, so a ticker alone names no security.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from carteira.market.instruments import class_of_isin

_DAWN, _DUSK = np.datetime64("1900-01-01"), np.datetime64("2199-12-31")
_DAYS_PER_TICKER = 1 << 17
ONE_DAY = np.timedelta64(1, "D")


def as_days(dates: pd.Series) -> np.ndarray:
    return dates.to_numpy().astype("datetime64[D]")


class Spells:
    """Every (ticker, day) falls in exactly one spell."""

    def __init__(self, tickers: pd.Series, changes: pd.DataFrame) -> None:
        ending, renamed = changes[changes.kind != "spin_off"], changes[changes.kind == "rename"]
        self.tickers = pd.Index(sorted({*tickers, *changes.old_ticker, *changes.new_ticker}), dtype=object)
        breaks = [
            self._keys(self.tickers, np.full(len(self.tickers), _DAWN)),
            self._keys(ending.old_ticker, as_days(ending.first_date)),
            self._keys(renamed.new_ticker, as_days(renamed.first_date)),
        ]
        self._starts = np.unique(np.concatenate(breaks))
        self.ticker = self.tickers.to_numpy()[self._starts // _DAYS_PER_TICKER]
        self.valid_from = _DAWN + self._starts % _DAYS_PER_TICKER

    def _keys(self, tickers: pd.Series | pd.Index, days: np.ndarray) -> np.ndarray:
        if isinstance(tickers.dtype, pd.CategoricalDtype):
            numbers = self.tickers.get_indexer(tickers.cat.categories)[tickers.cat.codes]
        else:
            numbers = self.tickers.get_indexer(tickers)
        return numbers * _DAYS_PER_TICKER + (np.clip(days, _DAWN, _DUSK) - _DAWN).astype(np.int64)

    def find(self, tickers: pd.Series, days: np.ndarray) -> np.ndarray:
        """Spell numbers; -1 for a ticker never seen."""
        return np.searchsorted(self._starts, self._keys(tickers, days), side="right") - 1


class Identity:
    """Numbers the securities from 0, and maps tickers, ISINs and issuer codes to those numbers (-1 when unknown)."""

    def __init__(self, quotes: pd.DataFrame, codes: pd.DataFrame, changes: pd.DataFrame) -> None:
        self._spells = Spells(codes.ticker, changes)
        self._codes = codes.sort_values("last_date", kind="stable")
        spell_of_quote = self._spells.find(quotes.ticker, as_days(quotes.date))
        spells = pd.DataFrame({"ticker": self._spells.ticker, "valid_from": self._spells.valid_from})
        spells = spells.join(quotes.date.groupby(spell_of_quote).agg(first_date="min", last_date="max"))
        spells = spells.join(
            self._codes.groupby("ticker")[["instrument", "share_class", "name", "isin"]].last(), "ticker"
        )

        changes = changes.assign(
            old_spell=self._spells.find(changes.old_ticker, as_days(changes.first_date) - ONE_DAY),
            new_spell=self._spells.find(changes.new_ticker, as_days(changes.first_date)),
        )
        changes["continues"] = _continuations(changes, spells, spell_of_quote, quotes)
        changes = _with_default_histories(changes)
        spells["security"] = _number_chains(spells, changes[changes.continues])
        # A spell in which nothing traded means what its neighbour does, so a file with a stale code still resolves.
        around = spells.security.where(spells.security >= 0).groupby(spells.ticker)
        self._security = np.append(around.ffill().fillna(around.bfill()).fillna(-1).to_numpy(int), -1)

        self.security_of_quote = self._security[spell_of_quote]
        self.changes = changes.assign(old=self._security[changes.old_spell], new=self._security[changes.new_spell])
        spells["since"] = changes[changes.continues].set_index("new_spell").first_date.reindex(spells.index)
        self._chains = spells[spells.security >= 0].sort_values(["security", "since"], na_position="first")
        self.spells = self._chains.dropna(subset="first_date")
        self.securities = self.spells.groupby("security").last().reset_index(drop=True)
        self.count = len(self.securities)

    def of_tickers(self, tickers: pd.Series, dates: pd.Series) -> np.ndarray:
        return self._security[self._spells.find(tickers, as_days(dates))]

    def of_filings(self, rows: pd.DataFrame) -> np.ndarray:
        """Securities of event rows: by ticker and date, else by ISIN, else by issuer code and class.

        B3 files a company's past under its present code, so a reused code means its latest holder.
        """
        by_isin, by_class, without_isin = self._filing_keys

        def find(issuer: str, share_class: str, isin: str) -> int:
            if isin:
                return by_isin.get(isin, without_isin.get((isin[2:6], class_of_isin(isin)), -1))
            return by_class.get((issuer, share_class), -1)

        keys = rows.reindex(columns=["issuer", "share_class", "isin"]).astype(object).fillna("")
        filed = np.array([find(*key) for key in keys.to_numpy()], dtype=int)
        return np.where(rows.ticker.notna(), self.of_tickers(rows.ticker.astype(object), rows.last_cum_date), filed)

    @cached_property
    def _filing_keys(self) -> tuple[dict, dict, dict]:
        codes = self._codes.assign(security=self.of_tickers(self._codes.ticker, self._codes.last_date))
        codes = codes[codes.security >= 0]
        # Only where the quotes gave no ISIN may a row's ISIN be read as an issuer and a class.
        without_isin = codes[~codes.security.isin(codes.security[codes["isin"].notna()])]
        by_isin = dict(zip(codes["isin"], codes.security, strict=True))
        return by_isin, self._by_issuer_and_class(codes), self._by_issuer_and_class(without_isin)

    def _by_issuer_and_class(self, codes: pd.DataFrame) -> dict[tuple[str, str | None], int]:
        later = self._chains[self._chains.first_date.isna()]
        classes = self.securities.share_class.to_numpy()[later.security]
        # Codes not traded yet come first: a backfill that stops before a rename still finds the filed events.
        found = dict(zip(zip(later.ticker.str[:4], classes, strict=True), later.security, strict=True))
        for row in codes.itertuples():
            found[row.ticker[:4], row.share_class] = row.security
            if isinstance(row.isin, str):
                found[row.isin[2:6], row.share_class] = row.security
        return found

    def issuers(self) -> pd.DataFrame:
        """Every pair of an `issuer` code and a `security` that it has stood for."""
        codes = self._codes.dropna(subset="isin")
        pairs = {
            "issuer": [*self._chains.ticker.str[:4], *(isin[2:6] for isin in codes["isin"])],
            "security": np.append(self._chains.security, self.of_tickers(codes.ticker, codes.last_date)).astype(int),
        }
        return pd.DataFrame(pairs).astype({"issuer": str}).query("security >= 0").drop_duplicates()

    def ticker_on(self, securities: np.ndarray, days: np.ndarray) -> np.ndarray:
        """The code under which each security traded on the matching day."""
        starts, tickers = self._code_starts
        wanted = securities * _DAYS_PER_TICKER + (days - _DAWN).astype(np.int64)
        return tickers[np.searchsorted(starts, wanted, side="right") - 1]

    @cached_property
    def _code_starts(self) -> tuple[np.ndarray, np.ndarray]:
        since = np.where(self._chains.since.isna(), _DAWN, as_days(self._chains.since))
        starts = self._chains.security.to_numpy() * _DAYS_PER_TICKER + (since - _DAWN).astype(np.int64)
        return starts, self._chains.ticker.to_numpy(object)

    def listings(self) -> pd.DataFrame:
        """One row per traded spell, with ranges widened so that each ticker's cover all time."""
        table = self.spells.sort_values(["ticker", "valid_from"]).rename(columns={"security": "number"})
        table["valid_from"] = table.valid_from.where(table.ticker.duplicated(), _DAWN)
        table["valid_to"] = (table.groupby("ticker").valid_from.shift(-1) - ONE_DAY).fillna(pd.Timestamp(_DUSK))
        names = self.securities.ticker
        superseded = self.securities.sort_values("last_date").ticker.duplicated(keep="last").sort_index()
        names = names.mask(superseded, names + "@" + self.securities.last_date.dt.strftime("%Y-%m-%d"))
        return table.assign(security=names.to_numpy()[table.number])


def _continuations(
    changes: pd.DataFrame, spells: pd.DataFrame, spell_of_quote: np.ndarray, quotes: pd.DataFrame
) -> pd.Series:
    """Which changes carry one price series on. Of several predecessors a rename wins, then the most traded."""
    traded_before = spells.first_date.to_numpy()[changes.new_spell] < changes.first_date.to_numpy()
    volume = np.bincount(spell_of_quote, quotes.volume.fillna(0), len(spells))
    ranked = changes.assign(merged=changes.kind != "rename", volume=-volume[changes.old_spell])
    ranked = ranked[(changes.kind != "spin_off") & ~traded_before].sort_values(["first_date", "merged", "volume"])
    return changes.index.to_series().isin(ranked.drop_duplicates("new_spell").drop_duplicates("old_spell").index)


def _with_default_histories(changes: pd.DataFrame) -> pd.DataFrame:
    """What passes to the successor where no source says.

    A company that takes a new code on the day it absorbs another counts as new for price history. Trading history
    passes to any new code, and between classes of one company, but not to a buyer that was already listed.
    """
    into = [changes.new_ticker, changes.first_date]
    reborn = (changes.kind == "rename") & (changes.kind == "merger").groupby(into).transform("any")
    new_code = changes.continues.groupby(into).transform("any")
    return changes.assign(
        price_history=changes.price_history.fillna(changes.continues & ~reborn).astype(bool),
        trading_history=changes.trading_history.fillna(new_code | (changes.kind == "conversion")).astype(bool),
    )


def _number_chains(spells: pd.DataFrame, continuations: pd.DataFrame) -> np.ndarray:
    root = np.arange(len(spells))
    for change in continuations.sort_values("first_date").itertuples():
        root[change.new_spell] = root[change.old_spell]
    kept = np.unique(root[spells.first_date.notna() & (spells.instrument != "other")])
    return pd.Index(kept).get_indexer(root)
