"""Makes one evening's forecasts, with nothing that was unknown on that evening."""

from dataclasses import dataclass
from datetime import date

from carteira.calendar import Rebalance
from carteira.forecasting.after_the_cutoff import carried_chances, carried_portfolio
from carteira.forecasting.forecast import Chances, Forecast
from carteira.forecasting.outlook import ExpectedCutoff, Outlook
from carteira.forecasting.simulation import Simulation
from carteira.forecasting.tipping_points import tipping_points
from carteira.indices.composer import Composer
from carteira.indices.cutoff import Cutoff, require_quotes


@dataclass(frozen=True)
class _Target:
    """A third preview, with the work that all the indices of its calendar share."""

    cutoff: Cutoff
    outlook: Outlook
    simulation: Simulation


class Forecaster:
    def __init__(self, composer: Composer, day: date) -> None:
        market = composer.market
        self._market = market
        self._day = market.schedule.days.on_or_before(day)
        self._official = market.official.out_by(self._day, market.schedule.period_of(self._day))
        self._composer = composer.knowing_only(self._official)
        self._targets: dict[Rebalance, _Target] = {}

    def forecast(self, index_code: str) -> Forecast:
        """Raises MissingInputError if the index cannot be computed."""
        require_quotes(self._market, self._day)
        composer = self._composer
        schedule = composer.schedule(index_code)
        period = schedule.shift(schedule.period_of(self._day), 1)
        preview = schedule.stage(period, "preview3")
        target = self._target(preview)
        expected = composer.compose_at(index_code, target.cutoff)
        definition = composer.definitions[index_code]
        chances = Chances.unknown(self._market.count)

        if self._day < preview.cutoff_date:
            if not definition.has_private_list:
                chances = Chances.of(target.simulation.of(index_code), self._market.count)
            return Forecast(expected, preview.cutoff_date, chances, tipping_points(expected, target.outlook))

        tonight = Cutoff(composer.measures, self._official, period, "preview3", self._day)
        carried = carried_portfolio(expected, composer.life_events, tonight)
        if not definition.has_private_list:
            chances = carried_chances(target.simulation.of(index_code), expected, carried, composer.life_events)
        return Forecast(carried, preview.cutoff_date, chances, tipping_points={})

    def _target(self, preview: Rebalance) -> _Target:
        if preview not in self._targets:
            measures = self._composer.measures
            last_day = min(self._day, preview.cutoff_date)
            require_quotes(self._market, last_day)
            outlook = Outlook(measures, self._market.panel.row(last_day), preview.cutoff_date)
            cutoff = ExpectedCutoff(measures, self._official, preview.period, last_day, outlook)
            self._targets[preview] = _Target(cutoff, outlook, Simulation(self._composer, cutoff, outlook))
        return self._targets[preview]
