from datetime import date

import pytest

from carteira.calendar import Schedule, TradingCalendar
from carteira.errors import CarteiraError, InputError
from carteira.settings import load_settings

day = date.fromisoformat


@pytest.mark.parametrize("text", ["2020-07-09", "2020-11-20", "2022-01-25", "2023-02-22", "2023-11-20"])
def test_trades_on_days_that_other_calendars_close(text):
    assert TradingCalendar().is_open(day(text))


@pytest.mark.parametrize("text", ["2014-06-12", "2022-12-30", "2023-12-29", "2024-11-20", "2024-11-23"])
def test_is_closed(text):
    assert not TradingCalendar().is_open(day(text))


def test_counts_the_trading_days_of_each_year_as_b3_does():
    counts = [len(TradingCalendar().between(date(year, 1, 1), date(year, 12, 31))) for year in range(2018, 2027)]
    assert counts == [245, 248, 249, 247, 250, 248, 251, 250, 247]


def test_shifts_from_a_closed_day():
    saturday, calendar = day("2024-11-16"), TradingCalendar()
    assert (calendar.shift(saturday, 1), calendar.shift(saturday, -1)) == (day("2024-11-18"), day("2024-11-14"))


@pytest.mark.parametrize(
    ("period", "start", "stage", "published", "cutoff"),
    [
        ("2018-05", "2018-05-07", "preview3", "2018-05-04", "2018-05-03"),
        ("2020-09", "2020-09-08", "preview3", "2020-09-03", "2020-09-02"),
        ("2023-09", "2023-09-04", "preview1", "2023-08-01", "2023-07-31"),
        ("2023-09", "2023-09-04", "preview2", "2023-08-16", "2023-08-15"),
        ("2023-09", "2023-09-04", "preview3", "2023-08-31", "2023-08-30"),
        ("2024-05", "2024-05-06", "preview1", "2024-04-01", "2024-03-28"),
        ("2024-05", "2024-05-06", "preview2", "2024-04-16", "2024-04-15"),
        ("2024-05", "2024-05-06", "preview3", "2024-05-02", "2024-04-30"),
        ("2025-01", "2025-01-06", "preview1", "2024-12-02", "2024-11-29"),
        ("2025-01", "2025-01-06", "preview2", "2024-12-16", "2024-12-13"),
        ("2025-01", "2025-01-06", "preview3", "2025-01-02", "2024-12-30"),
        ("2026-01", "2026-01-05", "preview1", "2025-12-01", "2025-11-27"),
        ("2026-01", "2026-01-05", "preview2", "2025-12-16", "2025-12-12"),
        ("2026-01", "2026-01-05", "preview3", "2025-12-23", "2025-12-19"),
        ("2026-01", "2026-01-05", "final", "2026-01-05", "2025-12-19"),
        ("2026-05", "2026-05-04", "preview3", "2026-04-24", "2026-04-22"),
        ("2026-09", "2026-09-08", "preview3", "2026-08-31", "2026-08-27"),
    ],
)
def test_previews_fall_on_b3s_dates(period, start, stage, published, cutoff):
    found = Schedule().stage(period, stage)
    assert (found.start_date, found.publish_date, found.cutoff_date) == (day(start), day(published), day(cutoff))


def test_a_period_lasts_until_the_next_one_starts():
    assert [Schedule().period_of(day(text)) for text in ("2025-01-03", "2025-01-06")] == ["2024-09", "2025-01"]


def test_the_annual_schedule_starts_on_the_first_trading_day():
    annual = Schedule(annual=True)
    assert (annual.start("2025-01"), annual.period_of(day("2025-10-01"))) == (day("2025-01-02"), "2025-01")


def schedule_with(home, text):
    home.root.mkdir()
    home.settings.write_text(text)
    return Schedule(load_settings(home).calendar)


def test_the_second_monday_is_one_line_and_off_by_default(home):
    moved = schedule_with(home, 'calendar.second_monday_from = "2027-01"')
    assert Schedule().start("2027-01") == day("2027-01-04")
    assert (moved.start("2026-09"), moved.start("2027-01")) == (day("2026-09-08"), day("2027-01-11"))


def test_settings_override_days_and_previews(home):
    schedule = schedule_with(
        home, '[calendar]\nclosed = [2027-05-03]\n[calendar.periods."2027-05"]\npreview2.publish = 2027-04-20\n'
    )
    assert schedule.start("2027-05") == day("2027-05-04")
    assert schedule.stage("2027-05", "preview2").cutoff_date == day("2027-04-16")


def test_an_impossible_override_is_refused(home):
    with pytest.raises(CarteiraError, match=r"calendar\.periods\.2027-05: preview3"):
        schedule_with(home, '[calendar.periods."2027-05"]\npreview3.cutoff = 2027-06-01\n').start("2027-05")


def test_a_misspelt_setting_is_named(home):
    with pytest.raises(InputError, match=r"settings\.toml: calendar > second_monday: unknown key"):
        schedule_with(home, "calendar.second_monday = true")
