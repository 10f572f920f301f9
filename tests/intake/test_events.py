from datetime import date

import pytest

from carteira.calendar import Schedule
from carteira.errors import CarteiraError
from carteira.feeds.timing import latest_sweep
from carteira.pipeline import job
from tests.support.intake import column, raw_tables, rows, run
from tests.support.mock_b3 import HTML, Sent

SUPPLEMENT, HISTORY = "GetListedSupplementCompany", "GetListedCashDividends"


def amounts(home, issuer, source):
    return column(
        home, f"SELECT amount FROM raw_cash_events WHERE issuer = '{issuer}' AND source = '{source}' ORDER BY 1"
    )


def asked(b3):
    return sorted({name.split()[1] for name in b3.asked(SUPPLEMENT)})


def test_a_run_loads_every_feed_and_repeating_it_changes_nothing(home, b3):
    b3.cash += [("PETR4", date(2024, 8, 21), 0.5)]
    run(home, b3)
    assert amounts(home, "PETR", "history") == amounts(home, "PETR", "supplement") == [0.5, 0.5]
    assert amounts(home, "ABEV", "history") == [0.73]  # its name has a slash
    assert rows(home, "SELECT DISTINCT cnpj FROM raw_companies") == [("00000000000191",)]
    before = raw_tables(home), rows(home, "FROM changes"), rows(home, "FROM batches")
    run(home, b3)
    assert b3.requests == []
    run(home, b3, refetch=True)
    assert asked(b3) == ["ABEV", "PETR", "VALE"]
    assert (raw_tables(home), rows(home, "FROM changes"), rows(home, "FROM batches")) == before


def test_only_issuers_with_a_new_distribution_number_are_asked_until_the_feed_shows_it(home, b3):
    b3.today = date(2024, 10, 7)
    run(home, b3)
    b3.cash += [("VALE3", date(2024, 10, 7), 2.0)]
    b3.history_ends = b3.supplement_ends = date(2024, 10, 1)
    run(home, b3, date(2024, 10, 8))
    assert (asked(b3), amounts(home, "VALE", "supplement")) == (["VALE"], [])
    b3.supplement_ends = None
    run(home, b3, date(2024, 10, 9))
    assert (asked(b3), amounts(home, "VALE", "supplement"), amounts(home, "VALE", "history")) == (["VALE"], [2.0], [])
    assert rows(home, "SELECT since, cause FROM changes WHERE topic = 'raw_cash_events' ORDER BY change_id")[-1] == (
        date(2024, 10, 7),
        "B3's events of VALE",
    )
    run(home, b3, date(2024, 10, 10))
    assert asked(b3) == []
    run(home, b3, date(2024, 10, 14))
    assert asked(b3) == ["ABEV", "PETR", "VALE"]


@pytest.mark.parametrize(
    ("day", "sweep"),
    [
        ("2024-11-28", "2024-11-25"),
        ("2024-11-29", "2024-11-29"),
        ("2025-01-03", "2025-01-03"),
        ("2025-01-07", "2025-01-06"),
    ],
)
def test_sweeps_fall_on_mondays_cut_offs_and_the_eve_of_a_start(day, sweep):
    assert str(latest_sweep(Schedule(), date.fromisoformat(day))) == sweep


@pytest.mark.parametrize(
    ("request_name", "reply"),
    [
        (f"{SUPPLEMENT} PETR", Sent()),
        (f"{SUPPLEMENT} PETR", Sent(HTML, 520)),
        (f"{HISTORY} PETROBRAS", Sent(status=404)),
    ],
)
def test_one_failing_issuer_stops_no_other_and_is_retried(home, b3, request_name, reply):
    b3.fail(request_name, reply)
    with pytest.raises(CarteiraError, match="PETR"):
        run(home, b3)
    assert rows(home, "SELECT feed, subject, since FROM fetch_failures") == [("events", "PETR", date(2024, 9, 2))]
    assert amounts(home, "ABEV", "history") == [0.73]
    b3.faults.clear()
    run(home, b3)
    assert (asked(b3), amounts(home, "PETR", "history"), rows(home, "FROM fetch_failures")) == (["PETR"], [0.5], [])
    assert len(rows(home, "FROM changes WHERE topic = 'fetch_failures'")) == 2


