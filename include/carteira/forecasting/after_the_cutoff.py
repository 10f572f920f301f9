"""From the third cut-off on, the portfolio is fixed. Only corporate events and prices still move the forecast."""

from dataclasses import replace

import numpy as np

from carteira.forecasting.simulation import Scenarios
from carteira.indices import holdings
from carteira.indices.composition import Composition
from carteira.indices.cutoff import Cutoff
from carteira.indices.final_portfolio import carry_to_start
from carteira.indices.holdings import HoldingEvent
from carteira.metrics.formulas.ratio import ratio


def carried_portfolio(
    preview: Composition, life_events: list[HoldingEvent], tonight: Cutoff, incumbents: np.ndarray
) -> Composition:
    """The third preview's quantities after the events known tonight, weighed at tonight's closes."""
    carried = carry_to_start(preview, life_events, known_through=tonight.row)
    value = carried.quantity * tonight.close
    return replace(carried, cutoff=tonight, incumbent=incumbents, weight=value / np.nansum(value))


def carried_scenarios(
    scenarios: Scenarios, preview: Composition, carried: Composition, life_events: list[HoldingEvent]
) -> Scenarios:
    """Each scenario's portfolio goes through the same events and prices."""
    market = preview.cutoff.market
    cutoff_row = preview.cutoff.row
    row = carried.cutoff.row
    worth_of_a_unit_then = holdings.shares_per_unit(market, cutoff_row) * preview.cutoff.close
    worth_of_a_unit_now = holdings.shares_per_unit(market, row) * np.nan_to_num(carried.cutoff.close)

    units = np.zeros((len(scenarios.weights), market.count))
    units[:, scenarios.securities] = scenarios.weights / worth_of_a_unit_then[scenarios.securities]
    events = holdings.between(life_events, cutoff_row + 1, row + 1)
    if any(carried.candidates[event.security] for event in events):
        units = np.array([holdings.units_after(market, of_one_scenario, events) for of_one_scenario in units])

    securities = np.flatnonzero(carried.candidates)
    values = units[:, securities] * worth_of_a_unit_now[securities]
    weights = ratio(values, values.sum(axis=1, keepdims=True))
    return Scenarios(securities, members=units[:, securities] > 0, weights=weights, weights_tonight=weights)
