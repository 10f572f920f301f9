"""Which years of B3's levels are asked for."""

import json
from datetime import date

import pytest

from carteira.pipeline import compute, job
from tests.support.intake import column, run
from tests.support.mock_b3 import NULL, Sent


@pytest.fixture
def since_2021(home, b3, monkeypatch):
    """A folder that covers 2021 onwards, without the trouble of fetching its quotes."""
    b3.first = date(2020, 1, 2)
    monkeypatch.setattr(compute, "look_back_start", lambda schedule, first: date(2024, 9, 2))
    monkeypatch.setattr(compute, "index_codes", lambda context: ["IDIV", "SMLL", "UTIL"])
    return lambda today=None: run(home, b3, today, first=date(2021, 6, 1))


def years_asked(b3, code):
    return [int(name[-4:]) for name in b3.asked(f"levels {code}")]


def test_years_that_an_index_lacks_cost_few_requests(home, b3, since_2021):
    b3.first_levels |= {"SMLL": 2024, "IDIV": 2019}
    since_2021()
    assert years_asked(b3, "IDIV") == [2024, 2023, 2022, 2021]
    assert years_asked(b3, "SMLL") == [2024, 2023, 2023, 2023, 2023, 2022]
    assert years_asked(b3, "UTIL") == [2024, 2023]
    since_2021(date(2024, 10, 3))
    assert b3.asked("levels") == ["levels IDIV 2024", "levels SMLL 2024", "levels UTIL 2024"]


@pytest.mark.slow
def test_a_null_sent_by_mistake_loses_no_year(home, b3, since_2021):
    b3.first_levels |= {"SMLL": 2019, "UTIL": 2019}
    null = Sent(json.dumps(NULL).encode())
    b3.fail("levels SMLL 2023", null, times=3)
    b3.fail("levels UTIL", null, times=2)  # its two newest years, so that the series seems not to exist
    since_2021()
    held = "SELECT DISTINCT year(date) FROM raw_levels WHERE index_code = '{}' ORDER BY 1"
    assert column(home, held.format("SMLL")) == [2021, 2022, 2023, 2024]
    since_2021(date(2024, 10, 7))
    assert column(home, held.format("UTIL")) == [2021, 2022, 2023, 2024]


@pytest.mark.slow
def test_a_period_that_starts_in_january_needs_the_close_of_the_year_before(home, b3, monkeypatch):
    b3.first_levels["IDIV"] = 2019
    b3.today = date(2024, 2, 5)
    job.run(home, date(2024, 2, 1), b3.today)
    assert years_asked(b3, "IDIV") == [2024, 2023]
