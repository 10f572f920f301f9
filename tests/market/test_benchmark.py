from datetime import date

import numpy as np
import pytest

from tests.support.markets import DAYS, cash, market, quotes, share_event, snapshot

PRICES = quotes("AAAA3", [10, 10, 11, 5.5]), quotes("BBBB3", [20, 20, 19, 21])
EVENTS = {
    "cash_events": [cash("BBBB3", DAYS[1], 2)],
    "share_events": [share_event("AAAA3", DAYS[2], "DESDOBRAMENTO", 2)],
}
PORTFOLIO = snapshot("IBOV", DAYS[0], {"AAAA3": 300, "BBBB3": 100})


def levels(*points):
    return [
        {"index_code": "IBOV", "date": day, "level": p, "origin": "feed"} for day, p in zip(DAYS, points, strict=False)
    ]


def test_days_without_b3s_level_take_the_return_of_its_portfolio():
    found = market(*PRICES, **EVENTS, portfolios=PORTFOLIO, levels=levels(100, 101)).ibovespa
    ex_dividend = (300 * 11 + 100 * 19) / (300 * 10 + 100 * 18) - 1
    after_the_split = (600 * 5.5 + 100 * 21) / (600 * 5.5 + 100 * 19) - 1
    assert found.returns[1:4] == pytest.approx([0.01, ex_dividend, after_the_split])
    assert found.bridged[:4].tolist() == [False, False, True, True]


def test_b3s_level_replaces_the_bridge_when_it_comes():
    found = market(*PRICES, **EVENTS, portfolios=PORTFOLIO, levels=levels(100, 100, 110, 121)).ibovespa
    assert found.returns[1:4] == pytest.approx([0, 0.1, 0.1])
    assert not found.bridged.any()


@pytest.mark.parametrize(
    "held",
    [[], snapshot("IBOV", date(2025, 1, 6), {"AAAA3": 300}), snapshot("IBOV", DAYS[0], {"AAAA3": 300, "ZZZZ3": 100})],
    ids=["no portfolio", "only a later period's", "half of it unquoted"],
)
def test_nothing_is_made_up(held):
    assert np.isnan(market(*PRICES, portfolios=held, levels=levels(100, 101)).ibovespa.returns[2:]).all()
