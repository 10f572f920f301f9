"""Securities: chains of tickers joined by renames, and by mergers into a code that had not traded before.

A spell is one ticker between two changes that involve it. Codes get reused, so a ticker alone names no security,
and what a code means on one day never depends on its later quotes.
"""

from collections.abc import Hashable, Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from carteira.market.instruments import class_of_isin

_DAWN, _DUSK = np.datetime64("1900-01-01"), np.datetime64("2199-12-31")
_DAYS_PER_TICKER = 1 << 17
ONE_DAY = np.timedelta64(1, "D")
Holders = dict[Hashable, list[int]]  # the securities that have had a code, the latest last


def as_days(dates: pd.Series) -> np.ndarray:
    return dates.to_numpy().astype("datetime64[D]")


class Spells:
    """Every (ticker, day) falls in exactly one spell."""

    def __init__(self, codes: pd.DataFrame, changes: pd.DataFrame) -> None:
        reused = _reused_for_another_instrument(codes)
        ending, renamed = changes[changes.kind != "spin_off"], changes[changes.kind == "rename"]
        self.tickers = pd.Index(sorted({*codes.ticker, *changes.old_ticker, *changes.new_ticker}), dtype=object)
        breaks = [
            self._keys(self.tickers, np.full(len(self.tickers), _DAWN)),
            self._keys(ending.old_ticker, as_days(ending.first_date)),
            self._keys(renamed.new_ticker, as_days(renamed.first_date)),
            self._keys(reused.ticker, as_days(reused.first_date)),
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


def _reused_for_another_instrument(codes: pd.DataFrame) -> pd.DataFrame:
    stated = codes[~codes.is_guessed].sort_values("first_date")
    before = stated.groupby("ticker")[["instrument", "last_date"]].shift()
    return stated[(before.last_date < stated.first_date) & (before.instrument != stated.instrument)]


class Identity:
    """Numbers the securities from 0, and maps tickers, ISINs and issuer codes to those numbers (-1 when unknown)."""

    def __init__(self, quotes: pd.DataFrame, codes: pd.DataFrame, changes: pd.DataFrame) -> None:
        self._spells = Spells(codes, changes)
        self._codes = codes.sort_values("last_date", kind="stable")
        spell_of_quote = self._spells.find(quotes.ticker, as_days(quotes.date))
        spells = pd.DataFrame({"ticker": self._spells.ticker, "valid_from": self._spells.valid_from})
        spells = spells.join(quotes.date.groupby(spell_of_quote).agg(first_date="min", last_date="max"))
        spells = spells.join(_facts_of_spells(spells, codes))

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
        self._dormant_until, self._dormant_as = _dormancy(spells, changes)

        self.security_of_quote = self._security[spell_of_quote]
        self.changes = changes.assign(old=self._security[changes.old_spell], new=self._security[changes.new_spell])
        spells["since"] = changes[changes.continues].set_index("new_spell").first_date.reindex(spells.index)
        self._chains = spells[spells.security >= 0].sort_values(["security", "since"], na_position="first")
        self.spells = self._chains.dropna(subset="first_date")
        self.securities = self.spells.groupby("security").last().reset_index(drop=True)
        self.count = len(self.securities)

    def of_tickers(self, tickers: pd.Series, dates: pd.Series) -> np.ndarray:
        days = as_days(dates)
        spells = self._spells.find(tickers, days)
        return np.where(days < self._dormant_until[spells], self._dormant_as[spells], self._security[spells])

    def of_filings(self, rows: pd.DataFrame) -> np.ndarray:
        """Securities of event rows: by ticker and date, else by ISIN, else by issuer code and class.

        B3 files a company's past under its present code. Where several securities have had the code, a row goes to
        the one that traded nearest to its day, and among equals to the latest holder.
        """
        if rows.empty:
            return np.array([], dtype=np.int64)
        by_isin, by_class, without_isin = self._filing_keys
        first, last = self._lives

        def find(issuer: str, share_class: str, isin: str, day: np.datetime64) -> int:
            if isin:
                holders = by_isin.get(isin) or without_isin.get((isin[2:6], class_of_isin(isin)), [-1])
            else:
                holders = by_class.get((issuer, share_class), [-1])
            if len(holders) == 1:
                return holders[0]
            return min(reversed(holders), key=lambda one: max(first[one] - day, day - last[one], 0 * ONE_DAY))

        keys = rows.reindex(columns=["issuer", "share_class", "isin"]).astype(object).fillna("").to_numpy()
        days = as_days(rows.last_cum_date)
        found = [find(issuer, kind, isin, day) for (issuer, kind, isin), day in zip(keys, days, strict=True)]
        filed = np.array(found, dtype=np.int64)
        return np.where(rows.ticker.notna(), self.of_tickers(rows.ticker.astype(object), rows.last_cum_date), filed)

    @cached_property
    def _lives(self) -> tuple[np.ndarray, np.ndarray]:
        """Each security's first and last day of quotes."""
        spells = self.spells.groupby("security")
        return as_days(spells.first_date.min()), as_days(spells.last_date.max())

    @cached_property
    def _traded_codes(self) -> pd.DataFrame:
        """Each ticker, ISIN and class with every security that traded under it, the latest last."""
        rows = _codes_in_spells(self.spells, self._codes)
        rows = rows.assign(security=self.spells.security[rows.spell].to_numpy())
        return rows.sort_values("spell_ends", kind="stable")

    @cached_property
    def _filing_keys(self) -> tuple[Holders, Holders, Holders]:
        codes = self._traded_codes
        # Only where the quotes gave no ISIN may a row's ISIN be read as an issuer and a class.
        without_isin = codes[~codes.security.isin(codes.security[codes["isin"].notna()])]
        by_isin = _holders(zip(codes["isin"], codes.security, strict=True))
        return by_isin, self._by_issuer_and_class(codes), self._by_issuer_and_class(without_isin)

    def _by_issuer_and_class(self, codes: pd.DataFrame) -> Holders:
        later = self._chains[self._chains.first_date.isna()]
        classes = self.securities.share_class.to_numpy()[later.security]
        # Codes not traded yet come first: a backfill that stops before a rename still finds the filed events.
        pairs = list(zip(zip(later.ticker.str[:4], classes, strict=True), later.security, strict=True))
        for row in codes.itertuples():
            pairs.append(((row.ticker[:4], row.share_class), row.security))
            if isinstance(row.isin, str):
                pairs.append(((row.isin[2:6], row.share_class), row.security))
        return _holders(pairs)

    def issuers(self) -> pd.DataFrame:
        """Every pair of an `issuer` code and a `security` that it has stood for."""
        codes = self._traded_codes.dropna(subset="isin")
        pairs = {
            "issuer": [*self._chains.ticker.str[:4], *(isin[2:6] for isin in codes["isin"])],
            "security": np.append(self._chains.security, codes.security).astype(int),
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


def _holders(pairs: Iterable[tuple[Hashable, int]]) -> Holders:
    holders: Holders = {}
    for key, security in pairs:
        holders[key] = [*(other for other in holders.get(key, []) if other != security), security]
    return holders


def _codes_in_spells(spells: pd.DataFrame, codes: pd.DataFrame) -> pd.DataFrame:
    """The rows of `codes`, once for each `spell` in which they traded."""
    traded = pd.DataFrame({"ticker": spells.ticker, "spell_begins": spells.first_date, "spell_ends": spells.last_date})
    rows = traded.rename_axis("spell").reset_index().merge(codes.astype({"ticker": object}), on="ticker")
    return rows[(rows.first_date <= rows.spell_ends) & (rows.last_date >= rows.spell_begins)]


def _facts_of_spells(spells: pd.DataFrame, codes: pd.DataFrame) -> pd.DataFrame:
    """What a spell is comes from its first quotes that say so; what it is called, from its last."""
    rows = _codes_in_spells(spells, codes)
    kinds = rows.sort_values(["is_guessed", "first_date"]).groupby("spell")[["instrument", "share_class"]].first()
    return kinds.join(rows.sort_values("last_date", kind="stable").groupby("spell")[["name", "isin"]].last())


def _dormancy(spells: pd.DataFrame, changes: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Per spell: a code that ended and came back still means the old security until the day of its new first quote."""
    earlier = spells.security.where(spells.security >= 0).groupby(spells.ticker).ffill().groupby(spells.ticker).shift()
    came_back = earlier.notna() & spells.first_date.notna() & ~spells.index.isin(changes.new_spell[changes.continues])
    until = np.where(came_back, as_days(spells.first_date), _DAWN)
    return np.append(until, _DAWN), np.append(earlier.fillna(-1).to_numpy(int), -1)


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
