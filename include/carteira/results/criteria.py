"""What is stored of how an index judged an asset: the criteria that it faced, and the inputs behind them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CriterionResult:
    """How one asset did in one clause's test: an item of the column `checks`."""

    clause: str
    test: str  # follows "must"
    measure: str | None
    value: float | None  # for a cap, the weight before it
    threshold: float | None  # for a cap, the weight after it
    margin: float | None  # as a fraction of the threshold, positive on the passing side
    passed: bool

    @property
    def is_cap(self) -> bool:
        return self.measure == "weight"

    @property
    def distance(self) -> float:
        """From the threshold, on either side, as a fraction of it."""
        return abs(self.margin or 0)


@dataclass(frozen=True)
class StatedInput:
    """Where one input of a composition came from: an item of the column `inputs`."""

    name: str
    basis: str  # official, user, estimated or b3_members
    detail: str

    @property
    def is_estimated(self) -> bool:
        return self.basis == "estimated"


def deciding_criteria(checks: list[CriterionResult]) -> list[CriterionResult]:
    """Those that left the asset out; for a member, all."""
    failed = [check for check in checks if not check.passed]
    return failed or checks


def nearest_criterion(checks: list[CriterionResult]) -> CriterionResult | None:
    """The test that left the asset out, or else the one that came nearest to doing so."""
    with_margin = [check for check in deciding_criteria(checks) if check.margin is not None]
    return min(with_margin, key=lambda check: check.distance, default=None)


def missed_universe(checks: list[CriterionResult], inputs: list[StatedInput]) -> StatedInput | None:
    """The input that names the other index, for an asset that is out for not being in it."""
    missed = {f"{check.test.removeprefix('be in ')} universe" for check in checks if not check.passed}
    return next((source for source in inputs if source.name in missed), None)
