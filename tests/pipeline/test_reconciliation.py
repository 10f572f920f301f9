from datetime import date

import pytest

from carteira.pipeline.reconciliation import update_reconciliation
from tests.support.small_market import EVE, LAST, OUTGOING, QUANTITIES, START, SmallMarket

MONDAY = date(2024, 9, 9)


@pytest.fixture
def market(context):
    return SmallMarket(context)


def reconcile(market):
    """The summary of 2024-09, and its causes by kind and ticker or day."""
    update_reconciliation(market.context)
    (summary,) = market.sql("FROM reconciliation WHERE period = '2024-09'")
    rows = market.sql("FROM reconciliation_differences")
    return summary, {(row["kind"], row["ticker"] or row["date"]): row["cause"] for row in rows}


def alerts(market, kind):
    return [row["subject"] + "\n" + row["body"] for row in market.sql("FROM alerts WHERE kind = ?", kind)]


def test_a_later_split_and_rename_are_no_difference(market):
    market.split("AAAA3", date(2024, 9, 4), 2)
    market.rename("BBBB3", "NEWB3", MONDAY)
    market.snapshot({"AAAA3": 30_000, "NEWB3": 4500, "CCCC3": 1200})
    summary, causes = reconcile(market)
    assert (summary["members"], summary["missing"], summary["extra"], causes) == (3, 0, 0, {})
    assert summary["active_share"] == pytest.approx(0)
    assert alerts(market, "drift") == []


def test_an_opening_portfolio_equal_to_a_dated_one_goes_by_that_date(market):
    market.split("AAAA3", date(2024, 9, 4), 2)
    after_the_split = QUANTITIES | {"AAAA3": 10_000}
    market.snapshot(after_the_split, START, "period_start")
    market.snapshot(after_the_split)
    summary, _ = reconcile(market)
    assert (summary["official_date"], summary["active_share"]) == (LAST, pytest.approx(0))


def test_a_swap_at_the_line_is_measured_explained_and_alerted_once(market):
    market.snapshot({"AAAA3": 5000, "BBBB3": 1500, "DDDD3": 800})
    first = reconcile(market)
    assert first[0]["active_share"] == pytest.approx(0.2)
    assert first[1] == {("extra", "CCCC3"): "near a threshold", ("missing", "DDDD3"): "near a threshold"}
    assert market.sql("SELECT margin FROM reconciliation_differences WHERE kind = 'missing'") == [{"margin": -0.02}]
    assert reconcile(market) == first
    (alert,) = alerts(market, "drift")
    assert "by 20.0% of its weight" in alert


def test_names_without_quotes_or_in_a_special_situation_are_set_aside(market):
    market.sql("UPDATE raw_quotes SET bdi = 8 WHERE ticker = 'CCCC3' AND date >= ?", MONDAY)
    market.snapshot({"AAAA3": 5000, "BBBB3": 1500, "ZZZZ3": 1})
    summary, causes = reconcile(market)
    assert causes == {("extra", "CCCC3"): "corporate event", ("missing", "ZZZZ3"): "no quotes"}
    assert [summary[name] for name in ("members", "missing", "extra", "set_aside")] == [2, 0, 0, 2]


def test_no_cause_is_given_without_evidence(market):
    market.snapshot(QUANTITIES | {"BBBB3": 1800, "EEEE3": 10})
    summary, causes = reconcile(market)
    assert causes == {("missing", "EEEE3"): "unexplained", ("weight", "BBBB3"): "unexplained"}
    assert summary["unexplained"] == 2

    market.add("flagged_events", ticker="EEEE3", last_cum_date=EVE, kind="missing event", applied=False, evidence="ED")
    market.add("input_checksums", consumer="metrics", topic="quotes", date=EVE, checksum=1)
    assert reconcile(market)[1]["missing", "EEEE3"] == "flagged event"


def test_an_estimated_universe_is_named(market):
    source = {"name": "IBOV universe", "basis": "estimated", "detail": "our IBOV, by rule"}
    market.sql("UPDATE composition_revisions SET inputs = ?", [source])
    checks = "[struct_update(checks[1], test := 'be in IBOV', margin := NULL::DOUBLE)]"
    market.sql(f"UPDATE candidate_revisions SET checks = {checks} WHERE ticker = 'EEEE3'")
    market.snapshot(dict.fromkeys([*QUANTITIES, "EEEE3"]), basis="members")
    summary, causes = reconcile(market)
    assert (causes, summary["active_share"]) == ({("missing", "EEEE3"): "estimated universe"}, None)


def test_only_recent_days_of_drift_raise_an_alert(market):
    for day, level in {EVE: 1000, START: 1010, MONDAY: 1000, LAST: 1020}.items():
        market.add("raw_levels", index_code="IBLV", date=day, level=level, origin="feed")
    for portfolio, day, growth in [
        ("computed", START, 1.013),
        ("computed", MONDAY, 1.5),
        ("computed", LAST, 1.018),
        ("b3", LAST, 1.02),
    ]:
        step = {"market_value": 1, "total_return": growth, "price_return": growth}
        market.add("level_steps", index_code="IBLV", portfolio=portfolio, date=day, **step)
    summary, causes = reconcile(market)
    # Monday has no official level on its eve, so it is not compared.
    assert causes == {("level", START): "unexplained", ("level", LAST): "composition"}
    assert [summary[name] for name in ("level_days", "level_median_bp", "level_max_bp")] == pytest.approx([2, 25, 30])
    (alert,) = alerts(market, "drift")
    assert "2024-09-10" in alert
    assert "-20.0 bp" in alert


def test_a_rebalance_a_week_late_surprises_twice(market):
    market.sql("DELETE FROM raw_quotes WHERE date > '2024-09-06'")
    for day, quantities in {EVE: OUTGOING, START: OUTGOING, date(2024, 9, 6): QUANTITIES}.items():
        market.snapshot(quantities, day)
    update_reconciliation(market.context)
    changed, unchanged = sorted(alerts(market, "calendar"))
    assert "a new portfolio was due on 2024-09-02" in unchanged
    assert "changed on 2024-09-06" in changed
    assert "CCCC3 joined; DDDD3 left" in changed


def test_a_rebalance_on_time_a_split_and_a_special_situation_surprise_nobody(market):
    market.sql("DELETE FROM raw_quotes WHERE date > '2024-09-06'")
    market.split("AAAA3", START, 2)
    market.sql("UPDATE raw_quotes SET bdi = 8 WHERE ticker = 'CCCC3' AND date > ?", START)
    for day, quantities in {
        EVE: OUTGOING,
        START: QUANTITIES,
        date(2024, 9, 4): {"AAAA3": 10_000, "BBBB3": 1500},
    }.items():
        market.snapshot(quantities, day)
    update_reconciliation(market.context)
    assert alerts(market, "calendar") == []
