from datetime import date

import pytest

from carteira.reports import compositions, forecast
from carteira.reports.explain import explain
from carteira.reports.lookup import NotFoundError
from tests.support.small_market import EVE, LAST


def tickers(assets):
    return [asset.ticker for asset in assets]


def test_members_entries_and_exits_stand_beside_the_outgoing_weights(market):
    found = compositions.load(market.db, "iblv")
    assert [(m.ticker, m.weight, m.outgoing_weight) for m in found.members] == [
        ("AAAA3", 0.5, 0.4),
        ("BBBB3", 0.3, 0.4),
        ("CCCC3", 0.2, None),
    ]
    assert (tickers(found.entries), tickers(found.exits), found.warnings) == (["CCCC3"], ["DDDD3"], [])


def test_the_default_is_the_newest_revision_of_the_latest_stage(market):
    for table in ("composition_revisions", "candidate_revisions"):
        market.sql(f"INSERT INTO {table} SELECT * REPLACE ('preview3' AS stage) FROM {table}")
        market.sql(f"INSERT INTO {table} SELECT * REPLACE (2 AS revision) FROM {table} WHERE stage = 'final'")
    found = compositions.load(market.db, "IBLV")
    assert (found.stage, found.revision) == ("final", 2)
    assert compositions.load(market.db, "IBLV", revision=1).warnings == ["Superseded by revision 2"]


def test_errors_say_why_and_what_there_is(market):
    market.add("indices", index_code="IFIX", name="Funds", built_in=True, position=1, needs="quotes of funds")
    for arguments, message in {
        ("NOPE",): "there are IBLV, IFIX",
        ("ifix",): "IFIX needs quotes of funds",
        ("IBLV", "2024-10"): "YYYY-01, YYYY-05 or YYYY-09",
        ("IBLV", "2025-01"): "cut-off is 2024-11-29 and the quotes end on 2024-09-10.*There are 2024-09",
        ("IBLV", "2023-05"): "carteira run --from 2023-05-02",
        ("IBLV", "2024-09", "Preview1"): "2024-09 has final",
        ("IBLV", None, "draft"): "is not a stage",
        ("IBLV", None, None, 0): "the newest is 1",
    }.items():
        with pytest.raises(NotFoundError, match=message):
            compositions.load(market.db, *arguments)


def test_an_asset_is_explained_under_any_of_its_codes(market):
    market.rename("DDDD3", "NEWD3", LAST)
    found = explain(market.db, "iblv", "newd3")
    assert (found.ticker, found.included, found.incumbent, found.nearest.margin) == ("DDDD3", False, True, -0.02)
    assert found.notes == ["NEWD3 traded as DDDD3 on the cut-off"]


def test_an_asset_that_was_no_candidate_is_told_apart_from_an_unknown_one(market):
    market.listing("LATE3", "LATE3", LAST)
    assert "first quote is of 2024-09-10" in explain(market.db, "IBLV", "LATE3").reason
    with pytest.raises(NotFoundError, match="that issuer has AAAA3"):
        explain(market.db, "IBLV", "AAAA4")


def test_a_forecast_gives_weight_changes_and_the_names_nearest_the_line(market):
    market.sql(
        "INSERT INTO forecasts BY NAME SELECT * EXCLUDE (stage, revision, start_ticker), ? AS as_of "
        "FROM candidate_revisions",
        EVE,
    )
    found = forecast.load(market.db, "iblv")
    changes = {asset.ticker: asset.weight_change for asset in found.changes}
    assert changes == pytest.approx({"AAAA3": 0.1, "BBBB3": -0.1, "CCCC3": 0.2, "DDDD3": -0.2})
    assert [near.asset.ticker for near in found.thresholds[0].names] == ["BBBB3", "CCCC3", "DDDD3"]
    assert found.warnings == [
        "There is no forecast of 2024-09-10; this is of 2024-08-30",
        "An earlier release made this forecast, so it has no probabilities",
    ]
    with pytest.raises(NotFoundError, match="the first is of 2024-08-30"):
        forecast.load(market.db, "IBLV", date(2024, 8, 1))
