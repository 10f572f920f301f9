"""The market as known at one cut-off, shared by every index that is worked out on it."""

from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from carteira.indices.company_value import company_value, share_counts_on
from carteira.indices.free_float import FreeFloat, free_float
from carteira.market.official import OfficialPortfolios
from carteira.metrics.measures import Measures

_RECENT_DAYS = 60


class Cutoff:
    def __init__(self, measures: Measures, official: OfficialPortfolios, period: str, stage: str, day: date) -> None:
        self.measures, self.market, self.official = measures, measures.market, official
        self.period, self.stage, self.day = period, stage, day
        self.row = self.market.panel.row(day)
        self.close = self.market.prices.price[self.row]
        self.tickers = self.market.tickers(self.row)
        self.company = pd.factorize(self.tickers.astype("U4"))[0]
        self._floats: dict[str | None, FreeFloat] = {}
        self._company_values: dict[str | None, np.ndarray] = {}

    @cached_property
    def endings(self) -> list:
        """The mergers and conversions that are done, with those whose last day with the old code is the cut-off."""
        return [ending for ending in self.market.endings if ending.row <= self.row + 1]

    @cached_property
    def _idle_days(self) -> np.ndarray:
        last = self.market.panel.last_quoted[self.row]
        held_so_far = np.cumsum(self.market.panel.held)
        return np.where(last >= 0, held_so_far[self.row] - held_so_far[last], np.inf)

    @cached_property
    def recently_quoted(self) -> np.ndarray:
        return self._idle_days <= _RECENT_DAYS

    @cached_property
    def trading(self) -> np.ndarray:
        """Not merged away, and quoted in the last week; an asset that often skips days has a month."""
        thin = self.measures.at("presence_since_listing", self.row) < 0.9
        trading = self._idle_days <= np.where(thin, 20, 4)
        trading[[ending.old for ending in self.endings]] = False
        exits = self.market.exits
        not_quoted_since = self.market.panel.last_quoted[self.row, exits.security] < exits.row
        trading[exits.security[(exits.row <= self.row + 1) & not_quoted_since]] = False
        return trading

    @cached_property
    def sectors(self) -> pd.DataFrame:
        return self.market.sectors.on(self.day)

    @cached_property
    def listing_segment(self) -> np.ndarray:
        """As COTAHIST prints it on the day; for quotes from a plain file, as the sector workbook has it."""
        panel = self.market.panel
        printed = panel.segments[panel.latest(panel.segment, self.row)]
        from_cotahist = panel.latest(panel.distribution, self.row) > 0
        return np.where(
            from_cotahist | (printed != ""), printed, self.sectors.listing_segment.fillna("").to_numpy(object)
        )

    @cached_property
    def price_history_days(self) -> np.ndarray:
        """Trading days since the first quote, or since a change that made the company count as new."""
        first = self.market.first_quoted.copy()
        changes = self.market.changes
        for change in changes[(changes.row <= self.row) & changes.continues & ~changes.price_history].itertuples():
            first[change.new] = change.row
        return (self.row - first + 1).astype(float)

    @cached_property
    def share_counts(self) -> pd.DataFrame:
        return share_counts_on(self.market, self.row)

    @cached_property
    def second_preview(self) -> "Cutoff":
        """The period's second cut-off, or this one if that is still to come."""
        day = self.market.schedule.stage(self.period, "preview2").cutoff_date
        row = self.market.panel.row(day)
        if day >= self.day or row < 1 or not self.market.panel.held[row]:
            return self
        return Cutoff(self.measures, self.official, self.period, "preview2", day)

    def _own(self, index_code: str) -> str | None:
        """Indices with no official portfolio for the period all see the same floats."""
        return index_code if self.official.holds(index_code, self.period) else None

    def free_float(self, index_code: str) -> FreeFloat:
        own = self._own(index_code)
        if own not in self._floats:
            self._floats[own] = free_float(self.measures, self.official, self.row, self.period, self.stage, own)
        return self._floats[own]

    def company_value(self, index_code: str) -> np.ndarray:
        own = self._own(index_code)
        if own not in self._company_values:
            trading, floats = self.trading & self.market.equities, self.free_float(index_code)
            self._company_values[own] = company_value(
                self.market, self.row, self.company, trading, self.share_counts, floats
            )
        return self._company_values[own]
