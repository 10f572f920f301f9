"""What passes from the old ticker to the new one in a ticker change."""

import numpy as np
import pandas as pd

from carteira.market.days import ONE_DAY, as_days
from carteira.market.instruments import Instrument
from carteira.market.kinds import ChangeKind
from carteira.market.quotes import Quotes
from carteira.market.spells import Spells


def link_spells(changes: pd.DataFrame, spells: Spells, table: pd.DataFrame, quotes: Quotes) -> pd.DataFrame:
    """Add `old_spell`, `new_spell` and `continues`, and fill in the histories. `table` is that of the spells."""
    first_days = as_days(changes.first_date)
    changes = changes.assign(
        old_spell=spells.find(changes.old_ticker, first_days - ONE_DAY),
        new_spell=spells.find(changes.new_ticker, first_days),
    )
    volumes = [np.nansum(quotes.volume[spells.positions(spell, quotes)]) for spell in changes.old_spell]
    changes["continues"] = _continuations(changes, table, np.array(volumes))
    return _with_default_histories(changes)


def number_securities(table: pd.DataFrame, continuations: pd.DataFrame) -> np.ndarray:
    """Each spell's security; -1 if its chain has no quotes that an index could use. `continuations` are by date."""
    first_spell = np.arange(len(table))
    for old, new in zip(continuations.old_spell, continuations.new_spell, strict=True):
        first_spell[new] = first_spell[old]
    usable = table.first_date.notna() & (table.instrument != Instrument.OTHER)
    return pd.Index(np.unique(first_spell[usable])).get_indexer(first_spell)


def _continuations(changes: pd.DataFrame, table: pd.DataFrame, old_volumes: np.ndarray) -> np.ndarray:
    """Which changes carry one price series on. Of several predecessors a rename wins, then the most traded."""
    traded_before = table.first_date.to_numpy()[changes.new_spell] < changes.first_date.to_numpy()
    rivals = changes.assign(is_rename=changes.kind == ChangeKind.RENAME, volume=old_volumes)
    rivals = rivals[(changes.kind != ChangeKind.SPIN_OFF) & ~traded_before]
    rivals = rivals.sort_values(["first_date", "is_rename", "volume"], ascending=[True, False, False])
    winners = rivals.drop_duplicates("new_spell").drop_duplicates("old_spell")
    return changes.index.isin(winners.index)


def _with_default_histories(changes: pd.DataFrame) -> pd.DataFrame:
    """What passes to the successor where no source says.

    A company that takes a new ticker on the day it absorbs another counts as new for price history. Trading history
    passes to any new ticker, and between classes of one company, but not to a buyer that was already listed.
    """
    successor = [changes.new_ticker, changes.first_date]
    successor_absorbs = (changes.kind == ChangeKind.MERGER).groupby(successor).transform("any")
    successor_is_new = changes.continues.groupby(successor).transform("any")
    counts_as_new = (changes.kind == ChangeKind.RENAME) & successor_absorbs
    is_conversion = changes.kind == ChangeKind.CONVERSION
    return changes.assign(
        price_history=changes.price_history.fillna(changes.continues & ~counts_as_new).astype(bool),
        trading_history=changes.trading_history.fillna(successor_is_new | is_conversion).astype(bool),
    )
