"""Which probabilities count as in doubt. Reading commands use this too, so it imports no library."""

from typing import TYPE_CHECKING, overload

if TYPE_CHECKING:
    import numpy as np

# An asset is in doubt when its probability is at least this far from both 0 and 1.
DOUBT = 0.05


@overload
def in_doubt(probability: float) -> bool: ...
@overload
def in_doubt(probability: "np.ndarray") -> "np.ndarray": ...
def in_doubt(probability: "float | np.ndarray") -> "bool | np.ndarray":
    return (probability >= DOUBT) & (probability <= 1 - DOUBT)
