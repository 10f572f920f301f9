"""Clauses of B3's history of changes, and IDIV's order of tests."""

from datetime import date

import pytest

from carteira.indices.composer import Composer
from carteira.indices.definition import Catalogue
from carteira.metrics.measures import Measures
from tests.support.compositions import PERIOD, SHARES, YEAR, build, composer, listed, members, weights
from tests.support.markets import SCHEDULE, cash, market, quotes, snapshot


@pytest.mark.parametrize(("left_on", "expected"), [(date(2024, 4, 1), "ABCDEFG"), (date(2024, 6, 3), "ACDEFG")])
def test_a_company_that_left_a_special_situation_counts_as_a_new_listing(left_on, expected):
    recovered = listed("BBBB3", 25, bdi=[2 if day >= left_on or day < date(2024, 3, 1) else 8 for day in YEAR])
    assert members(build(recovered), "IBRA") == expected


def test_a_discontinued_unit_blocks_nothing():
    classes = listed("AAAA4", 20), listed("AAAA11", 5, last=date(2024, 1, 31))
    assert {"AAAA3", "AAAA4"} <= set(weights(composer(build(*classes)).compose("IBOV", PERIOD, "preview3")))
    still_listed = build(listed("AAAA4", 20), listed("AAAA11", 5))
    assert "AAAA4" not in weights(composer(still_listed).compose("IBOV", PERIOD, "preview3"))


def test_small_caps_are_split_from_the_rest_on_the_second_previews_prices():
    second = SCHEDULE.stage(PERIOD, "preview2").cutoff_date
    counts = [{"issuer": t[:4], "as_of": YEAR[0], "common": size * 1e6, "origin": "user"} for t, size in SHARES.items()]

    def small_caps(doubles_after):
        rising = listed("EEEE3", 5)
        rising.loc[rising.date > str(doubles_after), "close"] = 20.0
        return members(build(rising, share_counts=counts), "SMLL")

    assert small_caps(doubles_after=second) == "EFG"
    # At twice the price EEEE3 is the fourth largest, and DDDD3 begins at 90 of 105.
    assert small_caps(doubles_after=date(2024, 8, 1)) == "DFG"


OTHERS = [f"T{letter * 3}3" for letter in "ABCDEFGHIJ"]


def yearly(ticker, amount, years=(2022, 2023, 2024)):
    return [cash(ticker, date(year, 3, 15), amount, cum_price=10) for year in years]


@pytest.mark.parametrize(("units_payment", "expected"), [(0.1, "UUUU4"), (1.9, "UUUU11")])
def test_idiv_chooses_between_a_unit_and_its_shares_after_ranking_by_yield(units_payment, expected):
    paid = [row for n, ticker in enumerate(OTHERS) for row in yearly(ticker, 1 - n / 100)]
    paid += yearly("UUUU4", 2) + yearly("UUUU11", units_payment)
    found = market(*(listed(t, 5) for t in OTHERS), listed("UUUU11", 9), listed("UUUU4", 4), cash_events=paid)
    assert [t for t in weights(composer(found).compose("IDIV", PERIOD, "preview3")) if t.startswith("U")] == [expected]


@pytest.mark.parametrize(("period", "is_member"), [("2022-01", False), ("2022-05", True)])
def test_idiv_asked_for_a_payment_in_each_of_three_years_up_to_2022_01(period, is_member):
    days = SCHEDULE.days.between(date(2021, 1, 4), date(2022, 4, 29))
    paid = [row for n, ticker in enumerate(OTHERS) for row in yearly(ticker, 1 - n / 100, range(2018, 2023))]
    paid += yearly("UUUU3", 2, [2020, 2021] if period == "2022-01" else [2021, 2022])
    outgoing = snapshot("IDIV", SCHEDULE.start(SCHEDULE.shift(period, -1)), {OTHERS[0]: 1})
    traded = (quotes(ticker, [10] * len(days), days) for ticker in [*OTHERS, "UUUU3"])
    engine = Composer(
        Measures(market(*traded, cash_events=paid, portfolios=outgoing)), Catalogue().definitions, days[-1]
    )
    assert ("UUUU3" in weights(engine.compose("IDIV", period, "preview3"))) == is_member


def test_a_fund_outside_the_funds_group_counts_once_b3_has_held_it():
    funds = [listed("FFAA11", 6, bdi=12, share_class="CI"), listed("FFBB11", 4, bdi=14, share_class="CI")]
    held = snapshot("IFIX", date(2024, 6, 3), {"FFAA11": 100, "FFBB11": 100})
    assert sorted(weights(composer(build(*funds)).compose("IFIX", PERIOD, "final"))) == ["FFAA11"]
    assert sorted(weights(composer(build(*funds, portfolios=held)).compose("IFIX", PERIOD, "final"))) == [
        "FFAA11",
        "FFBB11",
    ]
