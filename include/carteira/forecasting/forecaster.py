"""Makes one evening's forecasts."""

from dataclasses import dataclass
from datetime import date

from carteira.calendar import Rebalance
from carteira.forecasting.after_the_cutoff import carried_portfolio, carried_scenarios
from carteira.forecasting.forecast import Chances, Forecast
from carteira.forecasting.outlook import ExpectedCutoff, Outlook
from carteira.forecasting.simulation import Simulation
from carteira.forecasting.tipping_points import tipping_points
from carteira.indices.composer import Composer
from carteira.indices.cutoff import Cutoff, require_quotes


@dataclass(frozen=True)
class _Target:
    """A third preview, with the work that all the indices of its calendar share."""

    composer: Composer
    cutoff: Cutoff
    outlook: Outlook
    simulation: Simulation


class Forecaster:
    def __init__(self, composer: Composer, day: date) -> None:
        self._composer = composer
        self._market = composer.market
        self._day = self._market.schedule.days.on_or_before(day)
        self._targets: dict[Rebalance, _Target] = {}

    def forecast(self, index_code: str) -> Forecast:
        """Raises MissingInputError if the index cannot be computed."""
        require_quotes(self._market, self._day)
        schedule = self._composer.schedule(index_code)
        next_period = schedule.shift(schedule.period_of(self._day), 1)
        preview = schedule.stage(next_period, "preview3")
        if preview not in self._targets:
            self._targets[preview] = self._target(preview)
        if self._day < preview.cutoff_date:
            return self._before_the_cutoff(index_code, preview)
        return self._from_the_cutoff_on(index_code, preview)

    def _target(self, preview: Rebalance) -> _Target:
        """Before the cut-off it reads only what B3 had published by that evening; after it, what the preview reads."""
        market = self._market
        composer = self._composer
        official = market.official
        if self._day < preview.cutoff_date:
            official = official.out_by(self._day, market.schedule.period_of(self._day))
            composer = composer.knowing_only(official)
        last_day = min(self._day, preview.cutoff_date)
        require_quotes(market, last_day)
        outlook = Outlook(composer.measures, market.panel.row(last_day), preview.cutoff_date)
        cutoff = ExpectedCutoff(composer.measures, official, preview.period, last_day, outlook)
        return _Target(composer, cutoff, outlook, Simulation(composer, cutoff, outlook))

    def _before_the_cutoff(self, index_code: str, preview: Rebalance) -> Forecast:
        target = self._targets[preview]
        expected = target.composer.compose_at(index_code, target.cutoff)
        chances = Chances.unknown(self._market.count)
        if self._goes_by_rule(index_code):
            chances = Chances.of(target.simulation.of(index_code), self._market.count)
        points = tipping_points(expected, chances.probability, target.outlook)
        return Forecast(expected, preview.cutoff_date, chances.widened_to(expected.weight), points)

    def _from_the_cutoff_on(self, index_code: str, preview: Rebalance) -> Forecast:
        target = self._targets[preview]
        events = self._composer.life_events
        fixed = target.composer.compose_at(index_code, target.cutoff)
        tonight = Cutoff(self._composer.measures, target.cutoff.official, preview.period, preview.stage, self._day)
        incumbents = self._composer.outgoing(index_code, tonight).members
        carried = carried_portfolio(fixed, events, tonight, incumbents)
        chances = Chances.unknown(self._market.count)
        if self._goes_by_rule(index_code):
            scenarios = carried_scenarios(target.simulation.of(index_code), fixed, carried, events)
            chances = Chances.of(scenarios, self._market.count)
        return Forecast(carried, preview.cutoff_date, chances.widened_to(carried.weight), tipping_points={})

    def _goes_by_rule(self, index_code: str) -> bool:
        return not self._composer.definitions[index_code].has_private_list
