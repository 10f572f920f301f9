"""The market as known at one cut-off, shared by every index that is computed on it."""

from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from carteira.indices.company_value import CompanyValuer, ShareCounts, share_counts_on
from carteira.indices.floats.estimate import FloatEstimator
from carteira.indices.provenance import MissingInputError
from carteira.indices.stages import FORECAST
from carteira.indices.timing import Timing
from carteira.language import phrase
from carteira.market.market import Market
from carteira.market.official import OfficialPortfolios
from carteira.market.records import TickerChange
from carteira.metrics.measures import Measures

# The most trading days since an asset's last quote: for it to be a candidate, and for it to count as still trading.
_IDLE_DAYS_OF_A_CANDIDATE = 60
_IDLE_DAYS = 4
_IDLE_DAYS_IF_THIN = 20
# An asset that has traded on a smaller share of its days is thinly traded.
_THIN_PRESENCE = 0.9


class Cutoff:
    """Arrays have one entry per security."""

    def __init__(self, measures: Measures, official: OfficialPortfolios, period: str, stage: str, day: date) -> None:
        """`official` has those of B3's publications that the stage may read."""
        self.measures = measures
        self.market = measures.market
        self.official = official
        self.period = period
        self.stage = stage
        self.day = day
        self.row = self.market.panel.row(day)
        self.close = self.market.prices.price[self.row]
        self.tickers = self.market.tickers(self.row)
        # A company's classes share the first four characters of their tickers.
        self.company, _ = pd.factorize(self.tickers.astype("U4"))

    def row_before(self, days: int) -> int:
        """Of the day so many trading days before the cut-off."""
        return self.row - days

    def metric(self, name: str, row: int, timing: Timing, among: np.ndarray) -> np.ndarray:
        """As `Measures.at`. A forecast's cut-off gives the value that it expects instead."""
        return self.measures.at(name, row, timing.yield_days_ahead, among)

    @cached_property
    def floats(self) -> FloatEstimator:
        return FloatEstimator(self.measures, self.official, self.period, self.stage, self.row)

    @cached_property
    def endings(self) -> list[TickerChange]:
        """The mergers and conversions that are done, with those whose last day with the old ticker is the cut-off."""
        return [ending for ending in self.market.endings if ending.row <= self.row + 1]

    @cached_property
    def _idle_days(self) -> np.ndarray:
        """Since the last quote, counting only days that are loaded."""
        last_quote = self.market.panel.last_quoted[self.row]
        loaded_so_far = np.cumsum(self.market.panel.loaded)
        return np.where(last_quote >= 0, loaded_so_far[self.row] - loaded_so_far[last_quote], np.inf)

    @cached_property
    def recently_quoted(self) -> np.ndarray:
        return self._idle_days <= _IDLE_DAYS_OF_A_CANDIDATE

    @cached_property
    def trading(self) -> np.ndarray:
        """Not merged away or delisted, and quoted in the last week; an asset that often skips days has a month."""
        is_thin = self.measures.at("presence_since_listing", self.row) < _THIN_PRESENCE
        trading = self._idle_days <= np.where(is_thin, _IDLE_DAYS_IF_THIN, _IDLE_DAYS)
        trading[[ending.old for ending in self.endings]] = False
        last_quote = self.market.panel.last_quoted[self.row]
        for delisting in self.market.delistings:
            if last_quote[delisting.security] < delisting.row <= self.row + 1:
                trading[delisting.security] = False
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
        in_workbook = self.sectors.listing_segment.fillna("").to_numpy(object)
        return np.where(from_cotahist | (printed != ""), printed, in_workbook)

    @property
    def price_history_days(self) -> np.ndarray:
        """Trading days since the first quote, or since a change that made the company count as new."""
        first = self.market.first_quoted.copy()
        for change in self.market.ticker_changes:
            if change.row <= self.row and change.continues and not change.price_history:
                first[change.new] = change.row
        return (self.row - first + 1).astype(float)

    @cached_property
    def share_counts(self) -> ShareCounts:
        return share_counts_on(self.market, self.row)

    def company_value(self, index_code: str) -> np.ndarray:
        """In R$. It depends on the index, since the free floats that the index may know check the share counts."""
        trading = self.trading & self.market.equities
        valuer = CompanyValuer(self.market, self.row, self.company, trading, self.floats.for_index(index_code))
        return valuer.values(self.share_counts)

    @cached_property
    def second_preview(self) -> "Cutoff | None":
        """The period's second cut-off, if it came before this one."""
        day = self.market.schedule.stage(self.period, "preview2").cutoff_date
        if day >= self.day or not _has_quotes(self.market, day):
            return None
        return Cutoff(self.measures, self.official, self.period, "preview2", day)


class Cutoffs:
    """Makes each cut-off once, so that indices share its work."""

    def __init__(self, measures: Measures, official: OfficialPortfolios) -> None:
        self._official = official
        self._measures = measures
        self._market = measures.market
        self._made: dict[tuple[str, str, date], Cutoff] = {}

    def on(self, day: date, period: str, stage: str) -> Cutoff:
        key = (period, stage, day)
        if key not in self._made:
            require_quotes(self._market, day)
            official = self._official
            if stage == FORECAST:
                official = official.known_on(day, self._market.schedule.period_of(day))
            self._made[key] = Cutoff(self._measures, official, period, stage, day)
        return self._made[key]

    def of_stage(self, period: str, stage: str) -> Cutoff:
        """By the four-month calendar. The final portfolio keeps the third preview's cut-off."""
        preview = "preview3" if stage == "final" else stage
        return self.on(self._market.schedule.stage(period, preview).cutoff_date, period, preview)

    def forget(self) -> None:
        self._made.clear()


def require_quotes(market: Market, day: date) -> None:
    if not _has_quotes(market, day):
        raise MissingInputError(phrase("the quotes of {day}", day=day))


def _has_quotes(market: Market, day: date) -> bool:
    """The market's first day does not count, since nothing can be measured on it."""
    row = market.panel.row(day)
    return row > 0 and bool(market.panel.loaded[row])
