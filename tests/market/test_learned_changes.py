"""Mergers, renames and spin-offs that no table lists."""

from datetime import date

import pandas as pd
import pytest

from carteira.market.records import Exit
from carteira.settings import MarketSettings
from tests.support.markets import (
    DAYS,
    absorption,
    cash,
    change,
    market,
    quotes,
    returns,
    security,
    share_event,
    snapshot,
    trading_days,
)

BYSTANDER = quotes("ZZZZ3", [7] * 4)


def changes(found):
    columns = ["old_ticker", "new_ticker", "kind", "ratio", "source"]
    return found.changes[columns].fillna({"ratio": 0}).to_numpy().tolist()


def test_the_supplement_gives_a_merger_into_a_listed_buyer():
    found = market(
        quotes("AAAA3", [10, 10]), quotes("BBBB3", [20, 20, 21]), handouts=[absorption("AAAA3", "BBBB3", DAYS[1], 0.5)]
    )
    assert changes(found) == [["AAAA3", "BBBB3", "merger", 0.5, "supplement"]]
    assert found.changes.first_date.tolist() == [pd.Timestamp(DAYS[2])]


def test_a_merger_into_a_new_code_carries_the_price_on_at_b3s_ratio():
    listed = [absorption("AAAA3", "BBBB11", DAYS[1], 0.2)]
    found = market(quotes("AAAA3", [10, 10]), quotes("BBBB11", [None, None, 51]), handouts=listed)
    assert returns(found, "BBBB11") == pytest.approx([0, 0.02])


def test_a_code_that_keeps_trading_was_not_absorbed_but_handed_out_the_other():
    listed = [absorption("AAAA3", "BBBB3", DAYS[1], 0.1)]
    found = market(quotes("AAAA3", [10, 10, 8]), quotes("BBBB3", [20, 20, 20]), handouts=listed)
    assert changes(found) == []
    assert returns(found, "AAAA3") == pytest.approx([0, 0])


def test_a_company_renamed_long_before_still_leaves_when_absorbed_for_an_unlisted_asset():
    found = market(
        quotes("AAAA3", [10] * 2),
        quotes("BBBB3", [None] * 2 + [10] * 28),
        quotes("ZZZZ3", [7] * 32),
        ticker_changes=[change("AAAA3", "BBBB3", DAYS[2])],
        handouts=[absorption("BBBB3", "YYYY3", DAYS[29], 1)],
    )
    assert found.delistings == [Exit(row=30, security=security(found, "BBBB3"))]


def test_a_users_row_replaces_the_supplements():
    found = market(
        quotes("AAAA3", [10, 10]),
        quotes("BBBB3", [20, 20, 21]),
        handouts=[absorption("AAAA3", "BBBB3", DAYS[1], 0.5)],
        ticker_changes=[change("AAAA3", "BBBB3", DAYS[2], "merger", 0.45)],
    )
    assert changes(found) == [["AAAA3", "BBBB3", "merger", 0.45, "user"]]


def companies(old_code, new_code):
    return [
        {"issuer": issuer, "as_of": DAYS[0], "cvm_code": code}
        for issuer, code in (("AAAA", old_code), ("BBBB", new_code))
    ]


@pytest.mark.parametrize(("new_code", "count"), [("01234", 1), ("999", 2)])
def test_the_cvm_code_proves_a_rename_that_the_price_cannot(new_code, count):
    found = market(
        quotes("AAAA3", [10, 10]), quotes("BBBB3", [None, None, 11.5]), companies=companies("1234", new_code)
    )
    assert found.count == count


def test_a_rename_is_seen_through_a_reverse_split_on_the_same_day():
    found = market(
        quotes("AAAA3", [1, 1]),
        quotes("BBBB3", [None, None, 8.4]),
        companies=companies("1", "1"),
        share_events=[share_event("AAAA3", DAYS[1], "GRUPAMENTO", 0.125)],
    )
    assert returns(found, "BBBB3") == pytest.approx([0, 0.05])


def test_a_proven_rename_and_a_listed_merger_make_one_new_company():
    found = market(
        quotes("AAAA3", [10, 10]),
        quotes("CCCC3", [5, 5]),
        quotes("BBBB3", [None, None, 10]),
        companies=companies("1", "1"),
        handouts=[absorption("CCCC3", "BBBB3", DAYS[1], 0.5)],
    )
    assert security(found, "AAAA3") == security(found, "BBBB3") != security(found, "CCCC3")
    assert found.changes.price_history.tolist() == [False, False]


def daily_portfolios(before, after):
    return snapshot("IBRA", DAYS[1], before | {"ZZZZ3": 9}) + snapshot("IBRA", DAYS[2], after | {"ZZZZ3": 9})


@pytest.mark.parametrize(
    ("buyers_quantity", "expected"), [(3500, [["AAAA3", "BBBB3", "merger", 0.5, "portfolios"]]), (3100, [])]
)
def test_b3s_daily_portfolio_shows_a_merger_when_the_values_match(buyers_quantity, expected):
    held = daily_portfolios({"AAAA3": 1000, "BBBB3": 3000}, {"BBBB3": buyers_quantity})
    found = market(quotes("AAAA3", [10, 10]), quotes("BBBB3", [20, 20, 20.4]), BYSTANDER, portfolios=held)
    assert changes(found) == expected


