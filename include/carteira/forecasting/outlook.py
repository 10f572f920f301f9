"""The market at the next cut-off, as one evening sees it: one expected state, and many scenarios."""

from datetime import date
from functools import cached_property

import numpy as np

from carteira.forecasting.horizon import Horizon
from carteira.forecasting.projections.projection import Projection
from carteira.forecasting.projections.registry import PROJECTIONS
from carteira.indices.cutoff import Cutoff
from carteira.indices.timing import ON_THE_CUTOFF, Timing
from carteira.market.official import OfficialPortfolios
from carteira.metrics.measures import Measures
from carteira.metrics.span import Span


class Outlook:
    """Shared by all indices, so that a scenario is the same future for each of them."""

    def __init__(self, measures: Measures, row: int, cutoff_day: date) -> None:
        self._workspace = measures.workspace
        self._row = row
        self._cutoff_day = cutoff_day
        self._horizons: dict[tuple[bytes, Timing], Horizon] = {}
        self._simulated: dict[tuple[str, Horizon], np.ndarray] = {}

    def horizon(self, among: np.ndarray, timing: Timing = ON_THE_CUTOFF) -> Horizon:
        """For the securities of the mask `among`."""
        key = (among.tobytes(), timing)
        if key not in self._horizons:
            securities = np.flatnonzero(among)
            tonight = Span(self._workspace, self._row, self._row, securities, yield_days_ahead=timing.yield_days_ahead)
            last_day = tonight.market.schedule.days.shift(self._cutoff_day, -timing.days_before_cutoff)
            self._horizons[key] = Horizon(tonight, last_day, seed=self._cutoff_day.toordinal())
        return self._horizons[key]

    def projection(self, name: str, among: np.ndarray, timing: Timing) -> Projection | None:
        """None for a measure that keeps its known value, as each does once its day has come."""
        horizon = self._horizon_of(name, among, timing)
        return horizon.once(PROJECTIONS[name]) if horizon else None

    def simulated(self, name: str, among: np.ndarray, timing: Timing) -> np.ndarray | None:
        """One row for each scenario, and one column for each security of `among`."""
        horizon = self._horizon_of(name, among, timing)
        if horizon is None:
            return None
        if (name, horizon) not in self._simulated:
            self._simulated[name, horizon] = horizon.once(PROJECTIONS[name]).simulated()
        return self._simulated[name, horizon]

    def _horizon_of(self, name: str, among: np.ndarray, timing: Timing) -> Horizon | None:
        if name not in PROJECTIONS:
            return None
        horizon = self.horizon(among, timing.of_metric(name))
        return horizon if horizon.days_left else None


class ExpectedCutoff(Cutoff):
    """The third preview's cut-off, with tonight's securities and prices and the metrics that it is expected to have."""

    def __init__(
        self, measures: Measures, official: OfficialPortfolios, period: str, day: date, outlook: Outlook
    ) -> None:
        super().__init__(measures, official, period, "preview3", day)
        self._outlook = outlook

    @cached_property
    def _days_left(self) -> int:
        return self._outlook.horizon(self.recently_quoted).days_left

    def row_before(self, days: int) -> int:
        """Tonight's, until that day has come."""
        return min(self.row + self._days_left - days, self.row)

    def metric(self, name: str, row: int, timing: Timing, among: np.ndarray) -> np.ndarray:
        projection = self._outlook.projection(name, among, timing)
        if projection is None:
            return super().metric(name, row, timing, among)
        values = np.full(self.market.count, np.nan)
        values[among] = projection.expected()
        return values

    @property
    def price_history_days(self) -> np.ndarray:
        return super().price_history_days + self._days_left
