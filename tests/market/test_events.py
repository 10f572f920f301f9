import pytest

from carteira.user_files.recognise import ImportOptions, parse_file
from tests.support.markets import DAYS, SCHEDULE, cash, change, isin, market, quotes, returns, share_event, snapshot

PRICES = quotes("AAAA3", [10, 10, 10])


def history(amount, issuer="AAAA", **columns):
    return cash(None, DAYS[0], amount, source="history", issuer=issuer, share_class="ON") | columns


def supplement(amount, **columns):
    return cash(None, DAYS[0], amount, source="supplement", issuer="AAAA", isin=isin("AAAA3")) | columns


def amounts(*rows):
    return market(PRICES, cash_events=rows).cash.amount.tolist()


def test_equal_rows_all_count_and_once_each_across_both_feeds():
    assert amounts(history(0.0402), history(0.0402), supplement(0.040223), supplement(0.040223)) == [0.0402, 0.0402]


def test_the_supplement_fills_in_for_a_history_that_lags():
    assert amounts(history(0.5), supplement(0.5), supplement(0.5)) == [0.5, 0.5]
    assert amounts(history(0.5), supplement(0.2, kind="JRS CAP PROPRIO")) == [0.5, 0.2]


def test_a_row_under_an_isin_that_is_not_the_listed_share_is_ignored():
    assert amounts(supplement(0.5), supplement(0.7, isin="BRAAAAA04OR8"), supplement(0.9, isin="BRAAAAACNOR7")) == [0.5]


def test_a_users_row_overrides_the_feeds_and_zero_cancels_them():
    assert amounts(history(0.5), history(0.5), cash("AAAA3", DAYS[0], 0.3)) == [0.3]
    assert amounts(history(0.5), supplement(0.5), cash("AAAA3", DAYS[0], 0)) == []


def test_a_past_filed_under_both_codes_of_a_rename_counts_once_under_the_code_of_its_day():
    found = market(
        quotes("AAAA3", [10, 10]),
        quotes("BBBB3", [None, None, 10]),
        ticker_changes=[change("AAAA3", "BBBB3", DAYS[2])],
        cash_events=[history(0.5), history(0.5, issuer="BBBB")],
    )
    assert found.cash[["ticker", "amount"]].to_numpy().tolist() == [["AAAA3", 0.5]]


def test_unknown_labels_are_reported():
    filed = share_event(None, DAYS[1], "NOVIDADE", None, source="supplement", issuer="AAAA", isin=isin("AAAA3"))
    found = market(PRICES, cash_events=[history(0.5, kind="BRINDE")], share_events=[filed])
    assert found.cash.empty and found.share_events.empty
    assert [("BRINDE" in flag.evidence, "NOVIDADE" in flag.evidence) for flag in found.flags] == [
        (True, False),
        (False, True),
    ]


def jump(ex_price, mark=None, distribution=101, **tables):
    marked = quotes("AAAA3", [40, 40, ex_price], distribution=[100, 100, distribution], ex_mark=[None, None, mark])
    return market(marked, quotes("BBBB3", [5, 5, 5]), quotes("CCCC3", [7, 7, 7]), **tables)


@pytest.mark.parametrize(("ex_price", "mark", "shares_after"), [(20.4, "EB", 2), (390, "EG", 0.1), (10.1, "EX", 4)])
def test_a_split_that_the_feed_lacks_is_applied_when_number_mark_and_price_agree(ex_price, mark, shares_after):
    found = jump(ex_price, mark)
    assert returns(found, "AAAA3")[-1] == pytest.approx(ex_price * shares_after / 40 - 1)
    assert [flag.applied for flag in found.flags] == [True]


def test_a_crash_without_a_new_distribution_number_is_no_split():
    found = jump(10, distribution=100)
    assert (returns(found, "AAAA3")[-1], found.flags) == (-0.75, [])


@pytest.mark.parametrize(("ex_price", "mark"), [(20, None), (20, "EG"), (39.6, "EC"), (36.5, "EB"), (39, "ED")])
def test_evidence_that_falls_short_only_flags(ex_price, mark):
    found = jump(ex_price, mark)
    assert returns(found, "AAAA3")[-1] == pytest.approx(ex_price / 40 - 1)
    assert [flag.applied for flag in found.flags] == [False]


def test_b3s_quantities_settle_a_small_bonus():
    before, after = ({"AAAA3": quantity, "BBBB3": 50, "CCCC3": 70} for quantity in (1000, 1080))
    found = jump(36.5, "EB", portfolios=snapshot("IBOV", DAYS[1], before) + snapshot("IBOV", DAYS[2], after))
    assert returns(found, "AAAA3")[-1] == pytest.approx(36.5 * 1.08 / 40 - 1)


def test_importing_a_flags_line_settles_it():
    (flag,) = jump(36.5, "EB").flags
    rows = parse_file(flag.import_line.encode(), "line.csv", SCHEDULE, DAYS[2], ImportOptions()).frames["share_events"]
    settled = jump(36.5, "EB", share_events=rows.drop(columns="line"))
    assert settled.flags == []
    assert returns(settled, "AAAA3")[-1] == pytest.approx(0, abs=0.01)


def test_a_user_can_undo_a_detected_split():
    found = jump(20, "EB", share_events=[share_event("AAAA3", DAYS[1], "DESDOBRAMENTO", 1)])
    assert (returns(found, "AAAA3")[-1], found.flags) == (-0.5, [])


def test_a_bdrs_split_is_detected_but_its_dividends_are_not_flagged():
    bdr = quotes(
        "AAAA3", [40, 39, 3.9], bdi=34, share_class="DRN", distribution=[100, 101, 102], ex_mark=[None, "ED", "EB"]
    )
    assert [(flag.last_cum_date, flag.applied) for flag in market(bdr).flags] == [(DAYS[1], True)]