def test_the_portfolio_shows_a_merger_into_a_company_renamed_on_that_day():
    held = daily_portfolios({"AAAA3": 1000, "CCCC3": 4000}, {"BBBB3": 2000})
    traded = quotes("AAAA3", [20, 20]), quotes("CCCC3", [5, 5]), quotes("BBBB3", [None, None, 20]), BYSTANDER
    found = market(*traded, portfolios=held, companies=companies("1", "1"))
    assert changes(found) == [
        ["AAAA3", "BBBB3", "rename", 1, "detected"],
        ["CCCC3", "BBBB3", "merger", 0.25, "portfolios"],
    ]


def test_a_renamed_company_whose_float_jumps_counts_as_new_even_if_the_other_is_unknown():
    def keeps_its_prices(quantity):
        held = daily_portfolios({"AAAA3": 1000}, {"BBBB3": quantity})
        found = market(quotes("AAAA3", [20, 20]), quotes("BBBB3", [None, None, 20]), BYSTANDER, portfolios=held)
        return found.changes.price_history.tolist()

    assert (keeps_its_prices(1000), keeps_its_prices(1900)) == ([True], [False])


@pytest.mark.parametrize(("first_held", "count"), [(date(2025, 1, 6), 2), (date(2025, 5, 5), 3)])
def test_a_new_code_held_sooner_than_an_offering_could_be_is_a_successor(first_held, count):
    held = snapshot("IBRA", DAYS[0], {"AAAA4": None}) + snapshot("IBRA", first_held, {"BBBB3": None})
    found = market(quotes("AAAA4", [25, 25]), quotes("BBBB3", [None, None, 16]), BYSTANDER, portfolios=held)
    assert found.count == count


def spun_off(close, mark="EC", **columns):
    return quotes("AAAA3", [40, 40, close], distribution=[100, 100, 101], ex_mark=[None, None, mark], **columns)


def test_a_spin_off_without_a_value_is_valued_at_the_fall_to_the_opening():
    found = market(spun_off(15.3, open=[40, 40, 15]))
    assert found.share_events[["kind", "value", "source"]].to_numpy().tolist() == [
        ["CISAO", pytest.approx(25), "detected"]
    ]
    assert returns(found, "AAAA3")[-1] == pytest.approx(0.02)
    assert [(flag.applied, flag.import_line[-5:]) for flag in found.flags] == [(True, "25.00")]


def test_a_dividend_of_the_same_day_is_no_part_of_that_value():
    found = market(spun_off(15, "EDC"), cash_events=[cash("AAAA3", DAYS[1], 2)])
    assert found.share_events.value.tolist() == [pytest.approx(23)]


def test_a_listed_handout_of_an_asset_without_quotes_is_valued_likewise():
    listed = absorption("AAAA3", "BBBB3", DAYS[1], 1) | {"kind": "CIS RED CAP"}
    found = market(spun_off(30, None), handouts=[listed])
    assert found.share_events.value.tolist() == [pytest.approx(10)]
    assert [flag.applied for flag in found.flags] == [True]


def test_a_users_value_wins_over_the_estimate():
    stated = {"source": "user", "ticker": "AAAA3", "last_cum_date": DAYS[1], "kind": "CISAO", "value": 24}
    assert returns(market(spun_off(15), handouts=[stated]), "AAAA3")[-1] == pytest.approx(15 / 16 - 1)


def test_a_company_that_starts_on_anothers_ex_spin_off_day_came_from_it():
    found = market(spun_off(30), quotes("BBBB3", [None, None, 5]))
    assert changes(found) == [["AAAA3", "BBBB3", "spin_off", 0, "detected"]]
    cancelled = market(
        spun_off(30), quotes("BBBB3", [None, None, 5]), ticker_changes=[change("AAAA3", "BBBB3", DAYS[2], "none")]
    )
    assert changes(cancelled) == []


@pytest.mark.parametrize(("until", "count"), [(None, 1), (date(2019, 10, 11), 1), (date(2019, 10, 10), 2)])
def test_shipped_rows_after_known_changes_until_are_ignored(until, count):
    days = trading_days(date(2019, 10, 10), 2)
    settings = MarketSettings(known_changes_until=until)
    assert market(quotes("KROT3", [10], days), quotes("COGN3", [None, 30], days), settings=settings).count == count


def test_a_code_that_comes_back_does_not_take_the_old_companys_dividends():
    filed = cash(None, DAYS[0], 1, source="history", issuer="AAAA", share_class="ON")
    stray = quotes("AAAA3", [40], [DAYS[70]])
    merger = [change("AAAA3", "ZZZZ3", DAYS[2], "merger")]
    found = market(quotes("AAAA3", [10, 9]), BYSTANDER, stray, cash_events=[filed], ticker_changes=merger)
    assert found.cash.security.tolist() == found.changes.old.tolist()
    assert found.count == 3


def test_a_ticker_reused_for_another_kind_of_asset_is_another_security():
    unit = quotes("AAAA11", [10, 10], share_class="UNT")
    fund = quotes("AAAA11", [90], [DAYS[70]], share_class="CI", bdi=12, isin="BRAAAACTF000")
    assert market(unit, fund).instruments.tolist() == ["unit", "fund"]
