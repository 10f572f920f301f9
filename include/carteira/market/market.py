"""The whole market in memory, resolved from the loaded rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from carteira.calendar import Schedule
from carteira.market import benchmark
from carteira.market.days import as_timestamps
from carteira.market.flags import Flag
from carteira.market.identity import Identity
from carteira.market.inputs import LoadedTables
from carteira.market.instruments import issuer_of
from carteira.market.kinds import EXITS, ORDINARY_CASH, ChangeKind
from carteira.market.official import OfficialPortfolios, Snapshot
from carteira.market.panel import Panel
from carteira.market.prices import Prices
from carteira.market.records import Exit, Handout, TickerChange, records_of
from carteira.market.sectors import Sectors
from carteira.market.stops import Stop


@dataclass
class Market:
    schedule: Schedule
    inputs: LoadedTables
    identity: Identity
    panel: Panel
    prices: Prices
    cash: pd.DataFrame  # with `cash.COLUMNS`
    share_events: pd.DataFrame  # with `share_events.COLUMNS`
    official: OfficialPortfolios
    stops: list[Stop]
    flags: list[Flag]

    @property
    def count(self) -> int:
        return self.identity.count

    @property
    def last_day(self) -> date:
        return self.panel.day(self.panel.last_row)

    @property
    def equities(self) -> np.ndarray:
        """Which securities are shares or units."""
        return self.identity.equities

    @cached_property
    def payments(self) -> pd.DataFrame:
        """The cash events that count towards yields, in date order. Some have no `cum_price`."""
        return self.cash[self.cash.kind.isin(ORDINARY_CASH) & (self.cash.security >= 0)]

    @cached_property
    def set_aside(self) -> pd.DataFrame:
        """The `date` and `dataset` of each faulty row that was left out, once for each `security` that it is of."""
        rows = self.inputs.set_aside
        named = rows[rows.ticker.notna()]
        named = named.assign(security=self.identity.of_tickers(named.ticker, named.date))
        filed = rows[rows.ticker.isna()].merge(self.issuers, on="issuer")
        both = pd.concat([named, filed], ignore_index=True)
        return both.loc[both.security >= 0, ["date", "dataset", "security"]]

    @cached_property
    def ibovespa(self) -> benchmark.Benchmark:
        return benchmark.ibovespa(self.levels("IBOV"), self.official, self.schedule, self.panel, self.prices)

    @cached_property
    def sectors(self) -> Sectors:
        return Sectors(self.inputs.sectors.merge(self.issuers), self.count)

    @cached_property
    def issuers(self) -> pd.DataFrame:
        return self.identity.issuers()

    @cached_property
    def instruments(self) -> np.ndarray:
        return self.identity.securities.instrument.to_numpy(str)

    @cached_property
    def share_classes(self) -> np.ndarray:
        return self.identity.securities.share_class.to_numpy(str)

    @cached_property
    def first_quoted(self) -> np.ndarray:
        """The row of each security's first quote."""
        return self.panel.quoted.argmax(axis=0)

    @cached_property
    def changes(self) -> pd.DataFrame:
        """Ticker changes between quoted securities (`old`, `new`) in date order, with the `row` of their first day."""
        changes = self.identity.changes
        both_quoted = (changes.old >= 0) & (changes.new >= 0)
        changes = changes[both_quoted & ((changes.old != changes.new) | changes.continues)]
        return changes.assign(row=self.panel.first_rows(changes.first_date))

    @cached_property
    def ticker_changes(self) -> list[TickerChange]:
        """The changes between quoted securities, in date order."""
        return records_of(self.changes, TickerChange)

    @cached_property
    def endings(self) -> list[TickerChange]:
        """The changes in which one security ends and its holders receive another."""
        return [
            change for change in self.ticker_changes if change.old != change.new and change.kind != ChangeKind.SPIN_OFF
        ]

    @cached_property
    def spin_offs(self) -> list[TickerChange]:
        return [change for change in self.ticker_changes if change.kind == ChangeKind.SPIN_OFF]

    @cached_property
    def absorptions(self) -> list[TickerChange]:
        """The endings in which a company joins another, one for each company absorbed."""
        mergers = [change for change in self.ticker_changes if change.kind == ChangeKind.MERGER]
        # A company whose price series goes on in the successor is not absorbed, whatever its other classes do.
        mergers.sort(key=lambda merger: (merger.row, not merger.continues))
        by_company: dict[tuple[str, int, int], TickerChange] = {}
        for merger in mergers:
            by_company.setdefault((issuer_of(merger.old_ticker), merger.new, merger.row), merger)
        return [merger for merger in by_company.values() if merger.old != merger.new]

    @cached_property
    def delistings(self) -> list[Exit]:
        """The securities that were redeemed, or that ended with no successor."""
        events = self.share_events
        events = events[(events.security >= 0) & events.kind.isin(EXITS)]
        return records_of(events.assign(row=self.panel.ex_rows(events.last_cum_date)), Exit)

    @cached_property
    def handouts(self) -> list[Handout]:
        """The share events that hand out another quoted security."""
        events = self.share_events
        events = events[(events.security >= 0) & (events.issued >= 0) & ~events.kind.isin(EXITS)]
        return records_of(events.assign(row=self.panel.ex_rows(events.last_cum_date)), Handout)

    def mask(self, securities: np.ndarray | Sequence[int]) -> np.ndarray:
        """One entry per security: whether it is among these, as in `market.mask(snapshot.securities)`."""
        mask = np.zeros(self.count, dtype=bool)
        mask[np.asarray(securities, dtype=int)] = True
        return mask

    def quantities_on(self, snapshot: Snapshot, row: int) -> np.ndarray:
        """The quantities of `snapshot.securities`, carried to another day."""
        return snapshot.quantities_on(row, self.panel, self.prices)

    def tickers(self, row: int) -> np.ndarray:
        """Every security's ticker on one day."""
        return self.identity.ticker_on(np.arange(self.count), np.full(self.count, self.panel.days[row]))

    def levels(self, index_code: str) -> np.ndarray:
        """B3's closing level on each trading day; NaN where it is not stored."""
        if index_code not in self._levels:
            return np.full(len(self.panel.days), np.nan)
        return self._levels[index_code].to_numpy(float)

    @cached_property
    def _levels(self) -> pd.DataFrame:
        table = self.inputs.levels.pivot(index="date", columns="index_code", values="level")
        return table.reindex(as_timestamps(self.panel.days))
