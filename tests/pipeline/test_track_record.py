"""SmallMarket's final portfolio of 2024-09, which B3 publishes on 2 September."""

from datetime import date, datetime

import pytest

from carteira import api
from carteira.pipeline.reconciliation import update_reconciliation
from carteira.reports import series, track_record
from tests.support.small_market import CUTOFF, EVE, KEY, LAST, QUANTITIES, START, SmallMarket

EVENING_BEFORE = datetime(2024, 9, 2, 2, 59)  # 23:59 of the 1st in São Paulo
MONTHS_LATER = datetime(2025, 3, 1)
B3_FINAL = {"name": "IBOV universe", "basis": "official", "detail": "B3's IBOV portfolio of 2024-09, dated 2024-09-02"}
B3_PREVIEW = {"name": "IBOV preview", "basis": "official", "detail": "B3's IBOV preview3 of 2024-09, dated 2024-08-29"}
OURS = {"name": "IBOV incumbents", "basis": "estimated", "detail": "our portfolio of 2024-05"}


@pytest.fixture
def market(context):
    return SmallMarket(context)


def change_revision(market, revision=1, **columns):
    for name, value in columns.items():
        market.sql(f"UPDATE composition_revisions SET {name} = ? WHERE revision = ?", value, revision)


def timing(market):
    update_reconciliation(market.context)
    (row,) = market.sql("FROM revision_timing")
    return row


@pytest.mark.parametrize(
    ("emitted_at", "quotes_through", "stored", "expected"),
    [
        (EVENING_BEFORE, EVE, "none", "live"),
        (EVENING_BEFORE, EVE, "preview3", "live"),
        (EVENING_BEFORE, EVE, "final", "hindsight"),
        (datetime(2024, 9, 2, 3, 0), EVE, "none", "replayed"),
        (MONTHS_LATER, START, "none", "backfilled"),
        (MONTHS_LATER, LAST, "final", "hindsight"),
    ],
)
def test_a_revision_is_live_only_before_b3s_day_and_without_its_answer(
    market, emitted_at, quotes_through, stored, expected
):
    change_revision(market, emitted_at=emitted_at, quotes_through=quotes_through, b3_stage_stored=stored)
    assert timing(market)["timing"] == expected


def test_b3s_earlier_publications_are_told_from_hindsight(market):
    change_revision(market, emitted_at=EVENING_BEFORE, inputs=[B3_PREVIEW, OURS])
    assert timing(market)["timing"] == "live"
    change_revision(market, inputs=[B3_PREVIEW, B3_FINAL, OURS])
    row = timing(market)
    assert row["timing"] == "hindsight"
    assert {used["name"]: used["hindsight"] for used in row["b3_used"]} == {
        "IBOV preview": False,
        "IBOV universe": True,
    }


@pytest.mark.parametrize(
    ("emitted_at", "received_at", "expected"),
    [
        (EVENING_BEFORE, datetime(2024, 9, 3), "live"),
        (EVENING_BEFORE, datetime(2024, 9, 1), "hindsight"),
        (MONTHS_LATER, datetime(2025, 3, 2), "backfilled"),
    ],
)
def test_a_revision_of_the_first_release_is_judged_by_when_b3s_portfolio_came(
    market, emitted_at, received_at, expected
):
    change_revision(market, emitted_at=emitted_at)
    market.snapshot(QUANTITIES, START)
    batch = {"batch_id": 1, "sha256": "", "address": "", "format": "portfolio", "origin": "feed", "status": "loaded"}
    market.add("batches", **batch, received_at=received_at, first_date=START, last_date=START)
    assert timing(market)["timing"] == expected


