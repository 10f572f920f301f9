import gc
import weakref
from datetime import date

import numpy as np
import pytest

from carteira.market.factors import CumulativeFactor
from tests.support.markets import DAYS, cash, market, quotes, returns, security, share_event, snapshot, trading_days


def one_day(cum, ex, days=DAYS, **events):
    return returns(market(quotes("AAAA3", [cum, ex], days), **events), "AAAA3")[0]


@pytest.mark.parametrize(
    ("first", "kind", "deducted"),
    [
        (date(2024, 9, 2), "DIVIDENDO", 1.0),
        (date(2024, 9, 2), "REST CAP DIN", 1.0),
        (date(2013, 9, 2), "JRS CAP PROPRIO", 1.0),
        (date(2024, 9, 2), "JRS CAP PROPRIO", 0.85),
        (date(2026, 3, 2), "JRS CAP PROPRIO", 0.825),
        (date(2024, 9, 2), "RENDIMENTO", 0.775),
    ],
)
def test_cash_comes_off_the_price_net_of_that_days_tax(first, kind, deducted):
    found = one_day(20, 19.5, trading_days(first, 2), cash_events=[cash("AAAA3", first, 1.0, kind)])
    assert found == pytest.approx(19.5 / (20 - deducted) - 1)


def test_a_funds_income_is_not_taxed():
    fund = quotes("FFFF11", [100, 99], bdi=12, share_class="CI")
    assert returns(market(fund, cash_events=[cash("FFFF11", DAYS[0], 1, "RENDIMENTO")]), "FFFF11") == pytest.approx([0])


def test_cash_bonus_and_subscription_on_one_day_share_one_formula():
    found = one_day(
        30,
        21,
        cash_events=[cash("AAAA3", DAYS[0], 2)],
        share_events=[
            share_event("AAAA3", DAYS[0], "BONIFICACAO", 1.1),
            share_event("AAAA3", DAYS[0], "SUBSCRICAO", 0.5, price=10),
        ],
    )
    assert found == pytest.approx(21 / ((30 + 0.5 * 10 - 2) / 1.6) - 1)


def test_a_subscription_above_the_market_is_ignored():
    assert one_day(10, 11, share_events=[share_event("AAAA3", DAYS[0], "SUBSCRICAO", 0.5, price=12)]) == pytest.approx(
        0.1
    )


def test_a_handout_comes_off_at_its_value():
    handout = {"source": "user", "ticker": "AAAA3", "last_cum_date": DAYS[0], "kind": "CISAO", "value": 4}
    assert one_day(10, 6.3, handouts=[handout]) == pytest.approx(0.05)


def test_an_event_on_a_day_without_trades_moves_the_carried_price():
    found = market(
        quotes("AAAA3", [20, None, None, 9.9]),
        quotes("BBBB3", [1, 1, 1, 1]),
        share_events=[share_event("AAAA3", DAYS[0], "DESDOBRAMENTO", 2)],
        cash_events=[cash("AAAA3", DAYS[1], 1)],
    )
    assert found.prices.price[:4, security(found, "AAAA3")] == pytest.approx([20, 10, 9, 9.9])
    assert returns(found, "AAAA3") == pytest.approx([0, 0, 0.1])


def test_a_day_that_is_not_loaded_gives_no_returns():
    assert np.isnan(returns(market(quotes("AAAA3", [10, None, 12, 12])), "AAAA3")).tolist() == [True, True, False]


def test_a_payment_above_the_price_is_flagged_and_not_used():
    found = market(quotes("AAAA3", [10, 10]), cash_events=[cash("AAAA3", DAYS[0], 100)])
    assert returns(found, "AAAA3") == pytest.approx([0])
    assert [flag.kind for flag in found.flags] == ["impossible amount"]


def test_a_ticker_under_two_isins_adds_turnover_and_takes_the_busier_price():
    found = market(quotes("AAAA3", [10], quantity=900), quotes("AAAA3", [12], quantity=100, isin="BRAAAAACNOR9"))
    assert (found.count, found.panel.close[0, 0], found.panel.quantity[0, 0], found.panel.trades[0, 0]) == (
        1,
        10,
        1000,
        200,
    )


