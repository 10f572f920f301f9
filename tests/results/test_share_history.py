"""The factors read from the published tables, beside the engine's own."""

import pytest

from carteira.results.listings import Listings
from carteira.results.share_history import ShareHistory
from carteira.warehouse.market_tables import write_calendar, write_market
from tests.support.markets import DAYS, SCHEDULE, change, market, quotes, security, share_event

FIRST, CUM_DAY, EX_DAY, LAST = DAYS[0], DAYS[4], DAYS[5], DAYS[9]
CUM_PRICE = 20


def published(context, resolved):
    write_calendar(context.warehouse, SCHEDULE, FIRST, LAST)
    write_market(context.warehouse, resolved)
    return ShareHistory(context.warehouse.db, Listings(context.warehouse.db))


def engine_factors(resolved, ticker):
    column = security(resolved, ticker)
    prices = resolved.prices
    return prices.split_factor[9, column], prices.split_and_subscription_factor[9, column]


def stated_factors(history, ticker):
    return (
        history.stated_split_factor(ticker, FIRST, LAST),
        history.stated_split_and_subscription_factor(ticker, FIRST, LAST, CUM_PRICE),
    )


def event(kind, shares_after, **terms):
    return share_event("AAAA3", CUM_DAY, kind, shares_after, **terms)


def old_then_new(new_close):
    return quotes("AAAA3", [CUM_PRICE] * 5), quotes("BBBB3", [None] * 5 + [new_close] * 5)


@pytest.mark.parametrize(
    ("events", "ex_price", "expected"),
    [
        ([event("DESDOBRAMENTO", 2)], 10, (2, 2)),
        ([event("GRUPAMENTO", 0.1)], 200, (0.1, 0.1)),
        ([event("DESDOBRAMENTO", 2), event("BONIFICACAO", 1.25)], 8, (2.5, 2.5)),
        ([event("SUBSCRICAO", 0.25, price=10)], 18, (1, 1.25)),
        ([event("SUBSCRICAO", 0.25, price=30)], 20, (1, 1)),
        ([event("BONIFICACAO", 1.5), event("SUBSCRICAO", 0.5, price=10)], 12.5, (1.5, 2)),
    ],
)
def test_both_agree_on_share_events(context, events, ex_price, expected):
    resolved = market(quotes("AAAA3", [CUM_PRICE] * 5 + [ex_price] * 5), share_events=events)
    history = published(context, resolved)
    assert engine_factors(resolved, "AAAA3") == pytest.approx(expected)
    assert stated_factors(history, "AAAA3") == pytest.approx(expected)
    assert history.stated_split_factor("AAAA3", LAST, FIRST) == pytest.approx(1 / expected[0])
    assert history.stated_split_factor("AAAA3", EX_DAY, LAST) == 1


@pytest.mark.parametrize("also_listed", [[], [event("DESDOBRAMENTO", 4)]])
def test_both_count_a_stated_conversion_once(context, also_listed):
    conversion = change("AAAA3", "BBBB3", EX_DAY, "conversion", 4)
    resolved = market(*old_then_new(5), ticker_changes=[conversion], share_events=also_listed)
    assert engine_factors(resolved, "BBBB3") == pytest.approx((4, 4))
    assert stated_factors(published(context, resolved), "BBBB3") == pytest.approx((4, 4))


def test_only_the_engine_infers_the_ratio_of_a_merger_that_states_none(context):
    resolved = market(*old_then_new(8), ticker_changes=[change("AAAA3", "BBBB3", EX_DAY, "merger", None)])
    assert engine_factors(resolved, "BBBB3") == pytest.approx((2.5, 2.5))
    assert stated_factors(published(context, resolved), "BBBB3") == (1, 1)
