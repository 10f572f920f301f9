"""B3's earlier previews and portfolios as evidence. Ibovespa's 85% line falls between DDDD3 and EEEE3."""

import math
from datetime import date

import numpy as np
import pytest

from carteira.indices.evidence import expected_error
from tests.support.compositions import (
    EQUAL,
    PERIOD,
    SHARES,
    YEAR,
    build,
    clause,
    composer,
    listed,
    members,
    weights,
)
from tests.support.markets import SCHEDULE, cash, market, quotes, security, snapshot

SECOND = SCHEDULE.stage(PERIOD, "preview2")


def preview(code, letters, stage="preview2"):
    day = SCHEDULE.stage(PERIOD, stage).publish_date
    tickers = dict.fromkeys(f"{letter * 4}3" for letter in letters)
    return snapshot(code, day, tickers, PERIOD, stage=stage, basis="members", weight_pct=None)


def opening(period, letters):
    tickers = dict.fromkeys(f"{letter * 4}3" for letter in letters)
    return snapshot("IBOV", SCHEDULE.start(period), tickers, basis="members", weight_pct=None)


def close_race(portfolios=(), fourth=None):
    """Neither is a member. DDDD3 is inside the line and EEEE3 outside it, by 2%."""
    fourth = listed("DDDD3", 6.06) if fourth is None else fourth
    return build(fourth, listed("EEEE3", 5.94), portfolios=[*opening("2024-05", "ABC"), *portfolios])


def test_the_expected_error_is_the_mean_of_a_normal_error_cut_at_the_line():
    errors = np.random.default_rng(1).normal(0, 0.05, 2_000_000)
    for room in (-0.06, 0, 0.03):
        assert expected_error(room, True) == pytest.approx(errors[room + errors > 0].mean(), abs=3e-4)
        assert expected_error(room, False) == pytest.approx(errors[room + errors < 0].mean(), abs=3e-4)
    assert expected_error(0, True) == pytest.approx(0.05 * math.sqrt(2 / math.pi))


def test_b3s_second_preview_decides_a_close_race_and_our_own_verdict_stays_visible():
    assert members(close_race(), "IBOV") == "ABCD"
    found = close_race(portfolios=preview("IBOV", "ABCE"))
    third = composer(found).compose("IBOV", PERIOD, "preview3")
    assert sorted(weights(third)) == ["AAAA3", "BBBB3", "CCCC3", "EEEE3"]
    assert third.cutoff.tickers[third.by_own_rule].tolist() == ["AAAA3", "BBBB3", "CCCC3", "DDDD3"]
    assert [clause(third, ticker) for ticker in ("AAAA3", "DDDD3", "EEEE3")] == ["exit", *["B3's preview"] * 2]
    assert "decided against our rule alone: DDDD3 out, EEEE3 in" in third.notes[0]
    assert ("IBOV earlier preview", "official") in [(source.name, source.basis) for source in third.inputs]


@pytest.mark.parametrize(
    ("theirs", "ours"), [("preview2", "preview2"), ("preview3", "preview3"), ("preview2", "preview1")]
)
def test_b3s_own_stage_or_a_later_one_is_no_evidence(theirs, ours):
    assert members(close_race(portfolios=preview("IBOV", "ABCE", theirs)), "IBOV", stage=ours) == "ABCD"


def test_the_final_portfolio_says_where_b3s_third_preview_differs():
    final = composer(close_race(portfolios=preview("IBOV", "ABCE", "preview3"))).compose("IBOV", PERIOD, "final")
    assert "DDDD3" in weights(final)
    assert final.notes[-1].endswith("differs from ours: it has EEEE3, lacks DDDD3")


def test_an_asset_that_cannot_be_weighed_is_out_by_our_own_rule_too():
    paid = [cash("AAAA3", date(2024, 3, 15), 1)]
    by_yield = '{ step = "weigh", by = "latest_yield" }'
    third = composer(build(cash_events=paid), by_yield).compose("MINE", PERIOD, "preview3")
    assert third.cutoff.tickers[third.by_own_rule].tolist() == ["AAAA3"]


def test_a_large_move_since_the_preview_outweighs_it():
    busy = [6.06 if day <= SECOND.cutoff_date else 40 for day in YEAR]
    surging = quotes("DDDD3", [10] * len(YEAR), YEAR, trades=[int(x * 100) for x in busy], volume=np.array(busy) * 1e5)
    assert members(close_race(preview("IBOV", "ABCE"), surging), "IBOV") == "ABCD"


def test_a_disagreement_far_from_any_line_lasts():
    # As for a company under a tender offer, which no feed shows.
    assert members(build(portfolios=preview("IBRA", "ACDEFG")), "IBRA") == "ACDEFG"


def test_a_preview_cannot_keep_an_asset_that_has_entered_a_special_situation():
    troubled = listed("GGGG3", 3.5, bdi=[8 if day > SECOND.publish_date else 2 for day in YEAR])
    assert members(build(troubled, portfolios=preview("IBOV", "ABCDG")), "IBOV") == "ABCD"


def test_a_preview_that_is_cut_short_is_not_used_and_the_composition_says_so():
    third = composer(build(portfolios=preview("IBRA", "AB"))).compose("IBRA", PERIOD, "preview3")
    assert len(weights(third)) == 7
    assert "too unlike ours" in third.notes[0]


