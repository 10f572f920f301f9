"""Definitions run on a market small enough to rank by eye: AAAA3 trades most, then BBBB3, and so on."""

from datetime import date, datetime

import numpy as np
import pytest

from carteira.indices.composer import Composer
from carteira.indices.definition import Catalogue
from carteira.indices.provenance import MissingInputError
from carteira.metrics.measures import Measures
from tests.support.compositions import (
    CUTOFF,
    EQUAL,
    PERIOD,
    SHARES,
    START,
    YEAR,
    build,
    clause,
    composer,
    listed,
    members,
    outgoing,
    weights,
)
from tests.support.markets import cash, change, market, security, share_event, snapshot


def test_ibovespa_takes_85_percent_and_keeps_members_to_90():
    assert members(build(), "IBOV") == "ABCD"
    found = composer(build(portfolios=outgoing("IBOV", "EEEE3", "FFFF3"))).compose("IBOV", PERIOD, "preview3")
    assert sorted(weights(found)) == ["AAAA3", "BBBB3", "CCCC3", "DDDD3", "EEEE3"]
    assert [clause(found, ticker) for ticker in ("AAAA3", "FFFF3", "GGGG3")] == ["entry", "exit", "entry"]


def test_a_member_converted_before_the_cutoff_passes_its_place_on():
    converted = listed("EEEE4", 0.01, last=date(2024, 7, 31))
    changes = [change("EEEE4", "EEEE3", date(2024, 8, 1), "merger")]
    found = composer(build(converted, portfolios=outgoing("IBOV", "EEEE4"), ticker_changes=changes))
    final = found.compose("IBOV", PERIOD, "final")
    assert final.cutoff.tickers[final.incumbent].tolist() == ["EEEE3"]
    assert "EEEE3" in weights(final)


def test_a_member_leaves_ibovespa_on_failing_two_tests():
    absent = {
        ticker: listed(ticker, share * 1.12).iloc[lambda rows: rows.index % 10 != 3] for ticker, share in SHARES.items()
    }
    found = build(absent["BBBB3"], absent["EEEE3"], portfolios=outgoing("IBOV", "BBBB3", "EEEE3"))
    assert members(found, "IBOV") == "ABCD"
    assert members(build(absent["BBBB3"]), "IBOV") == "ACD"


def test_penny_stocks_special_situations_bdrs_and_delisted_assets_stay_out():
    found = build(
        listed("AAAA3", 40, close=0.9),
        listed("BBBB3", 25, bdi=8),
        listed("CCCC3", 15, last=date(2024, 8, 1)),
        listed("DDDD3", 7, bdi=34, share_class="DRN"),
    )
    assert members(found, "IBRA") == "EFG"


@pytest.mark.parametrize(("first", "expected"), [(date(2024, 5, 3), "ABCDEFGN"), (date(2024, 5, 7), "ABCDEFG")])
def test_a_new_listing_enters_only_if_it_came_before_the_last_rebalance(first, expected):
    assert members(build(listed("NNNN3", 30, first=first)), "IBRA") == expected


def test_only_the_most_liquid_of_a_unit_and_its_shares_enters_but_two_classes_may():
    found = composer(build(listed("AAAA4", 20), listed("BBBB11", 30))).compose("IBRA", PERIOD, "preview3")
    assert {"AAAA3", "AAAA4", "BBBB11"} <= set(weights(found))
    assert clause(found, "BBBB3") == "circular 165/2021"


def test_the_universe_is_b3s_when_held_and_the_composition_says_which():
    steps = '{ step = "member_of", index = "IBOV" }', EQUAL
    official = build(portfolios=snapshot("IBOV", date(2024, 10, 1), {"AAAA3": 1, "GGGG3": 1}))
    for found, names, basis in ((build(), "ABCD", "estimated"), (official, "AG", "official")):
        assert members(found, "MINE", *steps) == names
        assert [source.basis for source in composer(found, *steps).compose("MINE", PERIOD, "final").inputs] == [basis]


