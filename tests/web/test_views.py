"""Each view against plain queries of the published file."""

from datetime import date

import pytest

from carteira.web.asset import adjusted_closes
from tests.support.page import client_of, query, read, republish


@pytest.fixture(scope="module")
def client(published_home):
    return client_of(published_home)


def weights(home, code, period, stage):
    sql = "SELECT ticker, weight FROM compositions WHERE index_code = ? AND period = ? AND stage = ?"
    return dict(query(home, sql, code, period, stage))


def test_overview_gives_freshness_next_dates_and_levels(client, published_home):
    page = read(client, "/")
    assert page.figures() == {
        "Quotes through": "2025-04-22",
        "Inputs": "Valid",
        "Next preview": "2025-04-30",
        "Next rebalance": "2025-05-05",
    }
    assert "8 trading days after the last quotes" in page.text  # April 23 to 25 and 28 to 30, May 2 and 5
    before, last = query(
        published_home,
        """SELECT level FROM index_levels WHERE index_code = 'IBOV' AND portfolio = 'computed'
        AND variant = 'total_return' AND date >= '2025-04-17' ORDER BY date""",
    )
    row = next(row for row in page.rows("Indices against B3") if row["Index"] == "IBOV")
    [(close,)] = query(published_home, "SELECT level FROM raw_levels WHERE index_code = 'IBOV' AND date = '2025-04-22'")
    assert (row["Level"], row["Our day"]) == pytest.approx((close, last[0] / before[0] - 1))


def test_overview_says_that_real_quotes_are_stale(published_home, home):
    page = read(client_of(republish(published_home, home, "DELETE FROM state WHERE key = 'synthetic'")), "/")
    assert "trading days behind" in page.select_one(".figures div:has(.bad)").text
    assert "The quotes end on 2025-04-22" in page.select_one(".finding:has(.bad)").text


def test_differences_from_b3_reach_the_overview_and_the_index(published_home, home):
    client = client_of(
        republish(
            published_home,
            home,
            "DELETE FROM reconciliation; DELETE FROM reconciliation_differences",
            """INSERT INTO reconciliation (index_code, period, members, missing, extra, active_share)
            VALUES ('IBLV', '2024-09', 20, 0, 0, 0), ('IBLV', '2025-01', 21, 2, 1, 0.04),
                ('IBLV', '2025-05', NULL, NULL, NULL, NULL)""",
            """INSERT INTO reconciliation_differences VALUES
            ('IBLV', '2025-01', 'missing', 'ABCD3', NULL, true, NULL, 0.03, -0.01, 'near a threshold', 'by 1%')""",
        )
    )
    row = next(row for row in read(client, "/").rows("Indices against B3") if row["Index"] == "IBLV")
    assert (row["Compared in"], row["Names that differ"], row["Active share"]) == ("2025-01", 3, 0.04)
    [difference] = read(client, "/index/IBLV/b3?period=2025-01").rows("Differences")
    assert (difference["Asset or day"], difference["Kind"], difference["B3's"]) == ("ABCD3", "Only B3 has it", 0.03)


def test_portfolio_lists_weights_moves_and_sectors(client, published_home):
    page, expected = read(client, "/index/iblv?period=2025-01"), weights(published_home, "IBLV", "2025-01", "final")
    assert {row["Asset"]: row["Weight"] for row in page.rows("Members")} == expected
    assert page.series("Weights", "New") == pytest.approx(expected, abs=1e-6)
    assert sum(row["Weight"] for row in page.rows("Sectors")) == pytest.approx(1)
    sql = """SELECT ticker, if(included, 'Enters', 'Leaves') FROM candidates
        WHERE index_code = 'IBLV' AND period = '2025-01' AND stage = 'final' AND included <> incumbent"""
    moves = dict(query(published_home, sql))
    assert moves
    assert {row["Asset"]: row["Move"] for row in page.rows("Entries and exits")} == moves
    changes = [(row["Weight"], row["Outgoing"] or 0) for row in page.rows("Members")]
    assert page.figures()["Turnover"] == f"{1 - sum(map(min, changes)):.1%}"


def test_indices_are_listed_at_their_latest_stage(client, published_home):
    row = next(row for row in read(client, "/index").rows("Latest") if row["Index"] == "IDIV")
    assert row["Composition"] == "2025-05 Preview 2"
    assert row["Members"] == len(weights(published_home, "IDIV", "2025-05", "preview2"))


def test_previews_stand_side_by_side(client, published_home):
    rows = read(client, "/index/IBHB/previews?period=2025-01").rows("Previews")
    for stage, column in (("preview1", "Preview 1"), ("preview3", "Preview 3"), ("final", "Final")):
        shown = {row["Asset"]: row[column] for row in rows if row[column]}
        assert shown == weights(published_home, "IBHB", "2025-01", stage)


def test_forecast_gives_weights_and_margins(client, published_home):
    page = read(client, "/index/IBLV/forecast")
    sql = "SELECT ticker, weight FROM forecasts WHERE index_code = 'IBLV' AND as_of = '2025-04-22' AND included"
    assert {row["Asset"]: row["Weight"] for row in page.rows("Weight changes") if row["Weight"]} == dict(
        query(published_home, sql)
    )
    assert {(row["Test"], row["Margin"] > 0) for row in page.rows("Nearest")} == {("Passes", True), ("Fails", False)}


