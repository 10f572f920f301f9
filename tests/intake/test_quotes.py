from datetime import UTC, date, datetime

import pytest

from carteira.calendar import Schedule, latest_expected_day
from carteira.context import open_context
from carteira.errors import CarteiraError
from carteira.fetching.quotes import is_published
from carteira.pipeline import job
from carteira.settings import load_settings
from carteira.warehouse.store import writer_lock
from tests.support.intake import FIRST, column, rows
from tests.support.mock_b3 import HTML, Sent, cotahist_zip, quote_line

OCT_2, OCT_3 = date(2024, 10, 2), date(2024, 10, 3)


def ingest(home, b3, last, first=FIRST, **options):
    """Returns the problems."""
    b3.requests.clear()
    with open_context(home) as context:
        job.ingest_quotes(context, first, last, **options)
        context.warehouse.publish()
    return "\n".join(context.problems)


def days(home):
    return column(home, "SELECT DISTINCT date FROM raw_quotes WHERE origin = 'feed' ORDER BY 1")


def test_the_cheapest_files_are_chosen_and_nothing_outside_the_range_is_loaded(home, b3):
    assert ingest(home, b3, OCT_2, first=date(2023, 2, 15)) == ""
    assert b3.requests == ["COTAHIST_A2023.ZIP"] + [f"COTAHIST_M{month:02d}2024.ZIP" for month in range(1, 10)] + [
        "COTAHIST_D01102024.ZIP",
        "COTAHIST_D02102024.ZIP",
    ]
    assert days(home) == b3.calendar.between(date(2023, 1, 16), OCT_2)


def test_later_days_of_a_file_wait_until_they_are_asked_for(home, b3):
    b3.today = date(2024, 10, 31)
    ingest(home, b3, date(2024, 10, 15))
    assert days(home)[-1] == date(2024, 10, 15)
    ingest(home, b3, date(2024, 10, 31), first=None)
    assert b3.requests == ["COTAHIST_M102024.ZIP"]
    assert days(home)[-1] == date(2024, 10, 31)
    assert column(home, "SELECT since FROM changes ORDER BY change_id") == [date(2024, 9, 2), date(2024, 10, 16)]


def test_a_run_for_one_old_day_leaves_no_hole(home, b3):
    ingest(home, b3, OCT_2)
    ingest(home, b3, date(2024, 6, 3), first=date(2024, 6, 3))
    assert days(home) == b3.calendar.between(date(2024, 5, 4), OCT_2)


def test_an_empty_folder_starts_with_the_period_of_a_year_ago(home, b3):
    ingest(home, b3, OCT_2, first=None)
    assert column(home, "SELECT value FROM state WHERE key = 'covered_from'") == ["2023-09-04"]


def test_stale_files_fall_back_to_finer_ones(home, b3):
    b3.stale = {"COTAHIST_A2023.ZIP": date(2023, 11, 10), "COTAHIST_M122023.ZIP": date(2023, 12, 14)}
    assert ingest(home, b3, date(2023, 12, 28), first=date(2023, 2, 1)) == ""
    assert days(home) == b3.calendar.between(date(2023, 1, 2), date(2023, 12, 28))


@pytest.mark.parametrize("reply", [Sent(status=404), Sent(), Sent(HTML), Sent(HTML, 520)])
def test_a_late_file_is_a_failure_until_it_comes(home, b3, reply):
    b3.fail("COTAHIST_D02102024", reply)
    assert "No quotes for 2024-10-02" in ingest(home, b3, OCT_2)
    assert rows(home, "SELECT feed, subject, since FROM fetch_failures") == [("quotes", "2024-10-02", OCT_2)]
    assert not is_published(load_settings(home), OCT_2)
    b3.faults.clear()
    with writer_lock(home):
        assert is_published(load_settings(home), OCT_2)
    assert ingest(home, b3, OCT_2) == ""
    assert rows(home, "FROM fetch_failures") == []
    assert column(home, "SELECT since FROM changes WHERE topic = 'fetch_failures'") == [OCT_2, OCT_2]