def test_an_indexs_own_portfolio_is_no_input_to_it():
    own = build(portfolios=snapshot("IBRA", START, {"AAAA3": 1, "GGGG3": 10**9}))
    assert weights(composer(own).compose("IBRA", PERIOD, "final")) == weights(
        composer(build()).compose("IBRA", PERIOD, "final")
    )


def test_a_forecast_ignores_b3s_portfolio_for_the_period_that_it_forecasts():
    found = build(portfolios=snapshot("IBOV", date(2024, 8, 1), {"GGGG3": 1}, PERIOD, stage="preview1"))
    forecast = composer(found, '{ step = "member_of", index = "IBOV" }', EQUAL).as_if_tonight("MINE", date(2024, 8, 5))
    assert (forecast.period, sorted(weights(forecast))) == (PERIOD, ["AAAA3", "BBBB3", "CCCC3", "DDDD3"])


def test_float_weights_hold_b3s_quantities_unless_the_user_states_others():
    floats = dict.fromkeys(SHARES, 1000)
    stated = [{"source": "user", "as_of": date(2024, 8, 1), "ticker": "AAAA3", "quantity": 4000}]
    found = composer(build(portfolios=snapshot("IBXX", START, floats), free_float=stated)).compose(
        "IBRA", PERIOD, "final"
    )
    assert found.quantity.tolist() == [4000, *[1000] * 6]
    assert (weights(found)["AAAA3"], found.inputs[0].basis) == (pytest.approx(0.4), "user")


def test_free_float_comes_from_cvms_form_once_it_is_known():
    forms = [
        {"source": "cvm", "cnpj": "1", "as_of": day, "common": common, "preferred": 700}
        for day, common in ((date(2024, 6, 3), 300), (START, 999))
    ]
    found = build(listed("AAAA4", 20), free_float=forms, companies=[{"issuer": "AAAA", "as_of": START, "cnpj": "1"}])
    quantity = composer(found).compose("IBRA", PERIOD, "final").quantity
    assert [quantity[security(found, ticker)] for ticker in ("AAAA3", "AAAA4")] == [300, 700]


def test_a_bonus_after_the_cutoff_does_not_leak_in_through_a_later_snapshot():
    floats = dict.fromkeys(SHARES, 1000)
    held = snapshot("IBXX", date(2024, 6, 3), floats) + snapshot(
        "IBXX", date(2024, 11, 1), floats | {"AAAA3": 1100, "BBBB3": 1234}
    )
    assert composer(build(portfolios=held)).compose("IBRA", PERIOD, "preview3").quantity[:2].tolist() == [1000, 1234]


def test_a_fraction_rounds_up_and_a_buffer_keeps_members():
    top = '{ step = "top", measure = "negotiability", fraction = 0.33, stay_fraction = 0.7 }'
    assert members(build(portfolios=outgoing("MINE", "EEEE3", "FFFF3")), "MINE", top, EQUAL) == "ABCE"


def test_idiv_enters_at_33_percent_of_payers_stays_to_44_and_caps_in_turn():
    tickers = [f"T{letter * 3}3" for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ"] + [
        f"U{letter * 3}3" for letter in "ABCDEFGHIJ"
    ]
    # 30 payers with falling yields, so 10 enter (9.9, rounded up) and members stay to 14th place (13.2).
    paid = [
        cash(t, date(y, 3, 15), 2 - n / 100, cum_price=10)
        for n, t in enumerate(tickers[:30])
        for y in (2022, 2023, 2024)
    ]
    floats = dict.fromkeys(tickers, 1000) | {tickers[0]: 10}
    held = snapshot("IBRA", START, floats) + outgoing("IDIV", tickers[13], tickers[14])
    found = composer(market(*(listed(t, 5) for t in tickers), cash_events=paid, portfolios=held)).compose(
        "IDIV", PERIOD, "final"
    )
    result = weights(found)
    assert sorted(result) == [*tickers[:10], tickers[13]]
    assert [clause(found, tickers[n]) for n in (9, 10, 13, 14, 35)] == ["4.4", "4.4", "5.2", "5.2", "4.5"]
    assert max(result.values()) == pytest.approx(0.1)
    assert result[tickers[0]] > 3 * 10 / 10_010  # lifted over the first cap by the second


