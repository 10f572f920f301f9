"""What the steps of one index pass along: who is still in, every test so far, and what the result rests on."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from carteira.errors import CarteiraError
from carteira.indices.cutoff import Cutoff
from carteira.indices.free_float import DESCRIPTIONS, FloatSource
from carteira.metrics import risk
from carteira.metrics.measures import BETAS, DYMP, RISK

_STALE_BETA_DAYS = 30
_GUESSED_WEIGHT_WORTH_A_NOTE = 0.05


class MissingInputError(CarteiraError):
    """An index cannot be worked out; the message says what it needs."""


@dataclass(frozen=True)
class Input:
    name: str
    basis: str  # official, user, estimated or b3_members
    detail: str


@dataclass(frozen=True)
class Check:
    """One test, with one entry per security in each array."""

    clause: str
    test: str
    faced: np.ndarray
    passed: np.ndarray
    measure: str | None = None
    value: np.ndarray | float = np.nan
    threshold: np.ndarray | float = np.nan
    margin: np.ndarray | float = np.nan
    decisive: bool = False  # whether passing it is the reason that a member is in


class Portfolios(Protocol):
    """Other portfolios that an index refers to, as masks over the securities."""

    def universe(self, index_code: str, cutoff: Cutoff) -> tuple[np.ndarray, Input]: ...

    def outgoing(self, index_code: str, cutoff: Cutoff) -> tuple[np.ndarray, Input]: ...

    def behind_a_unit(self, index_code: str, cutoff: Cutoff) -> np.ndarray: ...


@dataclass
class Selection:
    index_code: str
    cutoff: Cutoff
    portfolios: Portfolios
    candidates: np.ndarray
    incumbent: np.ndarray
    checks: list[Check] = field(default_factory=list)
    metrics: dict[str, np.ndarray] = field(default_factory=dict)
    inputs: dict[str, Input] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)  # inputs known to be missing; they make the result incomplete
    days_before_cutoff: int = 0
    yield_days_ahead: int = 0
    size_on_second_preview: bool = False
    corrections: dict[str, np.ndarray] = field(default_factory=dict)  # factors on a measure, for rankings only

    def __post_init__(self) -> None:
        self.remaining = self.candidates.copy()
        self.eligible = self.candidates.copy()  # who remained after the eligibility step
        self.counted = self.candidates.copy()
        self.forgiven = np.zeros_like(self.candidates)
        self.behind_a_unit = np.zeros_like(self.candidates)
        self.rank = np.zeros(len(self.candidates), dtype=np.int32)  # 0 for none
        self.weight = np.zeros(len(self.candidates))

    def require(self, check: Check) -> None:
        self.checks.append(check)
        self.remaining = self.remaining & (check.passed | ~check.faced)

    def used(self, source: Input) -> None:
        self.inputs[source.name] = source

    def measure(self, name: str) -> np.ndarray:
        if name not in self.metrics:
            self.metrics[name] = self._look_up(name)
        return self.metrics[name]

    def ranked_measure(self, name: str) -> np.ndarray:
        return self.measure(name) * self.corrections.get(name, 1)

    def _look_up(self, name: str) -> np.ndarray:
        cutoff = self.cutoff
        if name == "free_float_value":
            return cutoff.free_float(self.index_code).shares * cutoff.close
        if name == "company_value":
            return self._company_value()
        if name == "price_history_days":
            return cutoff.price_history_days
        row = cutoff.row - (self.days_before_cutoff if name in RISK + DYMP else 0)
        return cutoff.measures.at(
            name, self._last_row_with_ibovespa(row) if name in BETAS else row, self.yield_days_ahead
        )

    def _company_value(self) -> np.ndarray:
        counts = self.cutoff.share_counts
        if counts.empty:
            raise MissingInputError("share counts: run against B3, or import a file of them")
        later = (~counts.earlier & self.candidates[counts.security]).sum()
        detail = f"{later} assets use a count dated after the cut-off" if later else "counts dated up to the cut-off"
        self.used(Input("share counts", "estimated" if later else "official", detail))
        if not self.size_on_second_preview or self.cutoff.second_preview is self.cutoff:
            return self.cutoff.company_value(self.index_code)
        then = self.cutoff.second_preview
        # A company that began to trade since then has no earlier value.
        return np.where(then.trading, then.company_value(self.index_code), self.cutoff.company_value(self.index_code))

    def _last_row_with_ibovespa(self, row: int) -> int:
        known = np.flatnonzero(~np.isnan(self.cutoff.measures.ibovespa_returns[: row + 1]))
        if not len(known) or row - known[-1] > _STALE_BETA_DAYS:
            raise MissingInputError(f"Ibovespa's daily levels up to {self.cutoff.day}: run against B3, or import them")
        gap = f"Ibovespa's levels end on {self.cutoff.market.panel.day(known[-1])}, so betas do too"
        if known[-1] < row and gap not in self.gaps:
            self.gaps.append(gap)
        self._note_bridged_levels(int(known[-1]))
        return int(known[-1])

    def _note_bridged_levels(self, row: int) -> None:
        bridged = np.flatnonzero(self.cutoff.market.ibovespa.bridged[: row + 1])
        bridged = bridged[bridged > row - risk.LOOK_BACK_DAYS]
        if len(bridged) and "Ibovespa's level" not in self.inputs:
            last = self.cutoff.market.panel.day(bridged[-1])
            detail = f"{len(bridged)} daily returns, the last on {last}, are our own level of B3's portfolio"
            self.used(Input("Ibovespa's level", "estimated", detail))
            self.notes.append(f"B3's Ibovespa level is missing for some days: {detail}")

    def note_float_sources(self, shapes_weights: bool) -> None:
        """Say where the members' free floats came from, if the index used any."""
        if "free_float_value" not in self.metrics:
            return
        floats = self.cutoff.free_float(self.index_code)
        counts = Counter(FloatSource(source) for source in floats.source[self.remaining])
        detail = "; ".join(f"{counts[source]} {DESCRIPTIONS[source]}" for source in sorted(counts))
        if min(counts) < FloatSource.B3_EARLIER_PREVIEW:
            basis = "estimated"
        else:
            basis = "user" if FloatSource.USER in counts else "official"
        self.used(Input("free float", basis, detail))
        if not shapes_weights:
            return
        guessed = self.weight[floats.source == FloatSource.TURNOVER].sum()
        if guessed >= _GUESSED_WEIGHT_WORTH_A_NOTE:
            self.notes.append(
                f"{guessed:.0%} of the weight rests on free floats guessed from turnover, so weights can be far "
                "from B3's; import one of B3's portfolios or a free-float file"
            )
        if doubtful := sorted(self.cutoff.tickers[floats.doubtful_form & self.remaining]):
            self.notes.append(
                f"CVM's form gives a free float far from B3's last quantity for {', '.join(doubtful)}. B3's is used; "
                "if the float really changed, import a free-float file"
            )