def test_another_days_file_under_this_days_name_is_not_taken(home, b3):
    b3.fail("COTAHIST_D02102024", Sent(cotahist_zip([quote_line(FIRST, "PETR4", 99)])))
    assert "No quotes for 2024-10-02" in ingest(home, b3, OCT_2)
    assert column(home, "SELECT DISTINCT close FROM quotes") == [10]


def test_look_back_before_the_sources_first_day_only_warns_and_is_remembered(home, b3):
    b3.first = date(2024, 9, 23)
    assert ingest(home, b3, OCT_2) == ""
    assert ingest(home, b3, OCT_2) == ""
    assert b3.requests == []


def test_look_back_that_fails_is_not_taken_for_absent(home, b3):
    b3.fail("COTAHIST_M09", Sent(HTML, 520))
    b3.fail("COTAHIST_D", Sent(status=404), times=2)
    assert "21 days from 2024-09-02 to 2024-09-30: COTAHIST_M092024.ZIP: HTTP 520" in ingest(home, b3, OCT_2)


def test_a_hole_inside_the_look_back_is_a_failure(home, b3):
    b3.stale = {"COTAHIST_M092024.ZIP": date(2024, 9, 27)}
    b3.fail("COTAHIST_D30092024", Sent(status=404))
    assert "No quotes for 2024-09-30: the source has none. If B3 was closed" in ingest(home, b3, OCT_2)


def test_a_source_that_ends_months_early_fails_clearly_and_cheaply(home, b3):
    assert "none after 2024-10-02" in ingest(home, b3, date(2025, 6, 30))
    assert days(home)[-1] == OCT_2
    assert len(b3.requests) < 40


def test_corrections_arrive_with_the_week_or_on_request(home, b3):
    ingest(home, b3, OCT_2)
    b3.closes[FIRST, "PETR4"], b3.today = 11, date(2024, 10, 7)
    ingest(home, b3, OCT_3)
    assert b3.requests == ["COTAHIST_D03102024.ZIP"]
    ingest(home, b3, b3.today)
    assert rows(home, "SELECT date, ticker FROM quotes WHERE close = 11") == [(FIRST, "PETR4")]
    b3.closes[OCT_2, "VALE3"] = 12
    ingest(home, b3, OCT_2, first=OCT_2, refetch=True)
    latest = rows(home, "SELECT topic, since, cause FROM changes ORDER BY change_id DESC LIMIT 1")
    assert latest[0][:2] == ("raw_quotes", OCT_2)
    assert "COTAHIST_" in latest[0][2]


@pytest.mark.parametrize(("tickers", "stands_in"), [(["PETR4"], False), (["PETR4", "VALE3", "ABEV3"], True)])
def test_an_imported_day_stands_in_for_a_missing_one_only_if_whole(home, b3, tmp_path, tickers, stands_in):
    (tmp_path / "day.zip").write_bytes(cotahist_zip([quote_line(OCT_3, ticker, 10) for ticker in tickers]))
    job.import_files(home, [tmp_path / "day.zip"])
    assert (ingest(home, b3, OCT_3) == "") == stands_in
    assert "COTAHIST_D03102024.ZIP" in b3.requests


def test_a_range_that_ends_before_it_starts_is_refused(home, b3):
    with pytest.raises(CarteiraError, match="after its end"):
        ingest(home, b3, FIRST, first=OCT_2)


@pytest.mark.parametrize(
    ("moment", "day"),
    [("2024-10-07 23:00", "2024-10-04"), ("2024-10-08 00:30", "2024-10-07"), ("2024-11-21 00:30", "2024-11-19")],
)
def test_today_is_expected_only_in_sao_paulos_evening(moment, day):
    assert str(latest_expected_day(Schedule(), datetime.fromisoformat(moment).replace(tzinfo=UTC))) == day
