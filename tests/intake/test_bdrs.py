from datetime import date

import pytest

from tests.support.intake import column, rows, run
from tests.support.mock_b3 import HTML, Sent

CALL = "GetListedSupplementBDR"


@pytest.fixture(autouse=True)
def apple(b3):
    b3.tickers["AAPL34"] = None
    b3.cash.append(("AAPL34", date(2024, 8, 8), 0.04))


def test_a_bdr_is_asked_about_when_its_quotes_show_an_event(home, b3):
    run(home, b3)
    assert rows(home, "SELECT isin, amount FROM raw_cash_events WHERE issuer = 'AAPL'") == [("BRAAPLBDR004", 0.04)]
    assert rows(home, "FROM raw_share_counts WHERE issuer = 'AAPL'") == []
    run(home, b3, date(2024, 10, 7))
    assert b3.asked(CALL) == []
    b3.splits.append(("AAPL34", date(2024, 10, 7), 100))
    run(home, b3, date(2024, 10, 8))
    assert column(home, "SELECT shares_after FROM raw_share_events WHERE issuer = 'AAPL'") == [2]


@pytest.mark.slow
def test_bdrs_are_left_alone_when_no_index_needs_them_or_they_seldom_trade(home, b3):
    home.settings.write_text('[indices]\nenabled = ["IBOV"]')
    run(home, b3)
    assert b3.asked(CALL) == []
    home.settings.unlink()
    b3.tickers["AAPL34"] = b3.today
    run(home, b3, date(2024, 10, 16))  # by now it has traded on 23 days of 33
    assert b3.asked(CALL) == []


@pytest.mark.slow
def test_a_failing_bdr_call_is_owed_and_does_not_fail_the_run(home, b3):
    b3.fail(CALL, Sent(HTML, 520), times=16)
    run(home, b3)
    assert rows(home, "SELECT feed, subject FROM fetch_failures") == [("bdrs", "AAPL")]
    run(home, b3)
    assert rows(home, "FROM fetch_failures") == []


@pytest.mark.slow
def test_a_source_without_bdrs_is_tried_weekly(home, b3):
    b3.fail(CALL, Sent(status=404))
    run(home, b3)
    assert len(b3.asked(CALL)) == 1
    run(home, b3, date(2024, 10, 3))
    assert b3.asked(CALL) == []
    b3.faults.clear()
    run(home, b3, date(2024, 10, 7))
    assert column(home, "SELECT amount FROM raw_cash_events WHERE issuer = 'AAPL'") == [0.04]
