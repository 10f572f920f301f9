"""A spell is one ticker between two changes that involve it.

Tickers get reused, so a ticker alone names no security, and what it means on one day never depends on its later quotes.
"""

import numpy as np
import pandas as pd

from carteira.market.days import EARLIEST, LATEST, ONE_DAY, as_days, as_timestamps, dated_keys, split_keys
from carteira.market.kinds import ChangeKind
from carteira.market.quotes import Quotes


class Spells:
    """Numbers the spells from 0, by ticker and date. Every day of a known ticker falls in exactly one."""

    def __init__(self, codes: pd.DataFrame, changes: pd.DataFrame) -> None:
        tickers = {*codes.ticker.tolist(), *changes.old_ticker, *changes.new_ticker}
        self._tickers = pd.Index(sorted(tickers), dtype=object)
        endings = changes[changes.kind != ChangeKind.SPIN_OFF]
        renames = changes[changes.kind == ChangeKind.RENAME]
        reused = _reused_for_another_instrument(codes)
        starts = [
            self._keys(self._tickers, np.full(len(self._tickers), EARLIEST)),
            self._keys(endings.old_ticker, as_days(endings.first_date)),
            self._keys(renames.new_ticker, as_days(renames.first_date)),
            self._keys(reused.ticker, as_days(reused.first_date)),
        ]
        self._starts = np.unique(np.concatenate(starts))
        ticker_numbers, self._valid_from = split_keys(self._starts)
        self._ticker = self._tickers.to_numpy()[ticker_numbers]
        # A spell lasts until the eve of the next, unless that is another ticker's first.
        next_start = np.roll(self._valid_from, -1)
        self._valid_to = np.where(next_start == EARLIEST, LATEST, next_start - ONE_DAY)

    def __len__(self) -> int:
        return len(self._starts)

    def find(self, tickers: pd.Series, days: np.ndarray) -> np.ndarray:
        """Spell numbers; -1 for a ticker never seen."""
        return np.searchsorted(self._starts, self._keys(tickers, days), side="right") - 1

    def positions(self, spell: int, quotes: Quotes) -> np.ndarray:
        """The spell's quotes, in date order."""
        return quotes.positions_between(self._ticker[spell], self._valid_from[spell], self._valid_to[spell])

    def table(self, quotes: Quotes, codes: pd.DataFrame) -> pd.DataFrame:
        """One row per spell, with its `ticker` and `valid_from`.

        A spell with quotes also has `first_date`, `last_date`, `instrument`, `share_class`, `name` and `isin`.
        """
        first_days = np.full(len(self), np.datetime64("NaT", "D"))
        last_days = first_days.copy()
        for spell in range(len(self)):
            positions = self.positions(spell, quotes)
            if len(positions):
                first_days[spell] = quotes.days_at(positions[0])
                last_days[spell] = quotes.days_at(positions[-1])
        table = pd.DataFrame(
            {
                "ticker": self._ticker,
                "valid_from": self._valid_from,
                "first_date": as_timestamps(first_days),
                "last_date": as_timestamps(last_days),
            }
        )
        return table.join(_descriptions(table, codes))

    def _keys(self, tickers: pd.Series | pd.Index, days: np.ndarray) -> np.ndarray:
        return dated_keys(self._tickers.get_indexer(tickers), days)


def codes_in_spells(spells: pd.DataFrame, codes: pd.DataFrame) -> pd.DataFrame:
    """The rows of `codes`, once for each `spell` in which they traded."""
    traded = pd.DataFrame({"ticker": spells.ticker, "spell_begins": spells.first_date, "spell_ends": spells.last_date})
    rows = traded.rename_axis("spell").reset_index().merge(codes.astype({"ticker": object}), on="ticker")
    return rows[(rows.first_date <= rows.spell_ends) & (rows.last_date >= rows.spell_begins)]


def _reused_for_another_instrument(codes: pd.DataFrame) -> pd.DataFrame:
    stated = codes[~codes.is_guessed].sort_values("first_date")
    before = stated.groupby("ticker")[["instrument", "last_date"]].shift()
    return stated[(before.last_date < stated.first_date) & (before.instrument != stated.instrument)]


def _descriptions(spells: pd.DataFrame, codes: pd.DataFrame) -> pd.DataFrame:
    """What a spell is comes from its first quotes that say so; what it is called, from its last."""
    rows = codes_in_spells(spells, codes)
    surest_first = rows.sort_values(["is_guessed", "first_date"]).groupby("spell")
    latest_last = rows.sort_values("last_date", kind="stable").groupby("spell")
    return surest_first[["instrument", "share_class"]].first().join(latest_last[["name", "isin"]].last())