def test_an_index_of_fixed_size_follows_whole_swaps_only():
    top = '{ step = "top", measure = "daily_volume", count = 4 }'
    assert members(build(portfolios=preview("MINE", "ABCG")), "MINE", top, EQUAL) == "ABCG"
    gone = listed("GGGG3", 3.5, last=SECOND.publish_date)
    assert members(build(gone, portfolios=preview("MINE", "ABCG")), "MINE", top, EQUAL) == "ABCD"


def test_the_outgoing_portfolio_corrects_our_liquidity_near_the_line():
    race = listed("DDDD3", 6.06), listed("EEEE3", 5.94)
    # In May B3 took EEEE3 and passed DDDD3 over, though our figures had them the other way round.
    may = opening("2024-05", "ABCE")
    assert members(build(*race, portfolios=opening("2024-01", "ABC") + may), "IBOV") == "ABCE"
    # Without January's portfolio, EEEE3 may have been a member that the buffer kept, so May proves nothing.
    assert members(build(*race, portfolios=may), "IBOV") == "ABCDE"


def test_floats_come_from_the_indexs_own_earlier_preview():
    floats = dict.fromkeys(SHARES, 1000) | {"AAAA3": 4000}
    found = build(portfolios=snapshot("IBRA", SECOND.publish_date, floats, PERIOD, stage="preview2", basis="preview"))
    third = composer(found).compose("IBRA", PERIOD, "preview3")
    assert third.quantity.tolist() == [4000, *[1000] * 6]
    assert "7 from B3's earlier previews" in [source.detail for source in third.inputs]
    assert composer(found).compose("IBRA", PERIOD, "preview2").quantity[0] != 4000


def equally_liquid(**tables):
    """Ten assets, each with a tenth of the liquidity."""
    return market(*(listed(f"{letter * 4}3", 5) for letter in "ABCDEFGHIJ"), **tables)


CAP = '{ step = "cap", times = 2, share_of = "negotiability", learn_from_b3 = true }'
BY_FLOAT = '{ step = "weigh", by = "free_float_value" }'
TEN = [f"{letter * 4}3" for letter in "ABCDEFGHIJ"]


def test_the_outgoing_portfolio_shows_b3s_own_liquidity_for_a_capped_name():
    floats = snapshot("IBRA", date(2024, 5, 6), dict.fromkeys(TEN, 1000) | {"AAAA3": 9000})
    # Our cap is 2 x 10%. B3 held AAAA3 at 2,000 of 11,000.
    outgoing = snapshot("MINE", date(2024, 5, 6), dict.fromkeys(TEN, 1000) | {"AAAA3": 2000})
    unlearned = composer(equally_liquid(portfolios=floats), BY_FLOAT, CAP).compose("MINE", PERIOD, "preview3")
    learned = composer(equally_liquid(portfolios=floats + outgoing), BY_FLOAT, CAP).compose("MINE", PERIOD, "preview3")
    assert weights(unlearned)["AAAA3"] == pytest.approx(0.2)
    assert weights(learned)["AAAA3"] == pytest.approx(2 / 11)


def test_ibovespas_quantity_is_the_float_unless_it_is_near_the_cap():
    older = snapshot("IBRA", date(2024, 1, 2), dict.fromkeys(TEN, 1000) | {"AAAA3": 9000})
    newer = snapshot("IBOV", date(2024, 5, 6), dict.fromkeys(TEN, 1000) | {"AAAA3": 2100, "BBBB3": 500})
    found = equally_liquid(portfolios=older + newer)
    assert composer(found).compose("IBRA", PERIOD, "preview3").quantity[:3].tolist() == [9000, 500, 1000]


def test_a_weight_far_above_the_float_cap_shows_that_our_old_float_is_too_small():
    cap = '{ step = "cap", times = 3, share_of = "free_float_value", learn_from_b3 = true }'
    old_floats = snapshot("IBRA", date(2024, 1, 2), dict.fromkeys(TEN, 1000) | {"AAAA3": 100})
    # B3 gave AAAA3 twice the weight, for its float, that it gave the others.
    outgoing = snapshot("MINE", date(2024, 5, 6), dict.fromkeys(TEN, 1000) | {"AAAA3": 200})
    found = composer(equally_liquid(portfolios=old_floats + outgoing), EQUAL, cap).compose("MINE", PERIOD, "preview3")
    assert weights(found)["AAAA3"] == pytest.approx(2 * 3 * 100 / 9100)


def test_a_form_far_from_b3s_recent_quantity_is_named_and_not_used():
    def floats(common):
        form = {"source": "cvm", "cnpj": "1", "as_of": date(2024, 5, 31), "common": common, "preferred": 0}
        company = {"issuer": "AAAA", "as_of": YEAR[0], "cnpj": "1"}
        held = snapshot("IBXX", date(2024, 7, 1), dict.fromkeys(SHARES, 1000))
        found = build(portfolios=held, free_float=[form], companies=[company])
        third = composer(found).compose("IBRA", PERIOD, "preview3")
        return third.quantity[security(found, "AAAA3")], [note[:10] for note in third.notes]

    # The form is older than the snapshot, but newer than the cut-off on which B3 fixed it.
    assert floats(1100) == (1100, [])
    assert floats(1600) == (1000, ["CVM's form"])