def test_the_final_portfolio_is_the_third_preview_carried_to_the_start():
    halved = listed("AAAA3", 40)
    halved.loc[halved.date >= str(START), "close"] = 5.0
    found = build(
        halved,
        listed("BBBB3", 25, bdi=[8 if day > CUTOFF else 2 for day in YEAR]),
        listed("CCCC3", 15, last=date(2024, 8, 30)),
        share_events=[share_event("AAAA3", date(2024, 8, 30), "DESDOBRAMENTO", 2)],
        ticker_changes=[change("CCCC3", "DDDD3", START, "merger", 1)],
    )
    engine = composer(found, '{ step = "top", measure = "negotiability", count = 4 }', EQUAL)
    preview, final = (engine.compose("MINE", PERIOD, stage) for stage in ("preview3", "final"))
    assert weights(preview) == dict.fromkeys(["AAAA3", "BBBB3", "CCCC3", "DDDD3"], 0.25)
    assert weights(final) == pytest.approx({"AAAA3": 1 / 3, "DDDD3": 2 / 3})
    assert final.quantity[final.included].tolist() == [2 * preview.quantity[0]] * 2
    assert clause(final, "BBBB3") == "final"


def test_small_caps_and_mid_large_caps_split_the_market_with_one_buffer():
    sizes = SHARES | {"BBBB3": 30, "CCCC3": 18, "DDDD3": 6}  # DDDD3 begins at 82.2% of the total, EEEE3 at 87.9%
    counts = [{"issuer": t[:4], "as_of": YEAR[0], "common": size * 1e6, "origin": "user"} for t, size in sizes.items()]
    assert [members(build(share_counts=counts), code) for code in ("MLCX", "SMLL")] == ["ABCD", "EFG"]
    found = build(share_counts=counts, portfolios=outgoing("SMLL", "DDDD3", "CCCC3"))
    assert [members(found, code) for code in ("MLCX", "SMLL")] == ["ABC", "DEFG"]


def test_sectors_are_those_of_the_cutoffs_day():
    def workbook(day, issuer, sector):
        return {"as_of": day, "issuer": issuer, "sector": sector, "origin": "user"}

    rows = [
        workbook(YEAR[0], "AAAA", "Utilidade Pública"),
        workbook(START, "AAAA", "Saúde"),
        workbook(START, "BBBB", "Utilidade Pública"),
    ]
    assert members(build(sectors=rows), "UTIL") == "AB"


def test_a_private_list_is_the_users_else_b3s_members_else_asked_for():
    with pytest.raises(MissingInputError, match="a list of agribusiness companies"):
        members(build(), "AGFS")
    b3s = snapshot("AGFS", START, {"AAAA3": None, "BBBB3": None}, basis="members")
    users = [
        {"index_code": "AGFS", "period": "2024-05", "ticker": t, "score": s} for t, s in (("CCCC3", 4), ("DDDD3", 1))
    ]
    assert composer(build(portfolios=b3s)).compose("AGFS", PERIOD, "final").inputs[0].basis == "b3_members"
    found = composer(build(portfolios=b3s, eligibility=users)).compose("AGFS", PERIOD, "final")
    assert (weights(found), found.inputs[0].basis) == (
        pytest.approx({"CCCC3": 0.25 + 0.4, "DDDD3": 0.25 + 0.1}),
        "user",
    )


