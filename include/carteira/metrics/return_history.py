"""Measures that run over an asset's whole history of returns, computed for an asset only when it is asked for."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from carteira.metrics import rolling
from carteira.metrics.formulas import beta
from carteira.metrics.span import Span, Workspace

# With this many columns at a time, the intermediate matrices stay in the processor's cache.
_SECURITIES_AT_A_TIME = 32
# NumPy lets another thread run while it computes.
_THREADS = 2


class History:
    """One measure on every day. `compute` takes securities and gives a column for each."""

    def __init__(self, returns: np.ndarray, compute: Callable[[np.ndarray], np.ndarray]) -> None:
        self._returns = returns
        self._compute = compute
        # Stored by column, so that the columns never asked for take no memory.
        self._values = np.empty(returns.shape, order="F")
        self._is_computed = np.zeros(returns.shape[1], dtype=bool)

    def of(self, securities: np.ndarray, rows: slice = slice(None)) -> np.ndarray:
        missing = securities[~self._is_computed[securities]]
        starts = range(0, len(missing), _SECURITIES_AT_A_TIME)
        groups = [missing[start : start + _SECURITIES_AT_A_TIME] for start in starts]
        if groups:
            with ThreadPoolExecutor(_THREADS) as threads:
                for securities_of_group, values in zip(groups, threads.map(self._compute, groups), strict=True):
                    self._values[:, securities_of_group] = values
        self._is_computed[missing] = True
        return self._values[rows, securities]

    def during(self, span: Span) -> np.ndarray:
        """A day without a return has no value, so assets that are no longer listed are not computed."""
        has_returns = ~np.isnan(span.cut(self._returns)).all(axis=0)
        values = np.full(span.shape, np.nan)
        values[:, has_returns] = self.of(span.securities[has_returns], span.rows)
        return values


class ReturnHistories:
    def __init__(self, workspace: Workspace) -> None:
        self._market = workspace.market
        self._around_mean = workspace.volatility_around_mean
        returns = self._market.prices.returns
        self.beta = History(returns, self._beta)
        self.weighting_beta = History(returns, self._weighting_beta)
        self.selection_beta = History(returns, self._selection_beta)
        self.volatility = History(returns, self._volatility)

    def _returns(self, securities: np.ndarray) -> np.ndarray:
        return np.asfortranarray(self._market.prices.returns[:, securities])

    def _beta(self, securities: np.ndarray) -> np.ndarray:
        return rolling.rolling_beta(self._returns(securities), self._market.ibovespa.returns, beta.WINDOW_DAYS)

    def _weighting_beta(self, securities: np.ndarray) -> np.ndarray:
        return rolling.rolling_mean(self.beta.of(securities), beta.WEIGHTING_MEAN_DAYS)

    def _selection_beta(self, securities: np.ndarray) -> np.ndarray:
        return rolling.rolling_mean(self.beta.of(securities), beta.SELECTION_MEAN_DAYS)

    def _volatility(self, securities: np.ndarray) -> np.ndarray:
        return rolling.rolling_volatility(self._returns(securities), self._around_mean)
