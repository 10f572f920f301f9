"""Free float (ações em circulação) at a cut-off, from the best source held, without using any later event."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from carteira.calendar import STAGES
from carteira.indices import liquidity_cap
from carteira.indices.cvm_floats import reported_floats
from carteira.market.official import FLOAT_WEIGHTED, OfficialPortfolios, Snapshot
from carteira.metrics.measures import Measures

# Days of average turnover that a float is taken to be worth when no float at all is known.
_DAYS_OF_TURNOVER = 120
# A quantity worked out from a rounded weight cannot show a smaller change than this.
_ROUNDING_OF_WEIGHTS = 0.015
# Some forms give all the shares as floating. B3's figure of the last year wins over a form this many times off it.
_DOUBTFUL_FORM = 1.25
_YEAR_DAYS = 250
# Telling who was at Ibovespa's cap takes that period's IN, which is worth working out only for recent ones.
_RECENT_PERIODS = 2


class FloatSource(IntEnum):
    """From the worst to the best."""

    TURNOVER = 0
    CVM = 1
    B3_EARLIER_PERIOD = 2
    B3_EARLIER_PREVIEW = 3
    B3_THIS_PERIOD = 4
    USER = 5


DESCRIPTIONS = {
    FloatSource.TURNOVER: "estimated from turnover",
    FloatSource.CVM: "from CVM's reference form",
    FloatSource.B3_EARLIER_PERIOD: "from B3's quantities of earlier periods",
    FloatSource.B3_EARLIER_PREVIEW: "from B3's earlier previews",
    FloatSource.B3_THIS_PERIOD: "from B3's quantities for this period in other indices",
    FloatSource.USER: "from the user's file",
}


@dataclass(frozen=True)
class FreeFloat:
    """Arrays have one entry per security."""

    shares: np.ndarray
    source: np.ndarray  # values of FloatSource
    counted_on: np.ndarray  # the row on which the figure held; -1 for a guess
    doubtful_form: np.ndarray  # where CVM's form is too far from B3's quantity to be used


def free_float(
    measures: Measures, official: OfficialPortfolios, row: int, period: str, stage: str, own_index: str | None
) -> FreeFloat:
    """Each source overwrites the worse ones. `own_index`'s publications from this stage on are never read."""
    floats = _Floats(measures, row, period)
    for snapshot, source in _usable_snapshots(official, floats, stage, own_index):
        floats.take_snapshot(snapshot, source)
    floats.take_cvm_forms()
    floats.take_users_file()
    floats.add_absorbed_shares()
    floats.scale_guesses()
    return FreeFloat(floats.shares, floats.source, floats.counted_on, floats.doubtful_form)


class _Floats:
    """The best figure so far for each security, in the shares of the cut-off."""

    def __init__(self, measures: Measures, row: int, period: str) -> None:
        self.measures = measures
        self.market = market = measures.market
        self.row = row
        self.day = market.panel.day(row)
        self.period = period
        self.price = market.prices.price[row]
        self.by_turnover = measures.at("daily_volume", row) * _DAYS_OF_TURNOVER / self.price
        self.shares = self.by_turnover.copy()
        self.source = np.full(market.count, FloatSource.TURNOVER)
        self.counted_on = np.full(market.count, -1)  # the row whose shares the figure counted
        self.fixed_on = np.full(market.count, -1)  # the cut-off on which B3 last read the company's form
        self.doubtful_form = np.zeros(market.count, dtype=bool)

    @property
    def known(self) -> np.ndarray:
        return np.where(self.source > FloatSource.TURNOVER, self.shares, np.nan)

    def take_snapshot(self, snapshot: Snapshot, source: FloatSource) -> None:
        held = snapshot.securities
        counted_on = min(max(self.market.panel.row(snapshot.date), 0), self.row)
        known = self.known[held]
        if not snapshot.has_quantities:
            shares = self._implied_by_weights(snapshot, counted_on)
        elif snapshot.date > self.day:
            shares = np.where(_shows_later_event(snapshot, known, self.price[held]), known, snapshot.quantity)
        else:
            shares = self._carried(held, snapshot.quantity, counted_on)
        if snapshot.index_code == liquidity_cap.CAPPED_INDEX:
            # A quantity that the cap may have cut is only a floor for the float.
            shares = np.where(self._may_be_capped(snapshot)[held] & (shares < known), np.nan, shares)
        self._take(held, shares, source, counted_on)
        self.fixed_on[held[shares > 0]] = liquidity_cap.cutoff_row(self.market, snapshot)

    def take_cvm_forms(self) -> None:
        forms = reported_floats(self.market, self.row)
        shares = self._carried(forms.securities, forms.shares, forms.known_on)
        fixed_on = self.fixed_on[forms.securities]
        newer = forms.known_on > fixed_on
        far_off = np.abs(np.log(shares / self.known[forms.securities])) > np.log(_DOUBTFUL_FORM)
        doubtful = newer & far_off & (self.row - fixed_on <= _YEAR_DAYS)
        self.doubtful_form[forms.securities[doubtful]] = True
        self._take(forms.securities, np.where(newer & ~doubtful, shares, np.nan), FloatSource.CVM, forms.known_on)

    def take_users_file(self) -> None:
        stated = self.market.inputs.free_float
        stated = stated[(stated.source == "user") & (stated.as_of <= pd.Timestamp(self.day))]
        if stated.empty:
            return
        stated = stated.assign(security=self.market.identity.of_tickers(stated.ticker, stated.as_of))
        stated = stated[stated.security >= 0].sort_values("as_of", kind="stable")
        securities = stated.security.to_numpy()
        counted_on = np.maximum(self.market.panel.rows(stated.as_of), 0)
        shares = self._carried(securities, stated.quantity.to_numpy(), counted_on)
        self._take(securities, shares, FloatSource.USER, counted_on)
        self.doubtful_form[securities] = False

    def add_absorbed_shares(self) -> None:
        """A buyer's figure from before a merger lacks the shares issued for it."""
        for ending in self.market.endings:
            lacks_them = 0 <= self.counted_on[ending.new] < ending.row <= self.row + 1
            if lacks_them and self.source[ending.old] > FloatSource.TURNOVER and ending.ratio > 0:
                self.shares[ending.new] += self._carried(ending.new, self.shares[ending.old] * ending.ratio, ending.row)

    def scale_guesses(self) -> None:
        """Guesses follow the usual ratio of float to turnover among the known ones of their family."""
        guessed = self.source == FloatSource.TURNOVER
        for family in (self.market.equities, ~self.market.equities):
            known = family & ~guessed & self.market.panel.quoted[self.row] & (self.by_turnover > 0)
            self.shares[family & guessed] *= _typical(self.shares[known] / self.by_turnover[known])

    def _take(self, securities: np.ndarray, shares: np.ndarray, source: FloatSource, row: np.ndarray | int) -> None:
        usable = shares > 0
        chosen = securities[usable]
        self.shares[chosen] = shares[usable]
        self.source[chosen] = source
        self.counted_on[chosen] = np.broadcast_to(row, usable.shape)[usable]

    def _carried(self, securities: np.ndarray, quantity: np.ndarray, row: np.ndarray | int) -> np.ndarray:
        factor = self.market.prices.holding_factor
        return quantity * factor[self.row, securities] / factor[row, securities]

    def _implied_by_weights(self, snapshot: Snapshot, row: int) -> np.ndarray:
        held = snapshot.securities
        implied = self._carried(held, snapshot.weight / self.market.prices.price[row, held], row)
        known = self.known[held]
        scale = known if np.isfinite(known).any() else self.shares[held]
        implied = implied * _typical(scale / implied)
        return np.where(np.abs(implied / known - 1) < _ROUNDING_OF_WEIGHTS, known, implied)

    def _may_be_capped(self, snapshot: Snapshot) -> np.ndarray:
        fixed_later = liquidity_cap.cutoff_row(self.market, snapshot) > self.row
        if fixed_later or snapshot.period < self.market.schedule.shift(self.period, -_RECENT_PERIODS):
            return np.ones(self.market.count, dtype=bool)
        return ~liquidity_cap.clearly_uncapped(self.measures, snapshot)