def test_funds_and_bdrs_have_indices_of_their_own():
    funds = [listed(f"F{n}FF11", share, bdi=12, share_class="CI") for n, share in enumerate((60, 30, 6, 4))]
    found = composer(build(*funds, listed("ZZZZ3", 9, bdi=34, share_class="DRN")))
    held = [sorted(weights(found.compose(code, PERIOD, "final"))) for code in ("IFIX", "IFIL", "BDRX")]
    assert held == [["F0FF11", "F1FF11", "F2FF11"], ["F0FF11", "F1FF11"], ["ZZZZ3"]]


def test_missing_days_and_undelivered_events_mark_a_composition_incomplete():
    def notes(found):
        composition = composer(found).compose("IBRA", PERIOD, "preview3")
        return composition.complete, [note for note in composition.notes if "guessed" not in note]

    failure = {"feed": "events", "subject": "BBBB", "since": YEAR[0], "error": "520", "failed_at": datetime(2024, 9, 1)}
    holed = [listed(ticker, share).drop(index=100) for ticker, share in SHARES.items()]
    assert notes(build()) == (True, [])
    assert notes(build(fetch_failures=[failure])) == (False, ["B3 has not delivered the corporate events of BBBB"])
    assert notes(build(*holed)) == (False, [f"No quotes are loaded for 1 trading days, the last on {YEAR[100]}"])


def test_a_period_older_than_the_rules_is_labelled():
    definitions = {"IBRA": Catalogue().definitions["IBRA"].model_copy(update={"rules_from": "2025-01"})}
    notes = Composer(Measures(build()), definitions, START).compose("IBRA", PERIOD, "final").notes
    assert any(note.startswith("Back-calculated") for note in notes)


def test_weights_that_rest_on_guessed_floats_say_so():
    known = build(portfolios=snapshot("IBXX", START, dict.fromkeys(SHARES, 1000)))
    assert composer(known).compose("IBRA", PERIOD, "final").notes == []
    assert (
        "100% of the weight rests on free floats guessed" in composer(build()).compose("IBRA", PERIOD, "final").notes[0]
    )


def test_the_margin_is_the_distance_to_the_nearest_asset_across_the_line():
    found = composer(build(), '{ step = "top", measure = "negotiability", count = 2 }', EQUAL).compose(
        "MINE", PERIOD, "preview3"
    )
    np.testing.assert_allclose(found.criteria[-1].margin[:3], [40 / 15 - 1, 25 / 15 - 1, 15 / 25 - 1])


def test_a_final_portfolio_says_on_which_day_and_among_whom_it_was_measured():
    found = build()
    steps = (
        '{ step = "measure_on", days_before_cutoff = 2, yield_days_ahead = 3 }',
        '{ step = "top", measure = "negotiability", count = 3 }',
        '{ step = "dividend_score" }',
        '{ step = "threshold", measure = "latest_yield", at_least = 0 }',
        '{ step = "top", measure = "negotiability", count = 1 }',
    )
    final = composer(found, *steps, EQUAL).compose("MINE", PERIOD, "final")
    days = {name: found.panel.day(row) for name, row in final.measurement.rows.items()}
    assert days["dymp"] == date(2024, 8, 26)
    assert days["negotiability"] == days["latest_yield"] == CUTOFF
    assert final.measurement.yield_days_ahead == 3
    assert sorted(final.cutoff.tickers[final.measurement.scored_among]) == ["AAAA3", "BBBB3", "CCCC3"]


def test_floats_shared_between_indices_never_show_an_index_its_own_portfolio():
    """IBrX 100 may read IBrA's quantities, and IBrA may not, whichever of them is computed first."""
    engine = composer(build(portfolios=snapshot("IBRA", START, dict.fromkeys(SHARES, 1000))))
    assert set(engine.compose("IBXX", PERIOD, "preview3").quantity) == {1000}
    assert weights(engine.compose("IBRA", PERIOD, "preview3"))["AAAA3"] == pytest.approx(0.4)
