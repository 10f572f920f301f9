"""Resolves the loaded rows into a Market: identities first, then events, then prices."""

import pandas as pd

from carteira.calendar import Schedule
from carteira.market.adjustments import compute_adjustments, flag_impossible
from carteira.market.cash import merge_cash
from carteira.market.flags import Flag
from carteira.market.handouts import flag_unvalued
from carteira.market.identity import Identity
from carteira.market.inputs import MarketInputs
from carteira.market.instruments import with_instruments
from carteira.market.kinds import Source
from carteira.market.market import Market
from carteira.market.missing_events import ExDays, MarketSoFar, find_missing_events
from carteira.market.official import FUND_INDICES, OfficialPortfolios
from carteira.market.panel import Panel
from carteira.market.panel_building import build_panel
from carteira.market.plausibility import find_implausible
from carteira.market.prices import Prices
from carteira.market.quotes import Quotes
from carteira.market.share_events import merge_share_events
from carteira.market.stale_history import find_stale_histories
from carteira.market.stops import find_stops, flag_stops
from carteira.market.ticker_changes.gathering import gather_changes
from carteira.market.ticker_changes.spans import Spans
from carteira.settings import MarketSettings


def build_market(inputs: MarketInputs, schedule: Schedule, settings: MarketSettings | None = None) -> Market:
    settings = settings or MarketSettings()
    identity, panel, flags = _resolve_quotes(inputs, schedule, settings)
    official = OfficialPortfolios.resolve(inputs.portfolios, identity)

    # The events that the sources list.
    cash, cash_flags = merge_cash(inputs.cash_events, identity, panel, schedule.days.business_days)
    listed = merge_share_events(inputs.share_events, inputs.handouts, identity, panel)
    share_events = listed.rows
    adjustments = compute_adjustments(panel, identity, cash, share_events)
    flags += cash_flags + listed.flags

    # Less those that the prices contradict.
    implausible = find_implausible(panel, adjustments, cash, share_events, settings.trusted_events)
    if implausible.flags:
        cash = cash.drop(implausible.cash)
        share_events = share_events.drop(implausible.share_events)
        adjustments = compute_adjustments(panel, identity, cash, share_events)
    flags += implausible.flags

    # With those that the quotes reveal.
    prices = Prices(panel, adjustments)
    settled = _settled_by_user(inputs, identity, panel)
    unvalued = _ex_days(listed.unvalued, panel)
    detected, detections = find_missing_events(
        MarketSoFar(schedule, panel, identity, prices, official, settled, unvalued)
    )
    if len(detected):
        share_events = pd.concat([share_events, detected], ignore_index=True)
        adjustments = compute_adjustments(panel, identity, cash, share_events)
        del prices  # so that two sets of matrices are never in memory together
        prices = Prices(panel, adjustments)
    flags += detections

    stops = find_stops(panel, identity, share_events, inputs.ticker_changes, listed.absorbed)
    flags += flag_unvalued(listed.unvalued, detections)
    flags += flag_impossible(adjustments, identity, panel)
    flags += find_stale_histories(panel, identity, cash)
    flags += flag_stops(stops, panel)
    return Market(
        schedule, inputs.without_quotes(), identity, panel, prices, cash, share_events, official, stops, flags
    )


def _resolve_quotes(
    inputs: MarketInputs, schedule: Schedule, settings: MarketSettings
) -> tuple[Identity, Panel, list[Flag]]:
    quotes = Quotes(inputs.quotes)
    in_fund_indices = inputs.portfolios.ticker[inputs.portfolios.index_code.isin(FUND_INDICES)]
    codes = with_instruments(inputs.codes, in_fund_indices.unique())
    changes, flags = gather_changes(inputs, Spans(quotes, codes, schedule), settings.known_changes_until)
    identity = Identity(quotes, codes, changes)
    return identity, build_panel(quotes, identity, schedule.days), flags


def _settled_by_user(inputs: MarketInputs, identity: Identity, panel: Panel) -> ExDays:
    """Days on which a user's row says what happened to the shares, even that nothing did."""
    cancelled = inputs.cash_events[inputs.cash_events.amount == 0]
    rows = pd.concat([inputs.share_events, inputs.handouts, cancelled])
    return _ex_days(identity.locate(rows[rows.source == Source.USER]), panel)


def _ex_days(events: pd.DataFrame, panel: Panel) -> ExDays:
    return set(zip(panel.ex_rows(events.last_cum_date), events.security, strict=True))
