"""Resolves the loaded rows into a Market: identities first, then events, then prices."""

import pandas as pd

from carteira.calendar import Schedule
from carteira.market.cash import locate, merge_cash
from carteira.market.flags import Flag, handout_line
from carteira.market.identity import Identity
from carteira.market.inputs import MarketInputs
from carteira.market.instruments import describe
from carteira.market.market import Market
from carteira.market.missing_events import Evidence, find_missing_events
from carteira.market.official import OfficialPortfolios
from carteira.market.panel import Panel, build_panel
from carteira.market.plausibility import hold_implausible
from carteira.market.prices import Prices, build_prices
from carteira.market.share_events import merge_share_events
from carteira.market.spans import Spans
from carteira.market.stale_history import find_stale_histories
from carteira.market.stops import find_stops, flag_stops
from carteira.market.ticker_changes import gather_changes
from carteira.settings import MarketSettings


def build_market(inputs: MarketInputs, schedule: Schedule, settings: MarketSettings | None = None) -> Market:
    settings = settings or MarketSettings()
    business_days = schedule.days.business_days
    in_fund_indices = inputs.portfolios.ticker[inputs.portfolios.index_code.isin(("IFIX", "IFIL"))]
    codes = describe(inputs.codes, in_fund_indices.unique())
    changes, flags = gather_changes(inputs, Spans(inputs.quotes, codes, schedule), settings.known_changes_until)
    identity = Identity(inputs.quotes, codes, changes)
    panel = build_panel(inputs.quotes, identity, schedule.days)
    official = OfficialPortfolios.resolve(inputs.portfolios, identity)
    cash, unknown_cash = merge_cash(inputs.cash_events, identity, panel, business_days)
    listed = merge_share_events(inputs.share_events, inputs.handouts, identity, panel)
    share_events = listed.rows
    prices = build_prices(panel, identity, cash, share_events)

    held = hold_implausible(panel, prices, cash, share_events, settings.trusted_events)
    if held.flags:
        cash = cash.drop(held.cash)
        share_events = share_events.drop(held.share_events)
        prices = build_prices(panel, identity, cash, share_events)

    settled = _settled(inputs, identity, panel)
    evidence = Evidence(schedule, panel, identity, prices, official, settled, _ex_days(listed.unvalued, panel))
    detected, signs = find_missing_events(evidence)
    if len(detected):
        share_events = pd.concat([share_events, detected], ignore_index=True)
        prices = build_prices(panel, identity, cash, share_events)

    stops = find_stops(panel, identity, share_events, inputs.ticker_changes, listed.absorbed)
    flags += unknown_cash + listed.flags + held.flags + signs
    flags += _unvalued(listed.unvalued, signs) + _impossible(prices, identity, panel)
    flags += find_stale_histories(panel, identity, cash) + flag_stops(stops, panel)
    return Market(schedule, inputs, identity, panel, prices, cash, share_events, official, stops, flags)


def _ex_days(events: pd.DataFrame, panel: Panel) -> set[tuple[int, int]]:
    return set(zip(panel.rows(events.last_cum_date) + 1, events.security, strict=True))


def _unvalued(handouts: pd.DataFrame, signs: list[Flag]) -> list[Flag]:
    """Those that the opening price could not value either."""
    valued = {(flag.ticker, flag.last_cum_date) for flag in signs if flag.applied}
    flags = []
    for row in handouts.itertuples():
        day = row.last_cum_date.date()
        if (row.ticker, day) not in valued:
            evidence = f"B3 lists a {row.kind} that hands out an asset with no usable price; not used"
            flags.append(Flag(row.ticker, day, "handout", evidence, handout_line(row.ticker, day, row.kind, "VALUE")))
    return flags


def _settled(inputs: MarketInputs, identity: Identity, panel: Panel) -> set[tuple[int, int]]:
    """Days on which a user's row says what happened to the shares, even that nothing did."""
    cancelled = inputs.cash_events[inputs.cash_events.amount == 0]
    rows = locate(pd.concat([inputs.share_events, inputs.handouts, cancelled]).query("source == 'user'"), identity)
    return _ex_days(rows, panel)


def _impossible(prices: Prices, identity: Identity, panel: Panel) -> list[Flag]:
    events = prices.impossible
    days = panel.days[events.row.to_numpy() - 1]
    return [
        Flag(
            ticker,
            day.item(),
            "impossible amount",
            f"this day's events exceed the price of R$ {cum:g}; returns ignore them",
        )
        for ticker, day, cum in zip(identity.ticker_on(events.security.to_numpy(), days), days, events.cum, strict=True)
    ]
