import statistics
from datetime import date

import numpy as np
import pytest

from carteira.metrics.formulas.dividend_score import coefficient_of_variation, dividend_score
from carteira.metrics.measures import Measures
from tests.support.daily import daily
from tests.support.markets import DAYS, cash, change, market, quotes, security, share_event, trading_days


def measures(found, *names, ticker="AAAA3", row=2):
    return [Measures(found).at(name, row)[security(found, ticker)] for name in names]


def test_dymp_follows_the_annex_step_by_step():
    random = np.random.default_rng(3)
    # One payment in the middle of each of the 36 periods before the one in force, and one in it.
    days = [date(2012 + (2 + n) // 3, 3 + (2 + n) % 3 * 4, 15) for n in range(36)] + [DAYS[1]]
    paid, prices = random.uniform(0.2, 1, 37).round(2), random.uniform(10, 30, 37).round(2)
    paid[[20, 21, 22, 23]], paid[34] = 0, 9
    rows = [cash("AAAA3", day, amount, cum_price=price) for day, amount, price in zip(days, paid, prices, strict=True)]

    sums = [sum(paid[n : n + 3]) for n in range(35)]
    expected = 0
    for place, n in enumerate(range(17, 35)):
        limit = statistics.mean(sums[n - 17 : n + 1]) + 2 * statistics.stdev(sums[n - 17 : n + 1])
        if first := next((m for m in range(n, n + 3) if paid[m]), None):
            expected += min(sums[n], limit) / prices[first] * (place // 3 + 1) / 63
    cv = statistics.stdev(sums[17:]) / statistics.mean(sums[17:])
    found = market(quotes("AAAA3", [20] * 3), cash_events=rows)
    assert measures(found, "dymp", "dymp_limit", "recurrence", "dividend_cv") == pytest.approx(
        [expected, limit, 16 / 18, cv]
    )


@pytest.mark.parametrize(("kind", "second_payment"), [("DESDOBRAMENTO", 1.0), ("BONIFICACAO", 0.5)])
def test_payments_are_restated_for_splits_but_not_for_bonuses(kind, second_payment):
    yearly = [cash("AAAA3", date(year, 6, 15), 1, cum_price=20) for year in range(2010, 2025)]
    plain = market(quotes("AAAA3", [20] * 3), cash_events=[*yearly, cash("AAAA3", DAYS[1], second_payment)])
    split = market(
        quotes("AAAA3", [20, 10, 10]),
        cash_events=[*yearly, cash("AAAA3", DAYS[1], 0.5)],
        share_events=[share_event("AAAA3", DAYS[0], kind, 2)],
    )
    assert measures(split, "dymp") == pytest.approx(measures(plain, "dymp"))


def test_payments_without_a_price_still_count_in_the_outlier_limit():
    def dymp(old_price):
        old = [cash("AAAA3", date(year, 6, 15), 3, cum_price=old_price) for year in range(2012, 2018)]
        recent = [cash("AAAA3", date(year, 6, 15), 2, cum_price=20) for year in range(2018, 2025)]
        return measures(market(quotes("AAAA3", [20] * 3), cash_events=old + recent), "dymp")

    # Every window pays 2 on a price of 20. Without the older, larger payments the first ones would be cut.
    assert dymp(None) == dymp(30) == pytest.approx([0.1])


def test_the_quartiles_of_variation_are_taken_at_n_plus_one():
    cv = np.arange(1.0, 8)
    steadiness = dividend_score(np.ones(7), np.ones(7), cv, np.ones(7, bool)) / 0.33 - 2
    # Of seven values they are the second, fourth and sixth, each of which stays in the better band.
    assert steadiness == pytest.approx([1, 1, 0.75, 0.75, 0.5, 0.5, 0.25])


def test_a_payment_counts_only_from_its_last_cum_day():
    found = market(quotes("AAAA3", [20] * 3), cash_events=[cash("AAAA3", DAYS[2], 1)])
    assert measures(found, "recurrence", "latest_yield", row=1) == [0, 0]
    assert measures(found, "recurrence", "latest_yield") == pytest.approx([1 / 18, 0.05])


def test_published_metrics_count_a_payment_once_it_has_gone_ex():
    paid = [cash("AAAA3", date(2023, 3, 1), 1, cum_price=10), cash("AAAA3", DAYS[1], 1)]
    found = market(quotes("AAAA3", [20] * 3), cash_events=paid)
    assert daily(found, "recurrence")[:, 0] == pytest.approx([3 / 18, 3 / 18, 4 / 18])
    assert daily(found, "median_yield")[:, 0] == pytest.approx([0, 0, 0.05])


def test_the_score_adds_recurrence_normalised_yield_and_steadiness():
    dymp, cv = np.array([0, 0.02, 0.04, 0.06, 0.16]), np.array([np.nan, 0.1, 0.2, 0.3, 0.4])
    score = dividend_score(dymp, np.array([0, 1, 1, 0.5, 1]), cv, np.ones(5, bool))
    # The 90th percentile is 0.06 + 0.6 x 0.10.
    assert score / 0.33 == pytest.approx(
        [0, 1 + 0.02 / 0.12 + 1, 1 + 0.04 / 0.12 + 0.75, 0.5 + 0.5 + 0.5, 1 + 1 + 0.25]
    )


def test_idivs_yield_is_the_median_of_three_years_net_of_tax():
    rows = [
        cash("AAAA3", date(2024, 3, 1), 3, cum_price=10),
        cash("AAAA3", date(2023, 3, 1), 1, "JRS CAP PROPRIO", cum_price=10),
        cash("AAAA3", date(2023, 6, 1), 1, cum_price=20),
        cash("AAAA3", date(2023, 6, 1), 5, "REST CAP DIN", cum_price=20),
        cash("AAAA3", date(2022, 3, 1), 0.1, cum_price=10),
        cash("AAAA3", date(2021, 3, 1), 9, cum_price=10),
    ]
    assert measures(market(quotes("AAAA3", [20] * 3), cash_events=rows), "median_yield") == pytest.approx(
        [0.085 + 0.05]
    )


def test_a_payment_on_the_edge_of_two_windows_counts_in_both():
    found = market(
        quotes("AAAA3", [20], trading_days(date(2024, 9, 4), 1)),
        cash_events=[cash("AAAA3", date(2023, 9, 4), 1, cum_price=10)],
    )
    assert measures(found, "median_yield", row=0) == pytest.approx([0.1])


def test_an_absorbed_companys_yields_pass_to_its_buyer():
    found = market(
        quotes("AAAA3", [20] * 3),
        quotes("BBBB3", [10] * 2),
        cash_events=[cash("AAAA3", DAYS[0], 1), cash("BBBB3", DAYS[0], 1)],
        ticker_changes=[change("BBBB3", "AAAA3", DAYS[2], "merger", 0.5)],
    )
    assert [measures(found, "latest_yield", row=row)[0] for row in (0, 1, 2)] == pytest.approx([0.05, 0.15, 0.15])


def test_assets_that_paid_once_share_a_band_whatever_they_paid():
    amounts = np.zeros((18, 40))
    amounts[-3:] = np.linspace(0.01, 3, 40)
    cv = coefficient_of_variation(amounts)
    steadiness = dividend_score(np.ones(40), np.ones(40), cv, np.ones(40, bool)) / 0.33 - 2
    assert steadiness == pytest.approx([1] * 40)
