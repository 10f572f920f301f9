from datetime import date

import pandas as pd
import pytest

from carteira.formats import cotahist
from carteira.market.ticker_changes.stated import SHIPPED
from tests.support.markets import DAYS, SCHEDULE, change, market, quotes, returns, security, trading_days
from tests.support.reference import SHARED, needs_shared


def test_a_rename_continues_one_series_under_each_days_code():
    found = market(
        quotes("AAAA3", [10, 11]), quotes("BBBB3", [None, None, 22]), ticker_changes=[change("AAAA3", "BBBB3", DAYS[2])]
    )
    assert returns(found, "BBBB3") == pytest.approx([0.1, 1])
    assert [found.tickers(row)[0] for row in range(3)] == ["AAAA3", "AAAA3", "BBBB3"]


def test_a_successor_that_had_not_traded_inherits_at_the_exchange_ratio():
    merger = change("AAAA3", "BBBB11", DAYS[2], "merger", 0.2)
    found = market(quotes("AAAA3", [10, 10]), quotes("BBBB11", [None, None, 51]), ticker_changes=[merger])
    assert returns(found, "BBBB11") == pytest.approx([0, 0.02])


def test_a_ratio_of_zero_that_a_user_accepted_counts_as_not_stated():
    merger = change("AAAA3", "BBBB11", DAYS[2], "merger", 0)
    found = market(quotes("AAAA3", [10, 10]), quotes("BBBB11", [None, None, 51]), ticker_changes=[merger])
    assert returns(found, "BBBB11") == pytest.approx([0, 0])


def test_a_buyer_that_was_listed_keeps_its_own_history():
    merger = change("AAAA3", "BBBB3", DAYS[2], "merger", 0.2)
    found = market(quotes("AAAA3", [10, 20]), quotes("BBBB3", [50, 50, 55]), ticker_changes=[merger])
    assert returns(found, "BBBB3") == pytest.approx([0, 0.1])
    assert found.changes[["price_history", "trading_history"]].to_numpy().tolist() == [[False, False]]


def test_a_reused_code_is_another_security():
    found = market(
        quotes("AAAA3", [10, 10, None, 3, 3]),
        quotes("BBBB3", [None, None, 10, 10, 10]),
        ticker_changes=[change("AAAA3", "BBBB3", DAYS[2])],
    )
    early, late = found.identity.of_tickers(pd.Series(["AAAA3"] * 2), pd.Series(pd.to_datetime([DAYS[0], DAYS[4]])))
    assert early == security(found, "BBBB3") != late


def test_a_new_code_taken_with_a_merger_counts_as_a_new_company():
    changes = [change("AAAA3", "CCCC3", DAYS[2]), change("BBBB3", "CCCC3", DAYS[2], "merger", 0.5)]
    found = market(
        quotes("AAAA3", [10, 10]), quotes("BBBB3", [5, 5]), quotes("CCCC3", [None, None, 10]), ticker_changes=changes
    )
    assert found.changes[["price_history", "trading_history"]].to_numpy().tolist() == [[False, True], [False, True]]


def succession(first_price, changes=(), **columns):
    return market(
        quotes("AAAA3", [10] * 20), quotes("BBBB3", [None] * 20 + [first_price], **columns), ticker_changes=changes
    )


def test_a_rename_is_detected_from_the_quotes():
    found = succession(10.2)
    assert (found.count, found.changes.source.tolist(), found.flags[0].applied) == (1, ["detected"], True)


def test_an_offering_on_the_day_after_a_delisting_is_only_flagged():
    found = succession(10.2, quantity=500_000)
    assert (found.count, found.flags[0].applied) == (2, False)
    assert found.flags[0].import_line.endswith(f"AAAA3,BBBB3,{DAYS[20]},1,rename")


def test_a_user_can_cancel_a_detected_rename():
    assert succession(10.2, [change("AAAA3", "BBBB3", DAYS[20], "none")]).count == 2


def test_a_shipped_rename_needs_no_import_but_yields_to_the_quotes():
    days = trading_days(date(2019, 10, 10), 2)
    new = quotes("COGN3", [None, 30], days)
    assert market(quotes("KROT3", [10], days), new).count == 1
    assert market(quotes("KROT3", [10, 10], days), new).count == 2


def test_every_shipped_change_names_its_source_and_starts_on_a_trading_day():
    table = pd.read_csv(SHIPPED, parse_dates=["first_date"])
    assert table.drop(columns="ratio").notna().all(axis=None)
    assert all(SCHEDULE.days.is_open(day.date()) for day in table.first_date)


@needs_shared
def test_real_files_tell_shares_units_funds_and_bdrs_apart():
    file = SHARED / "samples/cotahist/COTAHIST_D08112024.ZIP"
    found = market(
        cotahist.parse(file.read_bytes(), file.name).frames["quotes"].drop(columns="line").assign(origin="feed")
    )
    kinds = found.identity.securities.set_index("ticker").instrument.to_dict()
    expected = {
        "PETR4": "share",
        "AMER3": "share",
        "BPAC11": "unit",
        "KLBN11": "unit",
        "MXRF11": "fund",
        "AAPL34": "bdr",
    }
    assert kinds.items() >= expected.items()
    assert not {"BOVA11", "AMER11", "PPLA11", "XPBR31"} & set(kinds)
