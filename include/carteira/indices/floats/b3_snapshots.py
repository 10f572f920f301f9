"""Free floats as B3's portfolios show them: in an index weighted by free float, the quantity is the float."""

from datetime import date

import numpy as np

from carteira.indices import liquidity_cap
from carteira.indices.floats.figures import FloatReading, FloatSource, FreeFloat, typical
from carteira.indices.liquidity_cap import CAPPED_INDEX
from carteira.indices.stages import stages_before
from carteira.market.official import FOLLOW_THE_FLOAT, OfficialPortfolios, Snapshot
from carteira.metrics.measures import Measures

# A quantity computed from a rounded weight cannot show a smaller change than this fraction.
_ROUNDING_OF_WEIGHTS = 0.015
# Telling who was at Ibovespa's cap takes that period's IN, which is worth computing only for recent ones.
_RECENT_PERIODS = 2
# A bonus is 1% or more, in whole percentage points; the tolerance allows for quantities being whole shares.
_SMALLEST_BONUS = 1.005
_WHOLE_PERCENTAGE_TOLERANCE = 1e-4
# A smaller change of quantity cannot be told from an ordinary move in price.
_SMALLEST_SPLIT = 1.25


class B3Floats:
    """The snapshots that one cut-off may use, and what they say. Each list has the most trusted last."""

    def __init__(self, measures: Measures, official: OfficialPortfolios, period: str, stage: str, row: int) -> None:
        self._measures = measures
        self._market = measures.market
        self._period = period
        self._earlier_stages = stages_before(stage)
        self._row = row
        self._day: date = self._market.panel.day(row)
        self._snapshots = [snapshot for snapshot in official.snapshots if _shows_floats(snapshot)]

    def of_earlier_periods(self) -> list[Snapshot]:
        first_day = self._market.panel.day(0)
        found = [one for one in self._snapshots if one.period < self._period and first_day <= one.date <= self._day]
        return sorted(found, key=lambda one: (one.period, one.date, _directness(one)))

    def of_earlier_previews(self) -> list[Snapshot]:
        found = [one for one in self._snapshots if one.period == self._period and one.stage in self._earlier_stages]
        return sorted(found, key=lambda one: (one.stage, _directness(one)))

    def of_this_period(self, except_index: str | None) -> list[Snapshot]:
        """From this stage on. The one nearest to the cut-off has seen the fewest events."""
        found = [one for one in self._snapshots if one.period == self._period and one.stage not in self._earlier_stages]
        found = [one for one in found if one.index_code != except_index]
        return sorted(found, key=lambda one: (_directness(one), -abs(one.date - self._day)))

    def read(self, snapshot: Snapshot, source: FloatSource, so_far: FreeFloat) -> FloatReading:
        """`so_far` has what the worse sources say, against which a doubtful quantity is judged."""
        members = snapshot.securities
        dated = max(self._market.panel.row(snapshot.date), 0)
        counted_on = min(dated, self._row)
        known = so_far.known(members)
        if not snapshot.has_quantities:
            shares = self._implied_by_weights(snapshot, counted_on, so_far)
        elif snapshot.date > self._day:
            close = self._market.prices.price[self._row, members]
            shares = np.where(_shows_later_event(snapshot, known, close), known, snapshot.quantity)
        else:
            shares = self._market.quantities_on(snapshot, self._row)
        if snapshot.index_code == CAPPED_INDEX:
            # A quantity that the cap may have cut is only a floor for the float.
            shares = np.where(self._may_be_capped(snapshot) & (shares < known), np.nan, shares)
        return FloatReading(source, members, shares, np.full(len(members), counted_on))

    def _implied_by_weights(self, snapshot: Snapshot, row: int, so_far: FreeFloat) -> np.ndarray:
        """Weights give only proportions, so the floats so far give the scale."""
        members = snapshot.securities
        unscaled = snapshot.weight / self._market.prices.price[row, members]
        unscaled = self._market.prices.carry(unscaled, row, self._row, members)
        known = so_far.known(members)
        for_scale = known if np.isfinite(known).any() else so_far.shares[members]
        implied = unscaled * typical(for_scale / unscaled)
        unchanged = np.abs(implied / known - 1) < _ROUNDING_OF_WEIGHTS
        return np.where(unchanged, known, implied)

    def _may_be_capped(self, snapshot: Snapshot) -> np.ndarray:
        """For each member of one of Ibovespa's snapshots."""
        is_old = snapshot.period < self._market.schedule.shift(self._period, -_RECENT_PERIODS)
        if is_old or liquidity_cap.cutoff_row(self._market, snapshot) > self._row:
            return np.ones(len(snapshot.securities), dtype=bool)
        return ~liquidity_cap.clearly_uncapped(self._measures, snapshot)[snapshot.securities]


def _shows_floats(snapshot: Snapshot) -> bool:
    return snapshot.index_code in FOLLOW_THE_FLOAT and (snapshot.has_quantities or snapshot.has_weights)


def _directness(snapshot: Snapshot) -> tuple[bool, bool]:
    """For sorting: an index without a cap beats Ibovespa, and then quantities beat weights."""
    return snapshot.index_code != CAPPED_INDEX, snapshot.has_quantities


def _shows_later_event(snapshot: Snapshot, earlier: np.ndarray, close: np.ndarray) -> np.ndarray:
    """The members for which a snapshot from after the cut-off seems to include a split or bonus from after it too.

    Either the quantity grew by a whole percentage, or it jumped and the price implied by the weight moved to match.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        growth = snapshot.quantity / earlier
        is_whole_percentage = np.abs(growth - np.round(growth, 2)) < _WHOLE_PERCENTAGE_TOLERANCE
        like_a_bonus = (growth > _SMALLEST_BONUS) & is_whole_percentage

        price_ratio = snapshot.weight / snapshot.quantity / close
        price_move = np.log(price_ratio / typical(price_ratio))
        quantity_move = np.log(growth)
        jumped = np.abs(quantity_move) >= np.log(_SMALLEST_SPLIT)
        opposite = price_move * quantity_move < 0
        like_a_split = jumped & opposite & (np.abs(price_move) > np.abs(quantity_move) / 2)
    return like_a_bonus | like_a_split
