from datetime import date, time

import pendulum
import pytest
from airflow.timetables.base import TimeRestriction

from carteira.orchestration.timetables import RebalanceDays, TradingDays
from carteira.settings import CalendarSettings

EVENING, B3 = time(20, 45), CalendarSettings()


def local(text):
    return pendulum.parse(text, tz="America/Sao_Paulo")


def runs(timetable, first, last):
    """What a backfill from `first` to `last` creates."""
    found, restriction = [], TimeRestriction(local(first), local(last), catchup=True)
    while run := timetable.next_dagrun_info(
        last_automated_data_interval=found[-1].data_interval if found else None, restriction=restriction
    ):
        found.append(run)
    return found


def days(*arguments):
    return [run.logical_date.to_date_string() for run in runs(*arguments)]


def test_a_backfill_covers_both_ends_and_skips_carnival():
    assert days(TradingDays(EVENING, B3), "2024-02-08", "2024-02-14") == ["2024-02-08", "2024-02-09", "2024-02-14"]


@pytest.mark.parametrize(("day", "utc"), [("2024-12-02", "23:45"), ("2018-12-03", "22:45")])
def test_runs_follow_sao_paulos_clock_through_its_old_summer_time(day, utc):
    (run,) = runs(TradingDays(EVENING, B3), day, day)
    assert run.run_after == pendulum.parse(f"{day} {utc}")


def test_rebalance_days_are_the_cutoffs_and_the_eve_of_the_start():
    # B3 published previews on 1, 16 and 29 August 2024, and the portfolio started on Monday 2 September.
    expected = ["2024-07-31", "2024-08-15", "2024-08-28", "2024-08-30"]
    assert days(RebalanceDays(EVENING, B3), "2024-05-06", "2024-11-01") == expected


def test_calendar_settings_survive_serialisation():
    calendar = CalendarSettings(closed=(date(2027, 1, 8),), second_monday_from="2027-01")
    stored = RebalanceDays.deserialize(RebalanceDays(EVENING, calendar).serialize())
    assert days(stored, "2027-01-05", "2027-01-31") == ["2027-01-07"]  # the start is Monday the 11th


@pytest.mark.parametrize(
    ("last_run", "now", "expected"),
    [
        (None, "2024-09-09 10:00", "2024-09-06"),
        ("2024-09-06", "2024-09-09 10:00", "2024-09-09"),
        ("2024-08-20", "2024-09-09 20:44", "2024-09-06"),
        ("2024-08-20", "2024-09-09 23:00", "2024-09-09"),
    ],
)
def test_after_downtime_only_the_newest_missed_day_runs(monkeypatch, last_run, now, expected):
    timetable = TradingDays(EVENING, B3)
    last = runs(timetable, last_run, last_run)[0].data_interval if last_run else None
    monkeypatch.setattr(pendulum, "now", lambda zone: local(now))
    run = timetable.next_dagrun_info(last_automated_data_interval=last, restriction=TimeRestriction(None, None, False))
    assert run.logical_date == local(expected)
