"""Finds the values of the measures that a definition names, for one index at one cut-off."""

from dataclasses import dataclass, field

import numpy as np

from carteira.indices.cutoff import Cutoff
from carteira.indices.provenance import Input, InputBasis, MissingInputError, Provenance
from carteira.indices.timing import ON_THE_CUTOFF, Timing
from carteira.language import counted_phrase, phrase
from carteira.metrics.catalogue import find_metric, longest_look_back
from carteira.metrics.metric import Family

# Betas may end this many trading days before the cut-off, for want of Ibovespa's levels.
_STALE_BETA_DAYS = 30
_IBOVESPA_INPUT = phrase("Ibovespa's level")


@dataclass
class Measurement:
    """How an index's metrics were in fact taken, so that their working can be shown."""

    rows: dict[str, int] = field(default_factory=dict)  # the last day of each metric that was read
    timings: dict[str, Timing] = field(default_factory=dict)  # of the same metrics
    scored_among: np.ndarray | None = None  # a mask of those over which the dividend score took its percentiles

    @property
    def yield_days_ahead(self) -> int:
        return max((timing.yield_days_ahead for timing in self.timings.values()), default=0)


class MeasureLookup:
    """`lookup[name]` has one value per security. A step may also set a measure that it computes itself."""

    def __init__(self, index_code: str, cutoff: Cutoff, candidates: np.ndarray, provenance: Provenance) -> None:
        self._index_code = index_code
        self._cutoff = cutoff
        self._candidates = candidates
        self._provenance = provenance
        self.timing = ON_THE_CUTOFF
        self.measurement = Measurement()
        self.used: dict[str, np.ndarray] = {}  # all that were read or set; they are published with each candidate

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.used:
            self.used[name] = self._find(name)
        return self.used[name]

    def __setitem__(self, name: str, values: np.ndarray) -> None:
        self.used[name] = values

    def _find(self, name: str) -> np.ndarray:
        cutoff = self._cutoff
        if name == "free_float_value":
            return cutoff.floats.for_index(self._index_code).shares * cutoff.close
        if name == "company_value":
            return self._company_value()
        if name == "price_history_days":
            return cutoff.price_history_days
        return self._metric(name)

    def _metric(self, name: str) -> np.ndarray:
        timing = self.timing.of_metric(name)
        row = self._cutoff.row_before(timing.days_before_cutoff)
        if find_metric(name).family is Family.BETA:
            row = self._last_row_with_ibovespa(row)
            self._note_bridged_levels(row)
        self.measurement.rows[name] = row
        self.measurement.timings[name] = timing
        return self._cutoff.metric(name, row, timing, among=self._candidates)

    def _company_value(self) -> np.ndarray:
        cutoff = self._cutoff
        self._provenance.used(self._share_counts_input())
        value = cutoff.company_value(self._index_code)
        then = cutoff.second_preview if self.timing.company_value_on_second_preview else None
        if then is None:
            return value
        # A company that began to trade since then has no earlier value.
        return np.where(then.trading, then.company_value(self._index_code), value)

    def _share_counts_input(self) -> Input:
        counts = self._cutoff.share_counts
        if not len(counts.securities):
            raise MissingInputError(phrase("share counts: run against B3, or import a file of them"))
        later = (counts.is_later & self._candidates[counts.securities]).sum()
        if later:
            return Input(
                phrase("share counts"),
                InputBasis.ESTIMATED,
                counted_phrase("{count} assets use a count dated after the cut-off", count=later),
            )
        return Input(phrase("share counts"), InputBasis.OFFICIAL, phrase("counts dated up to the cut-off"))

    def _last_row_with_ibovespa(self, row: int) -> int:
        market = self._cutoff.market
        known = np.flatnonzero(~np.isnan(market.ibovespa.returns[: row + 1]))
        if not len(known) or row - known[-1] > _STALE_BETA_DAYS:
            raise MissingInputError(
                phrase("Ibovespa's daily levels up to {day}: run against B3, or import them", day=self._cutoff.day)
            )
        last = int(known[-1])
        gap = phrase("Ibovespa's levels end on {day}, so betas do too", day=market.panel.day(last))
        if last < row and gap not in self._provenance.gaps:
            self._provenance.gaps.append(gap)
        return last

    def _note_bridged_levels(self, row: int) -> None:
        market = self._cutoff.market
        bridged = np.flatnonzero(market.ibovespa.bridged[: row + 1])
        bridged = bridged[bridged > row - longest_look_back(Family.BETA).trading_days]
        if not len(bridged) or _IBOVESPA_INPUT in self._provenance.inputs:
            return
        last = market.panel.day(bridged[-1])
        detail = counted_phrase(
            "{count} daily returns, the last on {day}, are our own level of B3's portfolio",
            count=len(bridged),
            day=last,
        )
        self._provenance.used(Input(_IBOVESPA_INPUT, InputBasis.ESTIMATED, detail))
        self._provenance.notes.append(phrase("B3's Ibovespa level is missing for some days: {detail}", detail=detail))
