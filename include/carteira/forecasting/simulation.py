"""Runs each index's rules on every scenario. One built on another takes that one's members of the same scenario."""

from dataclasses import dataclass

import numpy as np

from carteira.forecasting import assumptions
from carteira.forecasting.outlook import Outlook
from carteira.forecasting.scenario_measures import ScenarioMeasures
from carteira.forecasting.scenario_selection import ScenarioSelection
from carteira.forecasting.scenario_steps import apply_to_scenarios
from carteira.forecasting.scenario_weights import weigh_scenarios
from carteira.indices.composer import Composer
from carteira.indices.composition import Composition
from carteira.indices.cutoff import Cutoff
from carteira.indices.definition import Definition
from carteira.indices.selection import Selection
from carteira.indices.steps.ranking import Ranked
from carteira.indices.vocabulary import SIZE
from carteira.metrics.catalogue import names_in
from carteira.metrics.metric import Family

# The Smart indices rank by measures that we match exactly. These we do not.
_INEXACT_MEASURES = names_in(Family.LIQUIDITY, Family.YIELD) | {"company_value"}


@dataclass(frozen=True)
class Scenarios:
    """Of one index. Arrays have one row for each scenario, and one column for each of `securities`."""

    securities: np.ndarray
    members: np.ndarray
    weights: np.ndarray  # at the scenario's prices on the cut-off
    weights_tonight: np.ndarray  # if prices stay as they are


def _ranks_by_inexact_measure(definition: Definition) -> bool:
    return any(isinstance(step, Ranked) and step.measure in _INEXACT_MEASURES for step in definition.steps)


class Simulation:
    """Also answers the steps' questions about other indices: see `scenario_selection.Universes`."""

    def __init__(self, composer: Composer, cutoff: Cutoff, outlook: Outlook) -> None:
        self._composer = composer
        self._cutoff = cutoff
        self._outlook = outlook
        self._scenarios: dict[str, Scenarios] = {}
        self._behind_a_unit: dict[str, np.ndarray] = {}
        self._members: dict[str, np.ndarray] = {}

    def of(self, index_code: str) -> Scenarios:
        if index_code not in self._scenarios:
            self._scenarios[index_code] = self._run(index_code)
        return self._scenarios[index_code]

    def members(self, index_code: str) -> np.ndarray:
        """As `Composer.universe`: B3's members when they are stored, else ours of each scenario."""
        cutoff = self._cutoff
        if index_code not in self._members:
            published = cutoff.official.for_stage(index_code, cutoff.period, cutoff.stage)
            if published:
                members = np.tile(cutoff.market.mask(published.securities), (assumptions.SCENARIOS, 1))
            else:
                ours = self.of(index_code)
                members = self._of_whole_market(ours.securities, ours.members)
            self._members[index_code] = members
        return self._members[index_code]

    def behind_a_unit(self, index_code: str) -> np.ndarray:
        securities = self.of(index_code).securities
        return self._of_whole_market(securities, self._behind_a_unit[index_code])

    def _of_whole_market(self, securities: np.ndarray, of_those: np.ndarray) -> np.ndarray:
        whole = np.zeros((assumptions.SCENARIOS, self._cutoff.market.count), dtype=bool)
        whole[:, securities] = of_those
        return whole

    def _run(self, index_code: str) -> Scenarios:
        definition = self._composer.definitions[index_code]
        period = self._cutoff.period
        expected = self._composer.compose_at(index_code, self._cutoff)
        tonight = Selection(index_code, self._cutoff, self._composer, expected.candidates)
        tonight.incumbent = expected.incumbent
        measures = ScenarioMeasures(self._outlook, tonight)
        selection = ScenarioSelection(tonight, expected, measures, self, assumptions.SCENARIOS)

        for step in definition.choosing_steps(period):
            apply_to_scenarios(step, selection)
        if _ranks_by_inexact_measure(definition):
            self._undo_false_changes(expected, selection)
        self._follow_b3(expected, selection)
        weighing_steps = definition.weighing_steps(period)
        weights = weigh_scenarios(weighing_steps, selection, measures.at_the_cutoff)
        weights_tonight = weights
        if definition.weighting_measures & SIZE:
            weights_tonight = weigh_scenarios(weighing_steps, selection, measures.at_tonights_closes)
        self._behind_a_unit[index_code] = selection.behind_a_unit
        return Scenarios(selection.securities, selection.remaining, weights, weights_tonight)

    def _undo_false_changes(self, expected: Composition, selection: ScenarioSelection) -> None:
        """Some of our errors are far from any threshold. In those scenarios the asset stays as it is now."""
        chance = np.where(
            self._was_wrong_last_time(expected)[selection.securities],
            assumptions.CHANCE_OF_A_REPEATED_FALSE_CHANGE,
            assumptions.CHANCE_OF_A_FALSE_CHANGE,
        )
        is_false = self._outlook.horizon(expected.candidates).happens("false change", chance)
        as_it_is_now = selection.incumbent & selection.eligible
        selection.remaining = np.where(is_false, as_it_is_now, selection.remaining)

    def _was_wrong_last_time(self, expected: Composition) -> np.ndarray:
        """Where our last final portfolio differs from B3's. It cannot if B3's is not stored."""
        market = self._cutoff.market
        code = expected.index_code
        if self._composer.definitions[code].portfolios_remembered:
            return market.mask([])  # its rankings have already learned from that portfolio
        ours = self._composer.final_members(code, self._composer.schedule(code).period_of(self._cutoff.day))
        if ours is None:
            return market.mask([])
        return market.mask(ours) != expected.incumbent

    def _follow_b3(self, expected: Composition, selection: ScenarioSelection) -> None:
        """Where B3's last preview went against our rule for no known reason, it mostly does so again."""
        horizon = self._outlook.horizon(expected.candidates)
        followed = expected.follows_preview[selection.securities]
        holds = followed & horizon.happens("preview holds", assumptions.CHANCE_THAT_A_PREVIEW_HOLDS)
        selection.remaining = np.where(holds, expected.included[selection.securities], selection.remaining)
