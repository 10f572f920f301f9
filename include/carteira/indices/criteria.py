"""The record of one clause's test, which `explain` and the page show for each asset."""

from dataclasses import dataclass

import numpy as np

# The measure of a cap, which limits a member but decides nobody's membership.
WEIGHT = "weight"


@dataclass(frozen=True)
class Criterion:
    """One criterion (critério de inclusão ou exclusão) as applied at a cut-off. Arrays have one entry per security."""

    clause: str
    test: str  # completes the words "an asset must"
    faced: np.ndarray  # those that it was applied to
    passed: np.ndarray  # means nothing for the others
    measure: str | None = None
    value: np.ndarray | float = np.nan
    threshold: np.ndarray | float = np.nan
    margin: np.ndarray | float = np.nan  # how far on the passing side of the threshold, as a fraction of it
    more_is_better: bool = True  # whether the passing side is above the threshold
    decisive: bool = False  # whether passing it is the reason that a member is in

    @property
    def failed(self) -> np.ndarray:
        return self.faced & ~self.passed


def margin_over(value: np.ndarray, threshold: np.ndarray | float) -> np.ndarray:
    """How far above the threshold, as a fraction of it; NaN where the threshold is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(threshold == 0, np.nan, (value - threshold) / np.abs(threshold))