def test_a_users_quote_overrides_the_feeds_and_keeps_what_it_leaves_out():
    correction = quotes("AAAA3", [None, 11], origin="user")[["date", "ticker", "close", "origin"]]
    found = market(quotes("AAAA3", [10, 99]), correction)
    assert (found.panel.close[1, 0], found.panel.trades[1, 0]) == (11, 100)


def test_a_stray_imported_row_does_not_make_a_trading_day():
    others = [quotes(f"B{letter}BB3", [5, 5]) for letter in "ABCDEFGHIJKL"]
    assert market(quotes("AAAA3", [10, 10, 11]), *others).panel.loaded.tolist() == [True, True, False, False]


def test_an_impossible_payment_between_two_trades_leaves_the_price_for_the_next_event():
    found = market(
        quotes("AAAA3", [20, None, None, None, 9]),
        quotes("BBBB3", [1, 1, 1, 1, 1]),
        cash_events=[cash("AAAA3", DAYS[0], 2), cash("AAAA3", DAYS[1], 50)],
        share_events=[share_event("AAAA3", DAYS[2], "DESDOBRAMENTO", 2)],
    )
    assert found.prices.price[:5, security(found, "AAAA3")] == pytest.approx([20, 18, 18, 9, 9])


def test_returns_stop_after_twenty_days_without_trades():
    found = market(quotes("AAAA3", [10, *[None] * 22, 11, 11]), quotes("BBBB3", [1] * 25))
    assert np.isnan(returns(found, "AAAA3")).tolist() == [False] * 20 + [True] * 3 + [False]


def split_then_subscription():
    return market(
        quotes("AAAA3", [20, 10, 8]),
        quotes("BBBB3", [5, 5, 5]),
        share_events=[
            share_event("AAAA3", DAYS[0], "DESDOBRAMENTO", 2),
            share_event("AAAA3", DAYS[1], "SUBSCRICAO", 0.5, price=4),
        ],
        portfolios=snapshot("IBOV", DAYS[1], {"AAAA3": 100}),
    )


def test_only_one_factor_counts_subscriptions():
    found = split_then_subscription()
    asset = security(found, "AAAA3")
    assert found.prices.split_factor[:3, asset].tolist() == [1, 2, 2]
    assert found.prices.split_and_subscription_factor[:3, asset].tolist() == [1, 2, 3]


def test_a_snapshots_quantities_are_carried_to_earlier_and_later_days():
    found = split_then_subscription()
    (portfolio,) = found.official.snapshots
    assert [found.quantities_on(portfolio, row).item() for row in range(3)] == [50, 100, 150]
    assert found.tickers(0)[found.mask(portfolio.securities)].tolist() == ["AAAA3"]


@pytest.mark.parametrize(
    "key",
    [2, np.s_[1:3], np.s_[2, 3], np.s_[2, [3, 0]], np.s_[1:, [1, 2]], np.s_[[0, 2], [1, 3]], np.s_[[0, 2], 1:], [2, 0]],
    ids=str,
)
def test_a_factor_is_indexed_like_the_full_matrix(key):
    factor = CumulativeFactor((3, 4), np.array([1, 2, 2]), np.array([1, 1, 3]), np.array([2, 3, 0.5]))
    full = np.array([[1, 1, 1, 1], [1, 2, 1, 1], [1, 6, 1, 0.5]])
    assert factor[key].tolist() == full[key].tolist()


def test_a_dropped_market_frees_its_matrices_without_the_garbage_collector():
    found = split_then_subscription()
    assert not hasattr(found.inputs, "quotes")
    matrices = [weakref.ref(found.panel.close), weakref.ref(found.prices.price)]
    gc.disable()
    try:
        del found
        assert all(matrix() is None for matrix in matrices)
    finally:
        gc.enable()
