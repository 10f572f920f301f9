"""What `Ranked.rank` gives for one cut-off, for many scenarios at once."""

import numpy as np

from carteira.forecasting.scenario_selection import ScenarioSelection
from carteira.indices.steps.ranking import Ranked


class ScenarioRanking:
    def __init__(self, step: Ranked, selection: ScenarioSelection) -> None:
        self._keeps_inside = step.keep == "inside"
        correction = selection.expected.corrections.get(step.measure)
        value = selection.measures[step.measure]
        if correction is not None:
            value = value * correction[selection.securities]
        pool = selection.pool(step.among)
        entrants = selection.largest_of_company(value, pool) if step.per == "company" else pool
        self.size = entrants.sum(axis=1)

        # Only those that enter in some scenario are sorted, from the order of their tickers, which settles ties.
        columns = np.flatnonzero(entrants.any(axis=0))
        tickers = selection.tonight.cutoff.tickers[selection.securities[columns]]
        columns = columns[np.argsort(tickers.astype(str), kind="stable")]
        value = np.where(entrants, value, np.nan)[:, columns]
        best_first = np.argsort(-value if step.order == "highest" else value, axis=1, kind="stable")
        self._ordered = np.take_along_axis(value, best_first, axis=1)  # NaN comes last

        places = np.where(np.isnan(self._ordered), 0, np.arange(1, len(columns) + 1))
        self._place = np.zeros(pool.shape, dtype=int)
        np.put_along_axis(self._place, columns[best_first], places, axis=1)
        if step.per == "company":
            for classes in selection.companies_with_several_classes(pool):
                self._place[:, classes] = self._place[:, classes].sum(axis=1, keepdims=True) * pool[:, classes]

    def places_that_make_up(self, share: float) -> np.ndarray:
        """As one column. The asset that crosses the share is inside."""
        values = np.nan_to_num(self._ordered)
        sum_before = np.cumsum(values, axis=1) - values
        inside = (sum_before < share * values.sum(axis=1, keepdims=True)) & (values > 0)
        return inside.sum(axis=1, keepdims=True)

    def passes(self, last_place: np.ndarray) -> np.ndarray:
        inside = (self._place > 0) & (self._place <= last_place)
        return inside if self._keeps_inside else ~inside