def test_level_is_drawn_beside_b3s(client, published_home):
    page = read(client, "/index/IBOV/level")
    [(official,)] = query(
        published_home, "SELECT level FROM official_levels WHERE index_code = 'IBOV' AND date = '2025-03-10'"
    )
    assert page.series("Level", "B3")["2025-03-10"] == pytest.approx(official)
    gap = page.series("Level", "carteira")["2025-03-10"] / official - 1
    assert page.series("Distance", "Our compositions")["2025-03-10"] == pytest.approx(gap, abs=1e-6)


def test_an_old_revision_opens_and_exports_as_it_was(published_home, home):
    key = "index_code = 'IBLV' AND period = '2025-01' AND stage = 'final'"
    client = client_of(
        republish(
            published_home,
            home,
            f"""INSERT INTO composition_revisions SELECT * REPLACE (2 AS revision, 'a late dividend' AS cause)
            FROM composition_revisions WHERE {key}""",
            f"""INSERT INTO candidate_revisions SELECT * REPLACE (2 AS revision)
            FROM candidate_revisions WHERE {key}""",
        )
    )
    revisions = read(client, "/index/IBLV/revisions")
    assert [row["Cause"] for row in revisions.rows("Revisions") if row["Revision"] == 2] == ["A late dividend"]
    page = read(client, revisions.select_one('a[href$="period=2025-01&stage=final&revision=1"]')["href"])
    assert "Superseded by revision 2" in page.text
    downloads = [client.get(link["href"]).raise_for_status() for link in page.select(".menu a")]
    assert len(downloads) == 6
    assert all('filename="IBLV-2025-01-final-r1-SYNTHETIC' in file.headers["content-disposition"] for file in downloads)


def test_asset_gives_history_and_its_standing_in_each_index(client, published_home):
    members = weights(published_home, "IBSD", "2025-05", "preview2")
    ticker = max(members, key=members.get)
    page = read(client, f"/asset/{ticker.lower()}")
    closes = query(published_home, "SELECT date::VARCHAR, close FROM quotes WHERE ticker = ?", ticker)
    assert dict(closes).items() <= page.series("Price", "Close").items()
    [(dymp,)] = query(published_home, "SELECT dymp FROM metrics WHERE ticker = ? AND date = '2025-01-02'", ticker)
    assert page.series("Dividend yield", "DYMP")["2025-01-02"] == pytest.approx(dymp, abs=1e-6)
    held_by = query(
        published_home,
        "SELECT index_code, weight FROM compositions WHERE ticker = ? AND period = '2025-05' AND stage = 'preview2'",
        ticker,
    )
    assert dict(held_by).items() <= {row["Index"]: row["Weight"] for row in page.rows("In each index")}.items()
    assert {row["Test"] for row in page.rows("Why it is in IBSD")} == {"Passes"}


def test_an_exit_links_to_the_test_that_it_failed(client):
    leaver = read(client, "/index/IBLV?period=2025-01").select_one("tr:has(.tag.bad) a")
    page = read(client, leaver["href"])
    assert page.rows("Why it is out of IBLV")[-1]["Test"] == "Fails"
    assert "Final of 2025-01" in page.text


def test_an_old_code_opens_the_security_with_its_whole_history(client, published_home):
    sql = "SELECT old_ticker, new_ticker FROM ticker_changes WHERE kind = 'rename' LIMIT 1"
    [(old, new)] = query(published_home, sql)
    page = read(client, f"/assets?q={old.lower()}")
    assert page.h1.text.startswith(new)
    [(days,)] = query(published_home, "SELECT count(*) FROM quotes WHERE ticker IN (?, ?)", old, new)
    assert len(page.series("Price", "Close")) == days


def test_adjusted_prices_undo_a_split_and_stop_at_an_unknown_return():
    days = [date(2025, 1, day) for day in (6, 7, 8, 9)]
    returns = dict(zip(days, (0.0, None, 0.0, 0.25), strict=True))
    closes = dict(zip(days, (30, 16, 8, 10), strict=True))
    assert adjusted_closes(closes, returns) == [(days[1], 8), (days[2], 8), (days[3], 10)]


def test_search_finds_indices_and_names(client, published_home):
    assert read(client, "/assets?q=+idiv").h1.text.startswith("IDIV")
    [(ticker, name)] = query(published_home, "SELECT ticker, name FROM listings WHERE ticker = security LIMIT 1")
    assert ticker in [row["Asset"] for row in read(client, f"/assets?q={name[1:].lower()}").rows("Matching")]
    assert "No code, name or ISIN matches" in read(client, "/assets?q=%25").text


def test_quality_gives_results_by_day_and_what_is_held_back(published_home, home):
    client = client_of(
        republish(
            published_home,
            home,
            """INSERT INTO validations VALUES
            (1, 'quotes', 'prices are in order', 'error', false, 3, 'line 7', '2025-03-10 23:00'),
            (1, 'quotes', 'keys are unique', 'error', true, 0, NULL, '2025-03-10 23:00')""",
            "UPDATE batches SET status = 'quarantined', detail = 'prices out of order' WHERE batch_id = 1",
        )
    )
    page = read(client, "/quality?day=2025-03-10")
    assert page.rows("Great Expectations")[-1] == {
        "Day": "2025-03-10",
        "Batches": 1,
        "Passed": 1,
        "Warnings": 0,
        "Errors": 1,
    }
    assert [(row["Severity"], row["Rows"]) for row in page.rows("Not met")] == [("Error", 3)]
    assert "carteira accept 1 --reason" in page.rows("Quarantined")[0]["Why"]
    assert read(client, "/").figures()["Inputs"] == "Incomplete"
