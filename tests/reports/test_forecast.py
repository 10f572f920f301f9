"""A forecast as people see it: in text, in files and on the page."""

import csv
import io
import json

import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

from carteira.cli import app
from carteira.pipeline.reconciliation import update_reconciliation
from carteira.reports.what_it_would_take import sentence
from carteira.results.forecasts import StoredTippingPoint, percent
from tests.support.forecasts import add_forecast, august, check, tipping_point
from tests.support.page import HOSTILE, client_of, read
from tests.support.small_market import QUANTITIES

TONIGHT = august(21)  # five trading days are left: 22, 23, 26, 27 and 28
OLD_COLUMNS = (
    "ticker name share_class sector weight quantity close outgoing_weight incumbent rank move clause reason "
    "index_code period as_of synthetic"
)
NEW_COLUMNS = "probability weight_low weight_high expected_weight cutoff_date what_it_would_take"
TO_ENTER_IBOV = (
    "Its average daily volume in the 5 trading days to the cut-off would have to be above R$ 45.0 million "
    "to put it in IBOV (clause 4.1). We expect R$ 38.2 million."
)


@pytest.fixture
def forecast(market):
    """CCCC3 is in doubt by IBLV's own test, and EEEE3 for its place in Ibovespa."""
    in_ibov = check("be in IBOV", True)
    add_forecast(market, TONIGHT, "AAAA3", 1.0, weight=0.7, weight_low=0.6, weight_high=0.75)
    add_forecast(market, TONIGHT, "DDDD3", 0.0)
    calm = check("be calm", True, "4.2", "ewma_volatility", 0.01)
    point = tipping_point("volatility", 0.31, 0.25, in_if_above=False, measure="ewma_volatility")
    weights = {"weight": 0.3, "weight_low": 0.25, "weight_high": 0.4}
    add_forecast(market, TONIGHT, "CCCC3", 0.8, checks=[in_ibov, calm], tipping_point=point, **weights)
    add_forecast(market, TONIGHT, "EEEE3", 0.4, checks=[check("be in IBOV", False)])

    add_forecast(market, TONIGHT, "CCCC3", 1.0, index_code="IBOV")
    liquid = check("be liquid", False, "4.1", "negotiability", -0.02)
    point = tipping_point("daily_volume", 45e6, 38.2e6)
    add_forecast(market, TONIGHT, "EEEE3", 0.45, index_code="IBOV", checks=[liquid], tipping_point=point)
    return market


