"""Puts the sources of free float together: each overwrites what the worse ones said."""

from functools import cached_property

import numpy as np

from carteira.indices import liquidity_cap
from carteira.indices.floats.b3_snapshots import B3Floats
from carteira.indices.floats.cvm_forms import ReportedFloats, reported_floats
from carteira.indices.floats.figures import NEVER, FloatReading, FloatSource, FreeFloat, carried, typical
from carteira.indices.floats.users_file import read_users_file
from carteira.market.official import FOLLOW_THE_FLOAT, OfficialPortfolios, Snapshot
from carteira.metrics.measures import Measures

# Days of average turnover that a float is taken to be worth when no float at all is known.
_DAYS_OF_TURNOVER = 120
# Some forms give all the shares as floating. B3's figure of the last year wins over a form this many times off it.
_DOUBTFUL_FORM = 1.25
_YEAR_DAYS = 250


class FloatEstimator:
    """The free floats of one cut-off. What all indices may know is read once, and shared."""

    def __init__(self, measures: Measures, official: OfficialPortfolios, period: str, stage: str, row: int) -> None:
        self._measures = measures
        self._market = measures.market
        self._official = official
        self._period = period
        self._row = row
        self._b3 = B3Floats(measures, official, period, stage, row)
        self._estimates: dict[str | None, FreeFloat] = {}

    def for_index(self, index_code: str) -> FreeFloat:
        """An index never reads its own publications from this stage on, which are what it is trying to rebuild."""
        could_read_itself = index_code in FOLLOW_THE_FLOAT and self._official.holds(index_code, self._period)
        hidden_index = index_code if could_read_itself else None
        if hidden_index not in self._estimates:
            self._estimates[hidden_index] = self._estimate(hidden_index)
        return self._estimates[hidden_index]

    def _estimate(self, hidden_index: str | None) -> FreeFloat:
        floats = self._before_this_stage.copy()
        self._take_snapshots(floats, self._b3.of_this_period(hidden_index), FloatSource.B3_THIS_PERIOD)
        self._take_newer_forms(floats)
        self._take_users_file(floats)
        self._add_absorbed_shares(floats)
        self._scale_guesses(floats)
        return floats

    @cached_property
    def _before_this_stage(self) -> FreeFloat:
        floats = FreeFloat.guessed_as(self._by_turnover)
        self._take_snapshots(floats, self._b3.of_earlier_periods(), FloatSource.B3_EARLIER_PERIOD)
        self._take_snapshots(floats, self._b3.of_earlier_previews(), FloatSource.B3_EARLIER_PREVIEW)
        return floats

    @cached_property
    def _by_turnover(self) -> np.ndarray:
        """In shares."""
        value = self._measures.at("daily_volume", self._row) * _DAYS_OF_TURNOVER
        return value / self._market.prices.price[self._row]

    @cached_property
    def _forms(self) -> ReportedFloats:
        return reported_floats(self._market, self._row)

    @cached_property
    def _users_file(self) -> FloatReading:
        return read_users_file(self._market, self._row)

    def _take_snapshots(self, floats: FreeFloat, snapshots: list[Snapshot], source: FloatSource) -> None:
        for snapshot in snapshots:
            reading = self._b3.read(snapshot, source, floats)
            floats.overwrite(reading)
            floats.fixed_on[reading.securities[reading.shares > 0]] = liquidity_cap.cutoff_row(self._market, snapshot)

    def _take_newer_forms(self, floats: FreeFloat) -> None:
        """B3 takes its floats from CVM's forms, so a form counts only if B3 has not had the chance to read it."""
        forms = self._forms
        shares = carried(self._market, forms.securities, forms.shares, forms.known_on, self._row)
        fixed_on = floats.fixed_on[forms.securities]
        newer = forms.known_on > fixed_on
        far_off = np.abs(np.log(shares / floats.known(forms.securities))) > np.log(_DOUBTFUL_FORM)
        b3_is_recent = self._row - fixed_on <= _YEAR_DAYS
        doubtful = newer & far_off & b3_is_recent
        floats.doubtful_form[forms.securities[doubtful]] = True
        usable = np.where(newer & ~doubtful, shares, np.nan)
        floats.overwrite(FloatReading(FloatSource.CVM, forms.securities, usable, forms.known_on))

    def _take_users_file(self, floats: FreeFloat) -> None:
        floats.overwrite(self._users_file)
        floats.doubtful_form[self._users_file.securities] = False

    def _add_absorbed_shares(self, floats: FreeFloat) -> None:
        """A buyer's figure from before a merger lacks the shares issued for it."""
        for merger in self._market.endings:
            is_done = merger.row <= self._row + 1
            counted_before = NEVER < floats.counted_on[merger.new] < merger.row
            if is_done and counted_before and merger.ratio > 0 and not floats.is_guess[merger.old]:
                issued = floats.shares[merger.old] * merger.ratio
                floats.shares[merger.new] += carried(self._market, merger.new, issued, merger.row, self._row)

    def _scale_guesses(self, floats: FreeFloat) -> None:
        """Guesses follow the usual ratio of float to turnover among the known ones of their family."""
        guessed = floats.is_guess
        comparable = ~guessed & self._market.panel.quoted[self._row] & (self._by_turnover > 0)
        for family in (self._market.equities, ~self._market.equities):
            known = family & comparable
            floats.shares[family & guessed] *= typical(floats.shares[known] / self._by_turnover[known])
