"""The whole market in memory, resolved from the loaded rows."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from carteira.calendar import Schedule
from carteira.market.cash import ORDINARY, locate, merge_cash
from carteira.market.flags import Flag
from carteira.market.identity import Identity
from carteira.market.inputs import MarketInputs
from carteira.market.instruments import EQUITIES, describe
from carteira.market.missing_events import find_missing_events
from carteira.market.official import OfficialPortfolios
from carteira.market.panel import Panel, build_panel
from carteira.market.prices import Prices, build_prices
from carteira.market.sectors import Sectors
from carteira.market.share_events import merge_share_events
from carteira.market.ticker_changes import gather_changes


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
        """The cash events that count towards yields, in date order."""
        return self.cash[self.cash.kind.isin(ORDINARY) & (self.cash.security >= 0) & (self.cash.cum_price > 0)]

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


def build_market(inputs: MarketInputs, schedule: Schedule) -> Market:
    codes, business_days = describe(inputs.codes), schedule.days.business_days
    changes, flags = gather_changes(inputs.ticker_changes, inputs.quotes, codes, inputs.cash_events, business_days)
    identity = Identity(inputs.quotes, codes, changes)
    panel = build_panel(inputs.quotes, identity, schedule.days)
    official = OfficialPortfolios.resolve(inputs.portfolios, identity)
    cash, unknown_cash = merge_cash(inputs.cash_events, identity, panel, business_days)
    share_events, unusable = merge_share_events(inputs.share_events, inputs.handouts, identity, panel)
    prices = build_prices(panel, identity, cash, share_events)

    detected, signs = find_missing_events(panel, identity, prices, official, _settled(inputs, identity, panel))
    if len(detected):
        share_events = pd.concat([share_events, detected], ignore_index=True)
        prices = build_prices(panel, identity, cash, share_events)
    flags += unknown_cash + unusable + signs + _impossible(prices, identity, panel)
    return Market(schedule, inputs, identity, panel, prices, cash, share_events, official, flags)


def _settled(inputs: MarketInputs, identity: Identity, panel: Panel) -> set[tuple[int, int]]:
    """Days on which a user's row says what happened to the shares, even that nothing did."""
    cancelled = inputs.cash_events[inputs.cash_events.amount == 0]
    rows = locate(pd.concat([inputs.share_events, inputs.handouts, cancelled]).query("source == 'user'"), identity)
    return set(zip(panel.rows(rows.last_cum_date) + 1, rows.security, strict=True))


def _impossible(prices: Prices, identity: Identity, panel: Panel) -> list[Flag]:
    events = prices.impossible
    days = panel.days[events.row.to_numpy() - 1]
    return [
        Flag(
            ticker,
            day.item(),
            "impossible amount",
            f"this day's events exceed the price of R$ {cum:g}; returns ignore them",
        )
        for ticker, day, cum in zip(identity.ticker_on(events.security.to_numpy(), days), days, events.cum, strict=True)
    ]
