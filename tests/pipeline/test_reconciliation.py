from datetime import date

import pytest

from carteira.pipeline.reconciliation import update_reconciliation
from carteira.settings import AlertSettings, Settings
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
    assert reconcile(market)[1]["missing", "EEEE3"] == "flagged event"


@pytest.mark.parametrize(
    ("measure", "blank_days", "cause"),
    [
        ("negotiability", 6, "data gap"),
        ("negotiability_ex_blocks", 6, "data gap"),
        ("negotiability_ex_blocks", 5, "unexplained"),
        ("ewma_volatility", 6, "unexplained"),
    ],
)
def test_over_five_days_without_trades_explain_a_lack_of_liquidity(market, measure, blank_days, cause):
    checks = f"[struct_update(checks[1], measure := '{measure}')]"
    market.sql(f"UPDATE candidate_revisions SET checks = {checks} WHERE ticker = 'EEEE3'")
    first_days = "SELECT date FROM raw_quotes WHERE ticker = 'EEEE3' ORDER BY date LIMIT ?"
    market.sql(f"UPDATE raw_quotes SET trades = 0 WHERE ticker = 'EEEE3' AND date IN ({first_days})", blank_days)
    market.snapshot(QUANTITIES | {"EEEE3": 10})
    _, causes = reconcile(market)
    assert causes == {("missing", "EEEE3"): cause}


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


TABLES = ("reconciliation", "reconciliation_differences", "revision_timing", "revision_scores")
JULY_DAY = date(2024, 7, 16)  # of the period before


def add_day(market, eve, day, ours):
    """B3's level stays at 1000, so `ours` less 1 is the day's difference."""
    for one in (eve, day):
        market.sql("DELETE FROM raw_levels WHERE date = ?", one)
        market.add("raw_levels", index_code="IBLV", date=one, level=1000, origin="feed")
    step = {"market_value": 1, "total_return": ours, "price_return": ours}
    market.add("level_steps", index_code="IBLV", portfolio="computed", date=day, **step)


@pytest.fixture
def reconciled(market):
    """Two periods, each with a day that differs. In the later one, EEEE3 is missing for no known cause."""
    add_day(market, date(2024, 7, 15), JULY_DAY, 1.002)
    add_day(market, EVE, START, 1.003)
    market.snapshot(QUANTITIES | {"EEEE3": 10}, date(2024, 9, 4))
    update_reconciliation(market.context)
    return market


def stored(market):
    return {table: market.sql(f"FROM {table} ORDER BY ALL") for table in TABLES}


def test_a_new_day_leaves_earlier_periods_untouched(reconciled):
    reconciled.sql("UPDATE reconciliation_differences SET detail = 'as stored'")
    add_day(reconciled, MONDAY, LAST, 1.004)
    update_reconciliation(reconciled.context)
    rows = reconciled.sql("FROM reconciliation_differences")
    assert {row["ticker"] or row["date"]: row["detail"][:8] for row in rows} == {
        JULY_DAY: "as store",
        "EEEE3": "as store",
        START: "+30.0 bp",
        LAST: "+40.0 bp",
    }


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE raw_levels SET level = 1002 WHERE date = '2024-07-16'",
        "UPDATE raw_levels SET level = 997 WHERE date = '2024-08-30'",
        "DELETE FROM level_steps WHERE date = '2024-07-16'",
        "INSERT INTO portfolio_events VALUES ('IBLV', 'computed', '2024-07-16', 0, 'AAAA3', 'merger', 1, 1)",
        "INSERT INTO flagged_events VALUES ('AAAA3', '2024-07-15', 'split', false, 'ex-mark', NULL)",
        "INSERT INTO flagged_events VALUES ('EEEE3', '2024-09-04', 'split', false, 'ex-mark', NULL)",
        "INSERT INTO ticker_changes VALUES ('EEEE3', 'AAAA3', '2024-09-10', 'merger', 1, false, false, 'user')",
        "UPDATE raw_portfolios SET quantity = 9000 WHERE ticker = 'AAAA3'",
        "DELETE FROM raw_portfolios",
        "DELETE FROM indices",
    ],
)
def test_after_any_change_the_results_are_those_of_a_fresh_start(reconciled, change):
    before = stored(reconciled)
    reconciled.sql(change)
    update_reconciliation(reconciled.context)
    updated = stored(reconciled)
    assert updated["reconciliation_differences"] != before["reconciliation_differences"]

    for table in (*TABLES, "state"):
        reconciled.sql(f"DELETE FROM {table}")
    update_reconciliation(reconciled.context)
    assert stored(reconciled) == updated


def test_a_new_drift_limit_applies_to_all_history(reconciled):
    context = reconciled.context
    context.settings = Settings(alerts=AlertSettings(drift_bp=25))
    update_reconciliation(context)
    assert reconciled.sql("SELECT date FROM reconciliation_differences WHERE kind = 'level'") == [{"date": START}]


@pytest.mark.parametrize(("users_bdi", "set_aside"), [(2, 0), (None, 1)])
def test_a_users_quote_overrides_a_special_situation_only_if_it_states_a_bdi(market, users_bdi, set_aside):
    market.sql("UPDATE raw_quotes SET bdi = 8 WHERE ticker = 'CCCC3' AND date = ?", LAST)
    market.add("raw_quotes", date=LAST, ticker="CCCC3", close=50, bdi=users_bdi, origin="user")
    market.snapshot({"AAAA3": 5000, "BBBB3": 1500})
    assert reconcile(market)[0]["set_aside"] == set_aside
