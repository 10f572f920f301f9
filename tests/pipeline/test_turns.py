"""Finding B3's turn when some indices are missing or lag. Our calendar starts 2025-01 on 6 January."""

from datetime import date

import pytest

from carteira.calendar import Schedule
from carteira.filing.in_force import place_days
from carteira.filing.likeness import changed_holdings
from carteira.filing.sightings import Call, ImportedPortfolio, Sighting
from carteira.filing.turns import find_departures, observed
from carteira.settings import CalendarSettings, PeriodDates

OLD = {"AAAA3": 10, "BBBB3": 20, "CCCC3": 30}
NEW = {"AAAA3": 15, "BBBB3": 21, "DDDD3": 30}


def seen(day, code, holdings, call=Call.DAY, period=None):
    return Sighting(day, call, code, date(2025, 1, day), date(2025, 1, day), period, holdings)


def starts(*sightings, imported=()):
    return [one.start_date for one in find_departures(Schedule(), list(sightings), list(imported))]


def test_a_change_of_scale_is_no_change():
    assert changed_holdings(OLD, {"AAAA3": 20, "BBBB3": 40, "CCCC3": 61}) == 1


def test_a_narrow_index_that_comes_through_unchanged_holds_nothing_back():
    assert starts(seen(3, "UTIL", OLD), seen(6, "UTIL", OLD)) == []


def test_other_indices_show_the_turn_when_ibovespa_is_missing():
    before = [seen(day, code, OLD) for day in (3, 6, 7) for code in ("IBOV", "IDIV")]
    assert starts(*before) == [None]
    assert starts(*before, seen(8, "IDIV", NEW)) == [date(2025, 1, 8)]


def test_the_list_of_members_shows_the_turn_when_nothing_can_be_compared():
    before = [seen(day, "IBOV", OLD) for day in (3, 6, 10)]
    listed = seen(13, "IDIV", dict.fromkeys(NEW, 0), Call.MEMBERSHIPS, "2025-01")
    assert starts(*before, seen(13, "IDIV", NEW), listed) == [date(2025, 1, 13)]


@pytest.mark.parametrize(("first_new", "start"), [(20, 13), (9, 7)])
def test_after_unseen_days_the_second_monday_is_taken_if_it_is_among_them(first_new, start):
    found = starts(seen(3, "IBOV", OLD), seen(6, "IBOV", OLD), seen(first_new, "IBOV", NEW))
    assert found == [date(2025, 1, start)]


def test_an_imported_portfolio_shows_a_new_folder_that_b3_has_not_turned():
    imported = [ImportedPortfolio("IBOV", "2024-09", date(2024, 11, 1), OLD)]
    assert starts(seen(7, "IBOV", OLD), imported=imported) == [None]
    assert starts(seen(7, "IBOV", NEW), imported=imported) == []


def test_an_index_that_turns_a_day_after_the_others_keeps_its_old_portfolio_out_of_the_new_period():
    sightings = [seen(3, "IDIV", OLD), seen(6, "IDIV", OLD), seen(7, "IDIV", NEW)]
    places = place_days(observed(Schedule(), []), sightings)
    assert [(place.period, place.day.day) for place in places] == [("2024-09", 3), ("2025-01", 7)]


BROAD = {f"AAA{letter}3": 100 + number for number, letter in enumerate("ABCDEFGHIJ")}
LESS_ONE = {ticker: quantity for ticker, quantity in BROAD.items() if ticker != "AAAA3"}


@pytest.mark.parametrize(("opening", "expected"), [(LESS_ONE, []), (BROAD, [None])], ids=["renewed", "the old one"])
def test_a_rebalance_that_changes_little_shows_in_the_opening_portfolio(opening, expected):
    days = [seen(3, "IBOV", BROAD), seen(6, "IBOV", LESS_ONE)]
    assert starts(*days, seen(6, "IBOV", opening, Call.PERIOD_START)) == expected


def test_a_rebalance_that_changes_nothing_shows_in_a_second_opening_portfolio():
    before = [seen(3, "IBOV", BROAD, Call.PERIOD_START), seen(3, "IBOV", BROAD), seen(6, "IBOV", BROAD)]
    assert starts(*before) == [None]
    assert starts(*before, seen(6, "IBOV", BROAD, Call.PERIOD_START)) == []


@pytest.mark.parametrize(("last_seen", "awaited"), [(20, 1), (21, 0)])
def test_a_start_in_the_settings_is_believed_after_ten_days_without_a_turn(last_seen, awaited):
    schedule = Schedule(CalendarSettings(periods={"2025-01": PeriodDates(start=date(2025, 1, 6))}))
    assert len(find_departures(schedule, [seen(3, "IBOV", OLD), seen(last_seen, "IBOV", OLD)], [])) == awaited
