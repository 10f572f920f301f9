"""Running products of share events, by day and security."""

from typing import TypeAlias

import numpy as np
import pandas as pd

Selector: TypeAlias = int | np.integer | slice | np.ndarray | pd.Series | list[int]


class CumulativeFactor:
    """Indexed like a matrix with one row per trading day and one column per security, which starts at 1.

    Most securities never have such an event, so they share one column of ones.
    """

    def __init__(self, shape: tuple[int, int], rows: np.ndarray, securities: np.ndarray, ratios: np.ndarray) -> None:
        """From each row on, the matching security's factor is multiplied by its ratio. No cell may come twice."""
        days, count = shape
        changes = ratios != 1
        changed = np.unique(securities[changes])
        self._column_of = np.zeros(count, dtype=np.intp)
        self._column_of[changed] = np.arange(1, len(changed) + 1)
        self._values = np.ones((days, len(changed) + 1))
        self._values[rows[changes], self._column_of[securities[changes]]] = ratios[changes]
        np.cumprod(self._values, axis=0, out=self._values)

    def __getitem__(self, key: Selector | tuple[Selector, Selector]) -> np.ndarray:
        rows, securities = key if isinstance(key, tuple) else (key, slice(None))
        columns = self._column_of[securities]
        if isinstance(securities, slice):
            return self._values[rows].take(columns, axis=-1)
        return self._values[rows, columns]
