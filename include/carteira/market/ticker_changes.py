"""The ticker changes in use: the user's, then the shipped table, then what B3's feeds and the quotes reveal."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from carteira.market import learned_changes
from carteira.market.flags import Flag
from carteira.market.inputs import MarketInputs
from carteira.market.learned_changes import LearnedChange
from carteira.market.portfolio_changes import PortfolioChanges
from carteira.market.rename_detection import Candidate, detect_renames
from carteira.market.spans import Spans

SHIPPED = Path(__file__).with_name("known_changes.csv")
# Two sources that date one code's change this close together speak of the same change.
SAME_CHANGE = pd.Timedelta(days=15)
_TYPES = {
    "old_ticker": object,
    "new_ticker": object,
    "first_date": "datetime64[us]",
    "kind": object,
    "ratio": float,
    "price_history": "boolean",
    "trading_history": "boolean",
    "source": object,
}


def gather_changes(inputs: MarketInputs, spans: Spans, shipped_until: date | None) -> tuple[pd.DataFrame, list[Flag]]:
    """Each source adds only what those before it do not speak of."""
    known = _Known(_with_shipped(inputs.ticker_changes.assign(source="user"), inputs.quotes, shipped_until), spans)
    known.add(learned_changes.from_supplement(inputs.handouts, spans))

    portfolios = PortfolioChanges(inputs.portfolios, spans)
    renames, rename_flags = detect_renames(known.open_stops(), known.open_debuts(), spans, inputs, portfolios)
    known.add(_rename(candidate, portfolios) for candidate in renames)
    known.add(portfolios.exchanges(known.open_stops(), known.rows[known.rows.kind == "rename"]))
    known.add(learned_changes.from_ex_marks(known.unexplained_debuts(), spans))
    known.add(portfolios.early_entries(known.open_stops(), known.unexplained_debuts()))
    settled = {(flag.ticker, flag.last_cum_date) for flag in known.flags}
    flags = known.flags + [flag for flag in rename_flags if (flag.ticker, flag.last_cum_date) not in settled]

    changes = known.rows[known.rows.kind != "none"]
    same_company = changes.old_ticker.astype(str).str[:4] == changes.new_ticker.astype(str).str[:4]
    changes = changes.assign(kind=changes.kind.mask((changes.kind == "merger") & same_company, "conversion"))
    return changes.sort_values(["first_date", "old_ticker", "new_ticker"], ignore_index=True), flags


def _rename(found: Candidate, portfolios: PortfolioChanges) -> LearnedChange:
    """A company that takes a new code on the day it absorbs another counts as new for price history."""
    absorbed_another = portfolios.grew_on_renaming(found.old_ticker, found.new_ticker, found.first_date, found.split)
    change = LearnedChange(found.old_ticker, found.new_ticker, found.first_date, "rename", 1, "detected")
    return replace(change, price_history=False) if absorbed_another else change


class _Known:
    """The changes gathered so far, with those of kind `none` that cancel one."""

    def __init__(self, rows: pd.DataFrame, spans: Spans) -> None:
        self.rows = rows[list(_TYPES)].astype(_TYPES)
        self.flags: list[Flag] = []
        self._spans = spans

    def add(self, changes: Iterable[LearnedChange]) -> None:
        new = []
        seen = set()
        for change in changes:
            # A code ends once, but can spin off several companies.
            key = (change.old_ticker, change.first_date, change.kind == "spin_off" and change.new_ticker)
            if key not in seen and not self._speaks_of(change):
                seen.add(key)
                new.append(change)
        if not new:
            return
        self.flags += [change.flag(self._spans) for change in new if change.evidence]
        rows = pd.DataFrame([vars(change) for change in new]).reindex(columns=list(_TYPES))
        self.rows = pd.concat([self.rows, rows.astype(_TYPES)], ignore_index=True)

    def open_stops(self) -> pd.DataFrame:
        stops = self._spans.stops
        return stops[~_is_near(stops, self.rows[self.rows.kind != "spin_off"], "old_ticker")]

    def open_debuts(self) -> pd.DataFrame:
        """New codes that could still be a rename. `absorbs` marks those that another company merged into."""
        debuts = self._spans.debuts
        mergers = self.rows.kind.isin(["merger", "conversion"]) & (self.rows.source == "supplement")
        debuts = debuts.assign(absorbs=_is_near(debuts, self.rows[mergers], "new_ticker"))
        return debuts[~_is_near(debuts, self.rows[~mergers], "new_ticker")]

    def unexplained_debuts(self) -> pd.DataFrame:
        debuts = self._spans.debuts
        return debuts[~_is_near(debuts, self.rows, "new_ticker")]

    def _speaks_of(self, change: LearnedChange) -> bool:
        rows = self.rows[self.rows.old_ticker == change.old_ticker]
        rows = rows[(rows.first_date - change.first_date).abs() <= SAME_CHANGE]
        same = rows.new_ticker == change.new_ticker if change.kind == "spin_off" else rows.kind != "spin_off"
        return bool(same.any())


def _is_near(spans: pd.DataFrame, changes: pd.DataFrame, side: str) -> pd.Series:
    dates = defaultdict(list)
    for ticker, first_date in zip(changes[side], changes.first_date, strict=True):
        dates[ticker].append(first_date)
    near = [
        any(abs(day - first_date) <= SAME_CHANGE for first_date in dates.get(ticker, ()))
        for ticker, day in zip(spans.ticker, spans.day, strict=True)
    ]
    return pd.Series(near, index=spans.index, dtype=bool)


def _with_shipped(imported: pd.DataFrame, quotes: pd.DataFrame, until: date | None) -> pd.DataFrame:
    """A user's row replaces the shipped one for that change, and inherits what it leaves blank."""
    shipped = pd.read_csv(SHIPPED, parse_dates=["first_date"], true_values=["yes"], false_values=["no"])
    if until:
        shipped = shipped[shipped.first_date <= pd.Timestamp(until)]
    shipped = shipped.assign(source="shipped").astype({"price_history": "boolean", "trading_history": "boolean"})
    imported = imported.astype({"price_history": "boolean", "trading_history": "boolean"})
    pairs = imported.reset_index().merge(shipped.reset_index(), on="old_ticker", suffixes=("", "_shipped"))
    pairs = pairs[(pairs.first_date - pairs.first_date_shipped).abs() <= SAME_CHANGE]
    pairs = pairs[(pairs.kind_shipped != "spin_off") | (pairs.new_ticker == pairs.new_ticker_shipped)]
    for column in ("price_history", "trading_history"):
        inherited = pairs.drop_duplicates("index").set_index("index")[f"{column}_shipped"]
        imported[column] = imported[column].fillna(inherited)
    shipped = shipped.drop(pairs.index_shipped)

    # A shipped change holds only where the quotes bear it out: the old code stops trading.
    nearby = quotes.loc[quotes.date.isin(shipped.first_date), ["ticker", "date"]]
    still_trading = pd.MultiIndex.from_frame(shipped[["old_ticker", "first_date"]]).isin(list(nearby.itertuples(False)))
    return pd.concat([imported, shipped[~still_trading | (shipped.kind == "spin_off")]], ignore_index=True)
