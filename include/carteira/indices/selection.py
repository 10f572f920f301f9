"""What the steps of one index pass along: who is still in, every test so far, and what the result rests on."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from carteira.errors import CarteiraError
from carteira.indices import free_float
from carteira.indices.cutoff import Cutoff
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

    def __post_init__(self) -> None:
        self.remaining = self.candidates.copy()
        self.eligible = self.candidates.copy()  # who remained after the eligibility step
        self.counted = self.candidates.copy()
        self.forgiven = np.zeros_like(self.candidates)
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
        return self.cutoff.company_value(self.index_code)

    def _last_row_with_ibovespa(self, row: int) -> int:
        known = np.flatnonzero(~np.isnan(self.cutoff.measures.ibovespa_returns[: row + 1]))
        if not len(known) or row - known[-1] > _STALE_BETA_DAYS:
            raise MissingInputError(f"Ibovespa's daily levels up to {self.cutoff.day}: run against B3, or import them")
        gap = f"Ibovespa's levels end on {self.cutoff.market.panel.day(known[-1])}, so betas do too"
        if known[-1] < row and gap not in self.gaps:
            self.gaps.append(gap)
        return int(known[-1])

    def note_float_sources(self, shapes_weights: bool) -> None:
        """Say where the members' free floats came from, if the index used any."""
        if "free_float_value" in self.metrics:
            counts = np.bincount(self.cutoff.free_float(self.index_code).source[self.remaining], minlength=5)
            detail = "; ".join(f"{n} {text}" for n, text in zip(counts, free_float.DESCRIPTIONS, strict=True) if n)
            basis = "estimated" if counts[:3].any() else "user" if counts[4] else "official"
            self.used(Input("free float", basis, detail))
            guessed = self.weight[self.cutoff.free_float(self.index_code).source == 0].sum()
            if shapes_weights and guessed >= _GUESSED_WEIGHT_WORTH_A_NOTE:
                self.notes.append(
                    f"{guessed:.0%} of the weight rests on free floats guessed from turnover, so weights can be far "
                    "from B3's; import one of B3's portfolios or a free-float file"
                )
