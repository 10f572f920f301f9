from datetime import date

import pytest

from carteira.errors import CarteiraError
from carteira.reports.trades import plan
from tests.support.small_market import CUTOFF, EVE, START


def moves(trades):
    return {order.ticker: (order.held, order.target) for order in trades.orders}


def test_orders_from_the_outgoing_portfolio(market):
    trades = plan(market.db, "iblv", aum=25_000)
    assert moves(trades) == {"AAAA3": (1000, 1250), "BBBB3": (500, 375), "CCCC3": (0, 100), "DDDD3": (200, 0)}
    sale = next(order for order in trades.orders if order.ticker == "BBBB3")
    assert (sale.side, sale.round_lot, sale.odd_lot, sale.value, sale.days_of_volume) == ("sell", 100, 25, -2500, 0.025)
    assert (trades.priced_on, trades.leftover_cash, trades.turnover) == (EVE, 0, 0.3)


def test_cash_left_is_never_negative_and_adds_up(market):
    for aum in (0.01, 49.99, 1234.56, 99_999.99, 1e12 / 3):
        trades = plan(market.db, "IBLV", aum=aum)
        assert 0 <= trades.leftover_cash < 50
        assert sum(o.target * o.price for o in trades.orders) + trades.leftover_cash == pytest.approx(aum)


def test_a_split_that_takes_effect_on_the_start_is_undone_for_the_eve(market):
    market.split("AAAA3", EVE, 4)
    trades = plan(market.db, "IBLV", aum=25_000)
    assert moves(trades)["AAAA3"] == (1000, 1250)
    assert trades.warnings == [f"Each share of AAAA3 becomes 4 on {START}"]


def test_a_preview_is_carried_through_a_split_to_the_last_prices(market):
    market.split("CCCC3", CUTOFF, 2)
    market.sql("UPDATE candidate_revisions SET stage = 'preview3', quantity = weight * 100000 / close")
    market.sql("UPDATE composition_revisions SET stage = 'preview3'")
    market.sql("DELETE FROM raw_quotes WHERE date > '2024-08-29'")
    trades = plan(market.db, "IBLV", aum=25_000)
    assert (trades.priced_on, moves(trades)["CCCC3"]) == (date(2024, 8, 29), (0, 200))
    assert "go to preview3" in trades.warnings[0]


def test_own_holdings_set_the_value_and_follow_renames(market):
    market.rename("AAAA3", "NEWA3", EVE)
    trades = plan(market.db, "IBLV", holdings={"AAAA3": 500, "EEEE3": 1000})
    assert trades.aum == 10_000
    assert moves(trades) == {"NEWA3": (500, 500), "BBBB3": (0, 150), "CCCC3": (0, 40), "EEEE3": (1000, 0)}


def test_what_cannot_be_priced_or_sized_is_refused(market):
    with pytest.raises(CarteiraError, match="no price of ZZZZ3"):
        plan(market.db, "IBLV", holdings={"ZZZZ3": 1})
    for aum in (None, 0, -5, float("nan"), float("inf")):
        with pytest.raises(CarteiraError, match="--aum"):
            plan(market.db, "IBLV", aum=aum)
    market.sql("DELETE FROM holding_spans")
    with pytest.raises(CarteiraError, match="give --holdings"):
        plan(market.db, "IBLV", aum=100)


def test_an_unpriced_holding_can_be_left_out_with_a_note(market):
    trades = plan(market.db, "IBLV", holdings={"AAAA3": 500, "EEEE3": 1000, "FUND11": 7}, skip_unpriced=True)
    assert trades.aum == 10_000
    assert "FUND11" not in moves(trades)
    assert any("You hold 7 of FUND11" in warning for warning in trades.warnings)