def _typical(ratios: np.ndarray) -> float:
    usable = ratios[np.isfinite(ratios) & (ratios > 0)]
    return float(np.median(usable)) if len(usable) else 1.0


def _usable_snapshots(
    official: OfficialPortfolios, floats: _Floats, stage: str, own_index: str | None
) -> list[tuple[Snapshot, FloatSource]]:
    """The best last."""
    earlier_stages = STAGES[: STAGES.index(stage)] if stage in STAGES else ()
    earlier_periods, earlier_previews, this_period = [], [], []
    for snapshot in official.snapshots:
        holds_floats = snapshot.index_code in (liquidity_cap.CAPPED_INDEX, *FLOAT_WEIGHTED)
        if not holds_floats or not (snapshot.has_quantities or snapshot.has_weights):
            continue
        in_the_past = floats.market.panel.day(0) <= snapshot.date <= floats.day
        if snapshot.period < floats.period and in_the_past:
            earlier_periods.append(snapshot)
        elif snapshot.period == floats.period and snapshot.stage in earlier_stages:
            earlier_previews.append(snapshot)
        elif snapshot.period == floats.period and snapshot.index_code != own_index:
            this_period.append(snapshot)

    def uncapped(snapshot: Snapshot) -> bool:
        return snapshot.index_code != liquidity_cap.CAPPED_INDEX

    earlier_periods.sort(key=lambda s: (s.period, s.date, uncapped(s), s.has_quantities))
    earlier_previews.sort(key=lambda s: (s.stage, uncapped(s), s.has_quantities))
    # Of the period's own snapshots, the one nearest to the cut-off has seen the fewest events.
    this_period.sort(key=lambda s: (uncapped(s), s.has_quantities, -abs(s.date - floats.day)))
    return [
        *((snapshot, FloatSource.B3_EARLIER_PERIOD) for snapshot in earlier_periods),
        *((snapshot, FloatSource.B3_EARLIER_PREVIEW) for snapshot in earlier_previews),
        *((snapshot, FloatSource.B3_THIS_PERIOD) for snapshot in this_period),
    ]


def _shows_later_event(snapshot: Snapshot, earlier: np.ndarray, close: np.ndarray) -> np.ndarray:
    """Where a snapshot from after the cut-off seems to include a split or bonus from after it too.

    Either the quantity grew by a whole percentage, or it jumped and the price implied by the weight fell to match.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = snapshot.quantity / earlier
        implied = snapshot.weight / snapshot.quantity / close
        jump, move = np.log(ratio), np.log(implied / _typical(implied))
        whole_percentage = (ratio > 1.005) & (np.abs(ratio - np.round(ratio, 2)) < 1e-4)
        return whole_percentage | (
            (np.abs(jump) >= np.log(1.25)) & (move * jump < 0) & (np.abs(move) > np.abs(jump) / 2)
        )