def test_a_delisted_issuer_is_asked_about_once_under_its_quoted_name(home, b3):
    b3.tickers["ABEV3"] = date(2024, 6, 28)
    run(home, b3, first=date(2024, 7, 1))
    assert amounts(home, "ABEV", "history") == [0.73]
    run(home, b3, date(2024, 10, 7))
    assert asked(b3) == ["PETR", "VALE"]


def test_events_outlive_the_replies_that_listed_them(home, b3):
    b3.cash += [("PETR4", date(2023, 10, 4), 0.1), ("PETR4", date(2024, 9, 10), 0.2)]
    b3.splits = [("PETR4", date(2024, 3, 1), 100), ("VALE3", date(2024, 9, 10), 100)]
    run(home, b3)
    b3.cash = [("PETR4", date(2024, 8, 21), 0.55), ("PETR4", date(2023, 10, 4), 0.1)]
    b3.splits = [("PETR4", date(2024, 10, 3), 200), ("VALE3", date(2024, 9, 11), 100)]
    b3.shares = 3000
    run(home, b3, date(2024, 10, 7))
    assert amounts(home, "PETR", "supplement") == [0.1, 0.55]  # one aged out, one corrected, one withdrawn
    assert rows(home, "SELECT issuer, last_cum_date::TEXT, shares_after FROM raw_share_events ORDER BY ALL") == [
        ("PETR", "2024-03-01", 2),
        ("PETR", "2024-10-03", 3),
        ("VALE", "2024-09-11", 2),  # its date was corrected
    ]
    assert amounts(home, "ABEV", "history") == [0.73]  # a history that is suddenly empty wipes nothing
    assert "cash history of ABEV" in column(home, "SELECT subject FROM alerts")[0]
    b3.cash += [("PETR4", date(2024, 10, 7), 0.3)]
    run(home, b3, date(2024, 10, 8))
    counts = rows(home, "SELECT as_of::TEXT, common FROM raw_share_counts WHERE issuer = 'PETR' ORDER BY 1")
    assert counts == [("2024-10-02", 1000), ("2024-10-07", 3000)]


def test_an_empty_history_for_a_known_payer_raises_an_alert(home, b3):
    b3.history_ends = date(2000, 1, 1)
    run(home, b3)
    assert b3.asked(f"{HISTORY} AMBEV") == [f"{HISTORY} AMBEV SA", f"{HISTORY} AMBEVSA"]
    assert column(home, "SELECT key FROM alerts") == ["history:ABEV"]


@pytest.mark.parametrize("served", [True, False])
def test_funds_distributions_are_optional(home, b3, served):
    b3.tickers["MXRF11"] = None
    b3.cash += [("MXRF11", date(2024, 9, 30), 0.09)]
    if not served:
        b3.fail("GetEventsCorporateActions", Sent(status=404))
    run(home, b3)
    assert amounts(home, "MXRF", "fund") == [0.09] * served
    assert "MXRF" not in asked(b3)
    run(home, b3, date(2024, 10, 3))
    assert b3.asked("GetEventsCorporateActions") == b3.asked("fre_") == []


def test_a_member_of_ifix_outside_bdi_12_has_its_quotes_and_events(home, b3, tmp_path):
    b3.tickers["BTAL11"] = None
    b3.cash.append(("BTAL11", date(2024, 9, 18), 0.8))
    (tmp_path / "ifix.csv").write_text("index,date,ticker,quantity\nIFIX,2024-10-01,BTAL11,100\n")
    job.import_files(home, [tmp_path / "ifix.csv"])
    run(home, b3)
    assert column(home, "SELECT DISTINCT bdi FROM quotes WHERE ticker = 'BTAL11'") == [14]
    assert column(home, "SELECT amount FROM raw_cash_events WHERE issuer = 'BTAL'") == [0.8]
