from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carteira.indices import holdings
from carteira.indices.levels.b3_portfolio import b3_portfolio
from carteira.indices.levels.calculator import Calculator, Portfolio
from carteira.indices.levels.chaining import chain_levels
from carteira.indices.levels.offerings import offerings
from carteira.indices.life_events import life_events
from tests.support.markets import DAYS, cash, change, market, quotes, security, share_event, snapshot, trading_days

STEADY = quotes("BBBB3", [10, 10, 10, 11])


def track(found, reinvest_in_payer=False, **quantities):
    units = np.zeros(found.count)
    for ticker, quantity in quantities.items():
        units[security(found, ticker)] = quantity
    last = found.panel.last_row
    portfolio = Portfolio(units, holdings.between(life_events(found), 1, last))
    return Calculator(found).track(portfolio, 1, last, reinvest_in_payer)


def test_a_dividend_is_reinvested_across_the_portfolio_and_left_out_of_price_return():
    found = track(
        market(quotes("AAAA3", [10, 9, 9, 9]), STEADY, cash_events=[cash("AAAA3", DAYS[0], 2)]), AAAA3=1, BBBB3=1
    )
    assert found.days.total_return == pytest.approx([19 / 18, 1, 20 / 19])
    assert found.days.price_return == pytest.approx([19 / 20, 1, 20 / 19])
    assert found.ledger.cause.tolist() == ["rebalance", "cash"]
    assert (found.ledger.value_before[1], found.ledger.value_after[1]) == (20, 18)


def test_the_electricity_index_reinvests_in_the_payer():
    found = market(quotes("AAAA3", [10, 8, 16, 16]), STEADY, cash_events=[cash("AAAA3", DAYS[0], 2)])
    days = track(found, reinvest_in_payer=True, AAAA3=1, BBBB3=1).days
    assert days.total_return[:2] == pytest.approx([1, 30 / 20])


def test_a_subscription_is_taken_up_in_full():
    offer = share_event("AAAA3", DAYS[0], "SUBSCRICAO", 1, price=6)
    found = track(market(quotes("AAAA3", [10, 9, 9, 9]), STEADY, share_events=[offer]), AAAA3=1, BBBB3=1)
    assert found.days.total_return[0] == pytest.approx((2 * 9 + 10) / (2 * 8 + 10))
    assert sorted(found.holdings.quantity) == [1, 2]


def test_a_member_leaves_at_the_first_close_in_a_special_situation():
    found = track(market(quotes("AAAA3", [10, 4, 1, 1], bdi=[2, 8, 8, 8]), STEADY), AAAA3=1, BBBB3=1)
    assert found.days.total_return == pytest.approx([14 / 20, 1, 1.1])
    assert found.ledger.cause.tolist() == ["rebalance", "special_situation"]


@pytest.mark.parametrize(("held", "last_day"), [({"BBBB3": 1}, (2.5 * 11 + 10) / 35), ({}, 1)])
def test_a_merger_converts_into_a_member_and_otherwise_leaves(held, last_day):
    merger = change("AAAA3", "BBBB3", DAYS[2], "merger", 1.5)
    found = market(quotes("AAAA3", [20, 20]), STEADY, quotes("CCCC3", [10] * 4), ticker_changes=[merger])
    assert track(found, AAAA3=1, CCCC3=1, **held).days.total_return == pytest.approx([1, 1, last_day])


def test_a_spin_off_stays_in_the_portfolio():
    handout = {"source": "user", "ticker": "AAAA3", "last_cum_date": DAYS[1], "kind": "CISAO", "value": 2}
    handout |= {"issued_ticker": "NNNN3", "issued_per_share": 0.5}
    found = market(quotes("AAAA3", [10, 10, 4, 4]), quotes("NNNN3", [None, None, 14, 16]), handouts=[handout])
    assert track(found, AAAA3=1).days.total_return == pytest.approx([1, 11 / 10, 12 / 11])