def carteira(market, command):
    market.warehouse.publish()
    result = CliRunner().invoke(app, command.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def page(market, address):
    market.warehouse.publish()
    return read(client_of(market.context.home), address)


@pytest.mark.parametrize(
    ("probability", "text"),
    [(0, "<1%"), (0.009, "<1%"), (0.01, "1%"), (0.5, "50%"), (0.99, "99%"), (0.996, ">99%"), (1, ">99%"), (None, "")],
)
def test_no_probability_reads_as_certain(probability, text):
    assert percent(probability) == text


@pytest.mark.parametrize(
    ("point", "passes", "expected"),
    [
        (
            tipping_point("daily_volume", 800e3, 1.26e9),
            True,
            "Its average daily volume in the 9 trading days to the cut-off would have to be below R$ 800.0 thousand "
            "to put it out of X (clause 4). We expect R$ 1.3 billion.",
        ),
        (
            tipping_point("volatility", 0.2, 0.3, in_if_above=False),
            False,
            "Its volatility in the 9 trading days to the cut-off would have to be below 20.0% a year "
            "to keep it in X (clause 4). We expect 30.0% a year.",
        ),
        (
            tipping_point("dividend", 0.5, 0, measure="median_yield"),
            False,
            "Its total of dividends and JCP, after tax, in the 9 trading days to the cut-off would have to be above "
            "R$ 0.50 a share to keep it in X (clause 4). We expect R$ 0.00 a share.",
        ),
        (
            tipping_point("price", 1.001, 1.003),
            True,
            "Its average price in the 9 trading days to the cut-off would have to be below R$ 1.0010 a share "
            "to put it out of X (clause 4). We expect R$ 1.0030 a share.",
        ),
        (
            tipping_point("dividend", None, 0.2, measure="dymp"),
            True,
            "No plausible total of dividends and JCP in the 9 trading days to the cut-off would by itself "
            "put it out of X (clause 4). We expect R$ 0.20 a share.",
        ),
    ],
)
def test_what_it_would_take_is_said_in_a_traders_terms(point, passes, expected):
    assert sentence(StoredTippingPoint(**point), "X", "4", 9, passes=passes, incumbent=True) == expected


def test_the_text_leads_with_the_names_in_doubt(forecast):
    lines = carteira(forecast, "forecast iblv").stdout.splitlines()
    assert lines[0] == "IBLV 2024-09, forecast as of 2024-08-21, 5 trading days before the cut-off of 2024-08-28"
    assert [" ".join(line.split()) for line in lines[5:7]] == [
        "EEEE3 EEEE out 40%",
        "CCCC3 CCCC out 80% 25.000% to 40.000%",
    ]
    assert f"EEEE3: {TO_ENTER_IBOV}" in lines
    assert ">99%" in next(line for line in lines if line.startswith("AAAA3"))
    assert "<1%" in next(line for line in lines if line.startswith("DDDD3"))


def test_files_keep_their_rows_and_columns_and_gain_columns_at_the_end(forecast, tmp_path):
    result = carteira(forecast, "forecast iblv --format csv")
    rows = list(csv.DictReader(io.StringIO(result.stdout)))
    assert " ".join(rows[0]) == f"{OLD_COLUMNS} {NEW_COLUMNS}"
    assert [(row["ticker"], row["probability"]) for row in rows] == [
        ("AAAA3", "1.0"),
        ("CCCC3", "0.8"),
        ("DDDD3", "0.0"),
    ]
    assert "only with --all: EEEE3" in result.stderr

    document = json.loads(carteira(forecast, "forecast iblv --format json").stdout)
    assert [row["ticker"] for row in document["in_doubt"]] == ["EEEE3", "CCCC3"]

    carteira(forecast, f"forecast iblv --all --output {tmp_path}/all.parquet")
    rows = pq.read_table(tmp_path / "all.parquet").to_pylist()
    assert [row["ticker"] for row in rows] == ["EEEE3", "CCCC3", "AAAA3", "DDDD3"]
    assert rows[0]["what_it_would_take"] == TO_ENTER_IBOV


def test_explain_adds_the_forecast_and_follows_it_into_the_universe(forecast):
    lines = carteira(forecast, "explain iblv eeee3").stdout.splitlines()
    assert lines[-4:-1] == [
        "Probability that EEEE3 is in IBLV: 40%",
        "Probability that EEEE3 is in IBOV: 45%",
        TO_ENTER_IBOV,
    ]
    printed = carteira(forecast, "explain iblv cccc3").stdout
    assert "would have to be above 31.0% a year to keep it out of IBLV (clause 4.2)" in printed
    assert "IBOV" not in printed
    assert "Forecast" not in carteira(forecast, "explain iblv bbbb3").stdout


def test_a_forecast_of_an_earlier_release_is_labelled(market):
    add_forecast(market, TONIGHT, "CCCC3", None, cutoff_date=None, included=True, weight=1.0)
    for shown in (carteira(market, "forecast iblv").stdout, page(market, "/index/IBLV/forecast").text):
        assert "as if the cut-off were 2024-08-21" in shown
        assert "An earlier release made this forecast" in shown
        assert "In doubt" not in shown
    assert "CCCC3 would be in IBLV" in carteira(market, "explain iblv cccc3").stdout
    assert "It would be in IBLV" in page(market, "/asset/CCCC3").text


def test_after_the_cutoff_it_says_that_the_portfolio_is_fixed(market):
    add_forecast(market, august(29), "AAAA3", 1.0, weight=1.0)
    printed = carteira(market, "forecast iblv").stdout
    assert "as of 2024-08-29: our third preview (cut-off 2024-08-28) and the events since" in printed
    assert "No asset is in doubt" in printed


def test_the_page_draws_each_doubt_through_its_tickers_and_leaves_a_gap_for_a_missing_evening(forecast):
    forecast.listing("CCCC3", "OLDC3")
    add_forecast(forecast, august(14), "CCCC3", 0.1, period="2024-05")
    add_forecast(forecast, august(16), "OLDC3", 0.25)
    add_forecast(forecast, august(20), "CCCC3", 0.5)
    add_forecast(forecast, august(22), "CCCC3", 0.9)
    shown = page(forecast, "/index/IBLV/forecast?as_of=2024-08-21")
    assert shown.h2.text == "In doubt"
    assert [(row["Asset"], row["Probability"]) for row in shown.rows("In doubt")] == [("EEEE3", 0.4), ("CCCC3", 0.8)]
    # Four trading days across 150 points, and 100% down to 0% across 32.
    assert [path["d"] for path in shown.select(".spark path")] == [
        "M150.0 19.2h0",
        "M0.0 24.0h0M100.0 16.0h0L150.0 6.4",
    ]
    assert "There is no record yet" in shown.text


def test_the_record_is_on_the_page_and_in_reconcile(forecast):
    assert "There is no record yet" in carteira(forecast, "reconcile --calibration").stdout
    forecast.snapshot(QUANTITIES)
    update_reconciliation(forecast.context)
    shown = page(forecast, "/index/IBLV/forecast")
    happened = {"under 1%": 0, "30% to 50%": 0, "70% to 90%": 1, "90% or more": 1}
    assert shown.series("Calibration of IBLV, replayed", "Happened") == happened
    assert [row["Calls"] for row in shown.rows("Calibration of IBLV")] == [1, 1, 1, 1]
    printed = " ".join(carteira(forecast, "reconcile iblv --calibration").stdout.split())
    assert "replayed 70% to 90% 80% 100.0% 1 1 1" in printed


def test_an_assets_page_says_what_it_would_take_and_escapes_it(forecast):
    assert TO_ENTER_IBOV in page(forecast, "/asset/EEEE3?index=IBLV").text
    hostile = check(HOSTILE, True, HOSTILE, "ewma_volatility", 0.01)
    forecast.sql("UPDATE forecasts SET checks = ?, reason = ? WHERE index_code = 'IBLV'", [hostile], HOSTILE)
    for address in ("/asset/CCCC3", "/index/IBLV/forecast"):
        shown = page(forecast, address)
        assert f"(clause {HOSTILE})" in shown.text
        assert not shown.select("img")
