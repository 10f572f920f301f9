"""An index's measures in every scenario, as B3 might see them: the simulated future, and our own error on top."""

import numpy as np

from carteira.forecasting import assumptions
from carteira.forecasting.outlook import Outlook
from carteira.forecasting.projections.returns import DrawnDays
from carteira.indices.selection import Selection
from carteira.indices.vocabulary import SIZE
from carteira.metrics.catalogue import names_in
from carteira.metrics.metric import Family

_LIQUIDITY = names_in(Family.LIQUIDITY)


class ScenarioMeasures:
    """`measures[name]` has one row for each scenario and one column for each of the index's candidates."""

    def __init__(self, outlook: Outlook, tonight: Selection) -> None:
        """`tonight` gives the measures that are not simulated."""
        self._outlook = outlook
        self._tonight = tonight
        self._horizon = outlook.horizon(tonight.candidates)
        self._values: dict[str, np.ndarray] = {}

    def __getitem__(self, name: str) -> np.ndarray:
        return self.at_the_cutoff(name)

    def __setitem__(self, name: str, values: np.ndarray) -> None:
        self._values[name] = values

    def at_the_cutoff(self, name: str) -> np.ndarray:
        if name not in self._values:
            values = self._ours(name) * self._error_factors(name)
            self._values[name] = np.broadcast_to(values, self._horizon.shape)
        return self._values[name]

    def at_tonights_closes(self, name: str) -> np.ndarray:
        """The same, but market values have not moved with the scenario's prices."""
        if name not in SIZE:
            return self[name]
        values = self._tonight.measures[name][self._tonight.candidates]
        return np.broadcast_to(values * self._error_factors(name), self._horizon.shape)

    def _ours(self, name: str) -> np.ndarray:
        lookup = self._tonight.measures
        candidates = self._tonight.candidates
        simulated = self._outlook.simulated(name, candidates, lookup.timing)
        if simulated is not None:
            return simulated
        values = lookup[name][candidates]
        if name in SIZE and self._prices_can_move(name):
            return values * self._horizon.once(DrawnDays).price_factors
        return values

    def _prices_can_move(self, name: str) -> bool:
        on_second_preview = name == "company_value" and self._tonight.measures.timing.company_value_on_second_preview
        is_already_fixed = on_second_preview and self._tonight.cutoff.second_preview is not None
        return self._horizon.days_left > 0 and not is_already_fixed

    def _error_factors(self, name: str) -> np.ndarray | float:
        if name not in assumptions.OWN_ERROR:
            return 1.0
        spread: np.ndarray | float = assumptions.OWN_ERROR[name]
        if name == "free_float_value":
            floats = self._tonight.cutoff.floats.for_index(self._tonight.index_code)
            spread = np.where(floats.is_guess[self._tonight.candidates], assumptions.GUESSED_FLOAT_ERROR, spread)
        # Cross trades are the cause of every error in liquidity, so those errors go together.
        cause = "liquidity" if name in _LIQUIDITY else name
        return np.exp(spread * self._horizon.normal(f"error of {cause}"))