def test_a_suspended_member_is_carried_and_then_removed():
    found = track(market(quotes("AAAA3", [10]), quotes("BBBB3", [10] * 35 + [12, 24])), AAAA3=1, BBBB3=1)
    assert found.days.total_return[-2:] == pytest.approx([22 / 20, 2])
    assert found.ledger.cause[-1] == "suspension"


def test_a_redeemed_member_leaves_at_its_last_close():
    found = market(
        quotes("AAAA3", [10, 10]), STEADY, share_events=[share_event("AAAA3", DAYS[1], "RESG TOTAL RV", None)]
    )
    assert track(found, AAAA3=1, BBBB3=1).days.total_return == pytest.approx([1, 1, 1.1])


def test_b3s_snapshot_is_carried_back_through_a_split_and_a_later_one_adds_an_offering():
    held = snapshot("IBRA", DAYS[2], {"AAAA3": 200, "BBBB3": 100}) + snapshot(
        "IBRA", DAYS[3], {"AAAA3": 200, "BBBB3": 300}
    )
    split = share_event("AAAA3", DAYS[1], "DESDOBRAMENTO", 2)
    found = market(quotes("AAAA3", [10, 12, 6, 6]), STEADY, share_events=[split], portfolios=held)
    days = Calculator(found).track(b3_portfolio(found, "IBRA", "2024-09", [], 1, 3), 1, 3).days
    assert days.total_return == pytest.approx([2200 / 2000, 1, 4500 / 4200])
    assert [(e.row, e.factor) for e in offerings(found, "2024-09", 1, 3)] == [(3, 3)]


def test_an_undated_opening_portfolio_yields_to_a_dated_one_that_equals_it():
    held = {"AAAA3": 200, "BBBB3": 100}
    rows = snapshot("IBRA", DAYS[0], held, basis="period_start") + snapshot("IBRA", DAYS[2], held)
    split = share_event("AAAA3", DAYS[1], "DESDOBRAMENTO", 2)
    found = market(quotes("AAAA3", [10, 12, 6, 6]), STEADY, share_events=[split], portfolios=rows)
    assert offerings(found, "2024-09", 1, 3) == []


def test_each_unbroken_run_is_anchored_on_b3s_first_level_in_it():
    anchors = np.array([np.nan, 550, 9, np.nan, np.nan, np.nan])
    levels = chain_levels(np.array([1, 2, 5]), np.array([1.1, 2, 0.5]), anchors, 1000)
    assert levels.anchor_row.tolist() == [1, 1, 1, -1, -1]
    assert dict(zip(levels.row, levels.level, strict=True)) == pytest.approx({0: 500, 1: 550, 2: 1100, 4: 1000, 5: 500})


EVENT = st.tuples(st.floats(0, 0.3), st.sampled_from([1, 1, 1.1, 2, 0.1]), st.sampled_from([0, 0, 0.25]))


@settings(max_examples=12)
@given(st.lists(st.tuples(st.floats(0.8, 1.25), EVENT, EVENT), min_size=1, max_size=6), st.floats(1, 1e6))
def test_events_never_move_the_level_and_the_ledger_accounts_for_each_opening(days, quantity):
    """Both assets move alike from their ex-prices, so whatever happens to them the index must move by just that."""
    closes = {"AAAA3": [50.0], "BBBB3": [8.0]}
    paid = []
    issued = []
    for day, (move, *events) in zip(DAYS, days, strict=False):
        for (ticker, prices), (payout, split, offered) in zip(closes.items(), events, strict=True):
            cum = prices[-1]
            paid.append(cash(ticker, day, cum * payout))
            issued += [
                share_event(ticker, day, "DESDOBRAMENTO", split),
                share_event(ticker, day, "SUBSCRICAO", offered, price=cum / 2),
            ]
            prices.append(move * (cum - cum * payout + offered * cum / 2) / (split + offered))
    found = market(
        *(quotes(ticker, prices) for ticker, prices in closes.items()), cash_events=paid, share_events=issued
    )
    result = track(found, AAAA3=quantity, BBBB3=77)
    assert result.days.total_return == pytest.approx([move for move, *_ in days])
    opening = result.days.market_value / result.days.total_return
    for row, value in dict(zip(result.ledger.row, result.ledger.value_after, strict=True)).items():
        assert value == pytest.approx(opening[row - 1])


