"""From the third cut-off on, the portfolio is fixed. Only corporate events and prices still move the forecast."""

from dataclasses import replace

import numpy as np

from carteira.forecasting.forecast import Chances
from carteira.forecasting.simulation import Scenarios
from carteira.indices import holdings
from carteira.indices.composition import Composition
from carteira.indices.cutoff import Cutoff
from carteira.indices.final_portfolio import carry_to_start
from carteira.indices.holdings import HoldingEvent, Succession


def carried_portfolio(preview: Composition, life_events: list[HoldingEvent], tonight: Cutoff) -> Composition:
    """The third preview's quantities after the events known tonight, weighed at tonight's closes."""
    carried = carry_to_start(preview, life_events, known_through=tonight.row)
    value = carried.quantity * tonight.close
    return replace(carried, cutoff=tonight, weight=value / np.nansum(value))


def carried_chances(
    scenarios: Scenarios, preview: Composition, carried: Composition, life_events: list[HoldingEvent]
) -> Chances:
    market = preview.cutoff.market
    cutoff_row = preview.cutoff.row
    row = carried.cutoff.row
    events = holdings.between(life_events, cutoff_row + 1, row + 1)

    still_there = holdings.units_after(market, market.mask(scenarios.securities).astype(float), events) > 0
    shares_now = market.prices.carry(np.ones(market.count), cutoff_row, row)
    growth = np.where(still_there, shares_now * carried.cutoff.close / preview.cutoff.close, 0)
    weights = scenarios.weights * growth[scenarios.securities]
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    chances = Chances.of(replace(scenarios, members=weights > 0, weights=weights), market.count)

    at_the_cutoff = Chances.of(scenarios, market.count)
    for event in events:
        if isinstance(event, Succession) and preview.included[event.security] and carried.included[event.successor]:
            _inherit(chances, event.successor, at_the_cutoff.probability[event.security], carried)
    return chances


def _inherit(chances: Chances, successor: int, probability: float, carried: Composition) -> None:
    """An asset that is received for a member is as likely as that member, and has no range of its own."""
    weight = carried.weight[successor]
    chances.probability[successor] = max(chances.probability[successor], probability)
    chances.weight_low[successor] = weight
    chances.weight_high[successor] = weight
    chances.expected_weight[successor] = np.nan_to_num(weight) * chances.probability[successor]
