"""What the steps of one index pass along: who is still in, every criterion so far, and the weights."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from carteira.indices.criteria import Criterion
from carteira.indices.cutoff import Cutoff
from carteira.indices.lookup import MeasureLookup
from carteira.indices.provenance import Input, Provenance

Pool = Literal["remaining", "eligible", "counted"]


@dataclass(frozen=True)
class Membership:
    members: np.ndarray  # a mask over the securities
    source: Input


class Portfolios(Protocol):
    """Other portfolios that an index refers to."""

    def universe(self, index_code: str, cutoff: Cutoff) -> Membership: ...

    def outgoing(self, index_code: str, cutoff: Cutoff) -> Membership: ...

    def behind_a_unit(self, index_code: str, cutoff: Cutoff) -> np.ndarray: ...


class Selection:
    """Arrays have one entry per security. Criteria keep them, so a step replaces an array and never writes into it."""

    def __init__(self, index_code: str, cutoff: Cutoff, portfolios: Portfolios, candidates: np.ndarray) -> None:
        self.index_code = index_code
        self.cutoff = cutoff
        self.portfolios = portfolios
        self.provenance = Provenance()
        self.measures = MeasureLookup(index_code, cutoff, candidates, self.provenance)
        self.corrections: dict[str, np.ndarray] = {}  # factors on a measure, for rankings only
        self.criteria: list[Criterion] = []

        nobody = np.zeros_like(candidates)
        self.candidates = candidates
        self.remaining = candidates  # passed every step so far
        self.eligible = candidates  # remained after the `eligible` step
        self.counted = candidates  # remained at the last `count_from_here` step
        self.incumbent = nobody  # in the outgoing portfolio; set only for an index with a buffer
        self.forgiven = nobody  # have failed the one test that a member may fail
        self.behind_a_unit = nobody  # left out by the `unit_or_shares` step
        self.follows_preview = nobody  # in or out only because B3's last preview went against our rule
        self.rank = np.zeros(len(candidates), dtype=np.int32)  # in the last ranking faced; 0 for none
        self.weight = np.zeros(len(candidates))

    def pool(self, name: Pool) -> np.ndarray:
        return {"remaining": self.remaining, "eligible": self.eligible, "counted": self.counted}[name]

    def require(self, criterion: Criterion) -> None:
        """Record the criterion, and drop those that fail it."""
        self.criteria.append(criterion)
        self.remaining = self.remaining & ~criterion.failed
