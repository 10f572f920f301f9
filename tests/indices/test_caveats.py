"""What a composition says when an input is missing or doubtful."""

from datetime import date

import pytest

from tests.support.compositions import CUTOFF, EQUAL, PERIOD, START, YEAR, build, composer, listed, weights
from tests.support.markets import absorption, change, set_aside, share_event

BEFORE_THE_START = date(2024, 8, 29)


def everyone(found, stage):
    return composer(found, EQUAL).compose("MINE", PERIOD, stage)


def test_a_member_that_stops_trading_before_the_start_makes_the_final_incomplete():
    found = build(listed("CCCC3", 15, last=BEFORE_THE_START))
    assert everyone(found, "preview3").complete
    final = everyone(found, "final")
    assert not final.complete
    assert final.notes[0].startswith("CCCC3 stops trading after 2024-08-29")
    assert [(flag.ticker, flag.kind) for flag in found.flags] == [("CCCC3", "stopped trading")]


def test_a_member_without_a_quote_on_the_cutoff_makes_the_preview_incomplete():
    assert not everyone(build(listed("CCCC3", 15, last=date(2024, 8, 27))), "preview3").complete


def test_a_thin_asset_may_skip_a_day():
    assert everyone(build(listed("CCCC3", 0.1, last=date(2024, 8, 27))), "preview3").complete


@pytest.mark.parametrize(
    "settling",
    [
        {"handouts": [absorption("CCCC3", "DDDD3", BEFORE_THE_START, 1)]},
        {"ticker_changes": [change("CCCC3", "DDDD3", date(2024, 8, 30), "merger")]},
    ],
    ids=["B3's supplement", "an import"],
)
def test_a_known_merger_converts_it_instead(settling):
    final = everyone(build(listed("CCCC3", 15, last=BEFORE_THE_START), **settling), "final")
    assert final.complete
    assert "CCCC3" not in weights(final)
    assert weights(final)["DDDD3"] == pytest.approx(2 / 7)


@pytest.mark.parametrize(
    "settling",
    [
        {"handouts": [absorption("CCCC3", "ZZZZ3", BEFORE_THE_START, 1)]},
        {"share_events": [share_event("CCCC3", BEFORE_THE_START, "RESG TOTAL RV", 1)]},
    ],
    ids=["absorbed for an unlisted asset", "redeemed"],
)
def test_a_known_delisting_takes_it_out(settling):
    final = everyone(build(listed("CCCC3", 15, last=BEFORE_THE_START), **settling), "final")
    assert final.complete
    assert weights(final) == pytest.approx(dict.fromkeys(["AAAA3", "BBBB3", "DDDD3", "EEEE3", "FFFF3", "GGGG3"], 1 / 6))


def test_a_conversion_whose_last_day_is_the_cutoff_is_already_in_the_preview():
    found = build(listed("GGGG4", 30, last=CUTOFF), handouts=[absorption("GGGG4", "GGGG3", CUTOFF, 1)])
    top_three = '{ step = "top", measure = "negotiability", count = 3 }'
    preview = composer(found, top_three, EQUAL).compose("MINE", PERIOD, "preview3")
    assert sorted(weights(preview)) == ["AAAA3", "BBBB3", "GGGG3"]


def test_a_row_set_aside_is_named_by_the_compositions_that_read_its_day():
    def notes(*rows):
        composition = everyone(build(set_aside_rows=rows), "preview3")
        return composition.complete, composition.notes

    complete, (note,) = notes(set_aside("quotes", YEAR[100], ticker="BBBB3"))
    assert complete
    assert f"set aside as faulty: BBBB3 {YEAR[100]}" in note
    assert "BBBB3" in notes(set_aside("share_events", YEAR[100], issuer="BBBB"))[1][0]
    assert notes(set_aside("quotes", START, ticker="BBBB3"), set_aside("quotes", CUTOFF, ticker="ZZZZ3")) == (True, [])
    assert not notes(set_aside("quotes", CUTOFF, ticker="BBBB3"))[0]