def test_an_emptied_portfolio_stands_still_and_goes_on_once_b3_gives_it_members():
    found = market(quotes("AAAA3", [10, 10, 10, 10]), STEADY)
    leaver = security(found, "AAAA3")
    events = [
        holdings.Exit(2, leaver, holdings.Cause.DELISTING),
        holdings.Restatement(3, security(found, "BBBB3"), units=5),
    ]
    days = Calculator(found).track(Portfolio(found.mask([leaver]).astype(float), events), 1, 3).days
    assert days.market_value.tolist() == [10, 0, 55]
    assert days.total_return == pytest.approx([1, 1, 1.1])


def test_the_users_float_changes_from_the_next_opening_and_overrules_b3s_snapshots():
    b3s = snapshot("IBRA", DAYS[1], {"AAAA3": 100, "BBBB3": 100})
    b3s += snapshot("IBRA", DAYS[3], {"AAAA3": 500, "BBBB3": 300})
    stated = [
        {"source": "user", "ticker": "AAAA3", "as_of": day, "quantity": quantity}
        for day, quantity in ((DAYS[0], 100), (DAYS[1], 150), (DAYS[3], 900))
    ]
    found = market(quotes("AAAA3", [10] * 4), STEADY, portfolios=b3s, free_float=stated)
    changes = [(one.row, found.tickers(3)[one.security], one.factor) for one in offerings(found, "2024-09", 1, 3)]
    assert changes == [(2, "AAAA3", 1.5), (3, "BBBB3", 3)]


def test_a_member_absorbed_before_b3s_first_snapshot_is_restored_from_the_outgoing_portfolio():
    """The 30 shares of AAAA3 became 60 of BBBB3, so the snapshot's 160 were 100 at the start."""
    days = trading_days(date(2024, 8, 29), 6)
    outgoing = snapshot("IBRA", days[1], {"AAAA3": 30, "BBBB3": 100, "CCCC3": 7, "DDDD3": 9})
    in_force = snapshot("IBRA", days[5], {"BBBB3": 160, "CCCC3": 7, "DDDD3": 9})
    found = market(
        quotes("AAAA3", [20] * 4, days),
        *(quotes(ticker, [10] * 6, days) for ticker in ("BBBB3", "CCCC3", "DDDD3")),
        ticker_changes=[change("AAAA3", "BBBB3", days[4], "merger", 2)],
        portfolios=outgoing + in_force,
    )
    portfolio = b3_portfolio(found, "IBRA", "2024-09", life_events(found), 2, 5)
    opening = dict(zip(found.tickers(2), portfolio.units, strict=True))
    assert opening == {"AAAA3": 30, "BBBB3": 100, "CCCC3": 7, "DDDD3": 9}


def test_a_spin_off_between_b3s_workbook_and_the_start_is_no_return():
    days = trading_days(date(2024, 8, 27), 7)
    handout = {"source": "user", "ticker": "AAAA3", "last_cum_date": days[2], "kind": "CISAO", "value": 2}
    found = market(
        quotes("AAAA3", [10, 10, 10, 8, 8, 8, 8], days),
        quotes("NNNN3", [None, None, None, 4, 4, 4, 4], days),
        handouts=[handout | {"issued_ticker": "NNNN3", "issued_per_share": 0.5}],
        portfolios=snapshot("IBRA", days[2], {"AAAA3": 100}, period="2024-09"),
    )
    portfolio = b3_portfolio(found, "IBRA", "2024-09", life_events(found), 4, 6)
    growth = Calculator(found).track(portfolio, 4, 6).days
    assert growth.market_value == pytest.approx([100 * 8 + 50 * 4] * 3)
    assert growth.total_return == pytest.approx([1, 1, 1])