def revise_to_b3s_members(market):
    """Revision 2 swaps CCCC3 for DDDD3, at the same 20%."""
    market.sql("INSERT INTO composition_revisions SELECT * REPLACE (2 AS revision) FROM composition_revisions")
    market.sql("INSERT INTO candidate_revisions SELECT * REPLACE (2 AS revision) FROM candidate_revisions")
    swap = "UPDATE candidate_revisions SET included = ?, weight = ? WHERE revision = 2 AND ticker = ?"
    market.sql(swap, False, None, "CCCC3")
    market.sql(swap, True, 0.2, "DDDD3")
    change_revision(market, 2, emitted_at=MONTHS_LATER, b3_stage_stored="final", digest="other")
    market.snapshot({"AAAA3": 5000, "BBBB3": 1500, "DDDD3": 800})
    update_reconciliation(market.context)


def test_the_live_call_keeps_its_errors_after_hindsight_has_mended_them(market):
    change_revision(market, emitted_at=EVENING_BEFORE, inputs=[B3_PREVIEW])
    revise_to_b3s_members(market)
    (row,) = market.sql("FROM track_record")
    assert (row["live_revision"], row["live_missing"], row["live_extra"]) == (1, ["DDDD3"], ["CCCC3"])
    assert row["live_active_share"] == pytest.approx(0.2)
    assert row["live_used"] == [B3_PREVIEW["detail"]]
    assert (row["hindsight_revision"], row["hindsight_wrong"]) == (2, 0)
    (total,) = track_record.totals(market.db)
    assert [getattr(total, name) for name in ("live_periods", "live_members", "live_wrong", "hindsight_wrong")] == [
        1,
        3,
        2,
        0,
    ]


def test_a_replayed_period_is_scored_apart_from_live_calls(market):
    change_revision(market, emitted_at=MONTHS_LATER, quotes_through=EVE, b3_stage_stored="none")
    revise_to_b3s_members(market)
    (total,) = track_record.totals(market.db)
    assert [getattr(total, name) for name in ("live_periods", "live_wrong", "replayed_wrong")] == [0, None, 2]


@pytest.mark.parametrize(("stage", "scored"), [("preview2", 0), ("preview3", 1)])
def test_only_the_third_preview_is_scored_against_the_portfolio_in_force(market, stage, scored):
    for table in ("composition_revisions", "candidate_revisions"):
        market.sql(f"UPDATE {table} SET stage = ?", stage)
    market.snapshot(QUANTITIES)
    update_reconciliation(market.context)
    assert len(market.sql("FROM track_record")) == scored


def test_a_run_records_what_it_had_and_a_backfill_makes_no_live_call(published_home):
    sql = """SELECT DISTINCT period, stage, timing, b3_stage_stored
        FROM composition_revisions JOIN revision_timing USING (index_code, period, stage, revision)"""
    found = {(row.period, row.stage): row for row in api.query(sql, home=published_home.root).itertuples()}
    assert found["2025-01", "preview3"].b3_stage_stored == "final"
    assert found["2025-01", "preview3"].timing == "hindsight"
    assert found["2025-05", "preview2"].timing == "backfilled"
    assert "live" not in {row.timing for row in found.values()}


def test_b3s_last_close_is_carried_on_by_our_returns_but_not_across_a_break(market):
    series_key = {"index_code": KEY["index_code"], "portfolio": "computed", "variant": "total_return"}
    monday = date(2024, 9, 9)
    for day, level in {date(2024, 8, 29): 1000, EVE: 1040, START: 1092}.items():
        market.add("index_levels", **series_key, date=day, level=level, anchor_date=CUTOFF)
    market.add("index_levels", **series_key, date=monday, level=500)
    market.add("raw_levels", index_code="IBLV", date=EVE, level=2000, origin="feed")
    table = series.levels(market.db, "IBLV")
    assert [row["carried_level"] for row in table.rows] == pytest.approx([1000, 2000, 2100, 500])
    assert [row["carried_from"] for row in table.rows] == [None, EVE, EVE, None]
    assert [row["level"] for row in table.rows] == [1000, 1040, 1092, 500]
    assert table.flat()[0][5:] == ["index_code", "portfolio", "variant", "synthetic", "carried_level", "carried_from"]
