"""The whole market in memory, resolved from the loaded rows."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from carteira.calendar import Schedule
from carteira.market import benchmark, labels
from carteira.market.cash import ORDINARY
from carteira.market.flags import Flag
from carteira.market.identity import Identity
from carteira.market.inputs import MarketInputs
from carteira.market.instruments import EQUITIES
from carteira.market.official import OfficialPortfolios
from carteira.market.panel import Panel
from carteira.market.prices import Prices
from carteira.market.sectors import Sectors
from carteira.market.stops import Stop


@dataclass
class Market:
    schedule: Schedule
    inputs: MarketInputs
    identity: Identity
    panel: Panel
    prices: Prices
    cash: pd.DataFrame
    share_events: pd.DataFrame
    official: OfficialPortfolios
    stops: list[Stop]
    flags: list[Flag]

    @property
    def count(self) -> int:
        return self.identity.count

    @property
    def last_day(self) -> date:
        return self.panel.day(self.panel.last_row)

    @cached_property
    def equities(self) -> np.ndarray:
        return np.isin(self.instruments, EQUITIES)

    @cached_property
    def payments(self) -> pd.DataFrame:
        """The cash events that count towards yields, in date order. Some have no `cum_price`."""
        return self.cash[self.cash.kind.isin(ORDINARY) & (self.cash.security >= 0)]

    @cached_property
    def exits(self) -> pd.DataFrame:
        """Each `security` that was redeemed or delisted, with the first `row` without it."""
        events = self.share_events[self.share_events.kind.isin(labels.EXITS) & (self.share_events.security >= 0)]
        return pd.DataFrame({"security": events.security, "row": self.panel.rows(events.last_cum_date) + 1})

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
        return self.panel.quoted.argmax(axis=0)

    @cached_property
    def changes(self) -> pd.DataFrame:
        """Ticker changes between quoted securities (`old`, `new`) in date order, with the `row` of their first day."""
        changes = self.identity.changes.query("old >= 0 and new >= 0 and (old != new or continues)")
        return changes.assign(row=self.panel.rows(changes.first_date - pd.Timedelta(days=1)) + 1)

    @cached_property
    def endings(self) -> list:
        """The changes in which one security ends and its holders receive another."""
        return list(self.changes.query("old != new and kind != 'spin_off'").itertuples())

    @cached_property
    def spin_offs(self) -> list:
        return list(self.changes[self.changes.kind == "spin_off"].itertuples())

    @cached_property
    def absorptions(self) -> list:
        """The endings in which a company joins another, one for each company absorbed."""
        mergers = self.changes[self.changes.kind == "merger"].sort_values(["row", "continues"], ascending=[True, False])
        mergers = mergers[~mergers.assign(company=mergers.old_ticker.str[:4]).duplicated(["company", "new", "row"])]
        return list(mergers[mergers.old != mergers.new].itertuples())

    def tickers(self, row: int) -> np.ndarray:
        """Every security's code on one day."""
        return self.identity.ticker_on(np.arange(self.count), np.full(self.count, self.panel.days[row]))

    def levels(self, index_code: str) -> np.ndarray:
        """B3's closing level on each trading day; NaN where it is not held."""
        known = index_code in self._levels
        return self._levels[index_code].to_numpy(float) if known else np.full(len(self.panel.days), np.nan)

    @cached_property
    def _levels(self) -> pd.DataFrame:
        table = self.inputs.levels.pivot(index="date", columns="index_code", values="level")
        return table.reindex(self.panel.days.astype("datetime64[us]"))
