"""What `indices.selection.Selection` is for one cut-off, for many scenarios at once."""

from typing import Protocol

import numpy as np

from carteira.forecasting.scenario_measures import ScenarioMeasures
from carteira.indices.composition import Composition
from carteira.indices.selection import Pool, Selection
from carteira.indices.steps.base import Screen


class Universes(Protocol):
    """Other indices. A mask has one row for each scenario, and one column for each security of the market."""

    def members(self, index_code: str) -> np.ndarray: ...

    def behind_a_unit(self, index_code: str) -> np.ndarray: ...


class ScenarioSelection:
    """Arrays have one row for each scenario, and one column for each candidate."""

    def __init__(
        self,
        tonight: Selection,
        expected: Composition,
        measures: ScenarioMeasures,
        universes: Universes,
        scenarios: int,
    ) -> None:
        self.tonight = tonight  # for what is the same in every scenario
        self.expected = expected
        self.measures = measures
        self.universes = universes
        self.securities = np.flatnonzero(tonight.candidates)
        self.company = tonight.cutoff.company[self.securities]
        self.incumbent = tonight.incumbent[self.securities]

        everyone = np.ones((scenarios, len(self.securities)), dtype=bool)
        self.remaining = everyone
        self.eligible = everyone
        self.counted = everyone
        self.forgiven = ~everyone
        self.behind_a_unit = ~everyone

    def pool(self, name: Pool) -> np.ndarray:
        return {"remaining": self.remaining, "eligible": self.eligible, "counted": self.counted}[name]

    def keep(self, passed: np.ndarray) -> None:
        self.remaining = self.remaining & passed

    def screen(self, step: Screen, passed: np.ndarray) -> None:
        """As `Screen.require`: a member may fail one forgivable test and stay."""
        if step.forgivable:
            forgiven = self.remaining & ~passed & self.incumbent & ~self.forgiven
            self.forgiven = self.forgiven | forgiven
            passed = passed | forgiven
        self.keep(passed)

    def largest_of_company(self, value: np.ndarray, among: np.ndarray) -> np.ndarray:
        """In each scenario, a mask of each company's class with the largest value, out of those in `among`."""
        contested = np.where(among, np.nan_to_num(value), -np.inf)
        largest = among.copy()
        for classes in self.companies_with_several_classes(among):
            winner = classes[contested[:, classes].argmax(axis=1)]
            largest[:, classes] &= classes == winner[:, None]
        return largest

    def any_of_company(self, mask: np.ndarray) -> np.ndarray:
        """In each scenario, the classes of every company that has one in `mask`."""
        result = np.zeros_like(mask)
        for company in np.unique(self.company[mask.any(axis=0)]):
            classes = self.company == company
            result[:, classes] = mask[:, classes].any(axis=1, keepdims=True)
        return result

    def companies_with_several_classes(self, among: np.ndarray) -> list[np.ndarray]:
        """The columns of each, out of those that the mask `among` has in some scenario."""
        ever = among.any(axis=0)
        companies, classes = np.unique(self.company[ever], return_counts=True)
        return [np.flatnonzero(ever & (self.company == company)) for company in companies[classes > 1]]
