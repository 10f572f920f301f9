"""The steps that choose an index's members, applied to every scenario at once.

Running the steps of `indices/steps` once for each scenario would take a minute a day. These give the same members, and
a property test holds them to that. A step without a function here gives tonight's verdict in every scenario.
"""

from functools import singledispatch

import numpy as np

from carteira.forecasting.scenario_ranking import ScenarioRanking
from carteira.forecasting.scenario_selection import ScenarioSelection
from carteira.indices.steps.base import Step
from carteira.indices.steps.preparation import CountFromHere, DividendScore
from carteira.indices.steps.ranking import Cumulative, Ranked, Top
from carteira.indices.steps.screens import NoPennyStock, Presence, Threshold, reaches
from carteira.indices.steps.share_classes import OnePerCompany, UnitOrShares
from carteira.indices.steps.universe import Eligible, FollowSpinOffs, MemberOf, recent_spin_offs
from carteira.market.instruments import Instrument
from carteira.metrics.declared.liquidity import PENNY_PRICE
from carteira.metrics.formulas.dividend_score import dividend_score


@singledispatch
def apply_to_scenarios(step: Step, selection: ScenarioSelection) -> None:
    _keep_tonights_verdict(step, selection)


def _keep_tonights_verdict(step: Step, selection: ScenarioSelection) -> None:
    tonight = selection.tonight
    tonight.remaining = tonight.candidates
    step.apply(tonight)
    selection.keep(tonight.remaining[selection.securities])


@apply_to_scenarios.register
def _eligible(step: Eligible, selection: ScenarioSelection) -> None:
    _keep_tonights_verdict(step, selection)
    selection.eligible = selection.remaining


@apply_to_scenarios.register
def _member_of(step: MemberOf, selection: ScenarioSelection) -> None:
    members = selection.universes.members(step.index)
    if step.before_unit_rule:
        members = members | selection.universes.behind_a_unit(step.index)
    selection.keep(members[:, selection.securities])


@apply_to_scenarios.register
def _follow_spin_offs(step: FollowSpinOffs, selection: ScenarioSelection) -> None:
    added = np.zeros_like(selection.remaining)
    for spin_off in recent_spin_offs(selection.tonight.cutoff):
        parent_is_in = selection.remaining[:, selection.securities == spin_off.old].any(axis=1, keepdims=True)
        added |= parent_is_in & (selection.securities == spin_off.new)
    selection.remaining = selection.remaining | (added & selection.eligible)


@apply_to_scenarios.register
def _one_per_company(step: OnePerCompany, selection: ScenarioSelection) -> None:
    selection.keep(selection.largest_of_company(selection.measures[step.by], selection.remaining))


@apply_to_scenarios.register
def _unit_or_shares(step: UnitOrShares, selection: ScenarioSelection) -> None:
    cutoff = selection.tonight.cutoff
    rivals = selection.pool(step.among) & cutoff.trading[selection.securities]
    is_unit = cutoff.market.instruments[selection.securities] == Instrument.UNIT
    company_has_a_unit = selection.any_of_company(rivals & is_unit)
    most_liquid = selection.largest_of_company(selection.measures["negotiability"], rivals & company_has_a_unit)
    selection.behind_a_unit = selection.remaining & company_has_a_unit & ~most_liquid
    selection.keep(~selection.behind_a_unit)


@apply_to_scenarios.register
def _threshold(step: Threshold, selection: ScenarioSelection) -> None:
    passed = step.passes(selection.measures[step.measure])
    selection.screen(step, passed | selection.incumbent if step.newcomers_only else passed)


@apply_to_scenarios.register
def _presence(step: Presence, selection: ScenarioSelection) -> None:
    may_count_from_listing = step.may_count_from_listing(selection.tonight.cutoff)[selection.securities]
    since_listing = selection.measures["presence_since_listing"] * may_count_from_listing
    selection.screen(step, reaches(np.maximum(selection.measures["presence"], since_listing), step.at_least))


@apply_to_scenarios.register
def _no_penny_stock(step: NoPennyStock, selection: ScenarioSelection) -> None:
    selection.screen(step, reaches(selection.measures["average_price"], PENNY_PRICE))


@apply_to_scenarios.register
def _count_from_here(step: CountFromHere, selection: ScenarioSelection) -> None:
    selection.counted = selection.remaining


@apply_to_scenarios.register
def _dividend_score(step: DividendScore, selection: ScenarioSelection) -> None:
    measures = selection.measures
    terms = [measures["dymp"], measures["recurrence"], measures["dividend_cv"]]
    by_scenario = zip(*terms, selection.remaining, strict=True)
    measures["dividend_score"] = np.array([dividend_score(*scenario) for scenario in by_scenario])


@apply_to_scenarios.register
def _top(step: Top, selection: ScenarioSelection) -> None:
    ranking = ScenarioRanking(step, selection)
    sizes = ranking.size if step.fraction_of == "pool" else selection.pool(step.fraction_of).sum(axis=1)

    def last_places(count: int | None, fraction: float | None) -> np.ndarray:
        places = [step.places_of(fraction, size) if fraction else count for size in sizes.tolist()]
        return np.array(places)[:, None]

    last_place = last_places(step.count, step.fraction)
    if step.stay_count or step.stay_fraction:
        last_to_stay = last_places(step.stay_count, step.stay_fraction)
        last_place = np.where(_incumbents(step, selection), last_to_stay, last_place)
    selection.screen(step, ranking.passes(last_place))


@apply_to_scenarios.register
def _cumulative(step: Cumulative, selection: ScenarioSelection) -> None:
    ranking = ScenarioRanking(step, selection)
    last_place = ranking.places_that_make_up(step.share)
    if step.members_only:
        selection.screen(step, ranking.passes(last_place) | ~selection.incumbent)
        return
    if step.stay_share:
        last_place = np.where(_incumbents(step, selection), ranking.places_that_make_up(step.stay_share), last_place)
    selection.screen(step, ranking.passes(last_place))


def _incumbents(step: Ranked, selection: ScenarioSelection) -> np.ndarray:
    return step.incumbents(selection.tonight)[selection.securities]
