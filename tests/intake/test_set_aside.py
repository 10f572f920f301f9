"""One bad row does not cost its file."""

import json
from dataclasses import replace
from datetime import date

import pytest
from typer.testing import CliRunner

from carteira.cli import app
from carteira.context import open_context
from carteira.errors import CarteiraError
from carteira.loading import set_aside
from carteira.pipeline import job
from carteira.reading.bad_rows import too_many
from carteira.reports.doctor import examine
from carteira.warehouse.inputs import read_inputs
from carteira.warehouse.migrations import SCHEMA
from carteira.warehouse.published import open_published
from tests.support.cotahist import cotahist, line
from tests.support.intake import column, raw_tables, rows, run
from tests.support.page import client_of, read

SEP_10 = date(2024, 9, 10)
SEP_11 = date(2024, 9, 11)
OCT_1 = date(2024, 10, 1)
LISTED = "SELECT dataset, date, coalesce(ticker, issuer, index_code) FROM set_aside_rows WHERE NOT settled ORDER BY ALL"


@pytest.mark.parametrize(
    ("bad", "total", "refused"),
    [(1, 1, True), (1, 2, False), (2, 3, True), (5, 100, False), (6, 100, True), (10, 1000, False), (11, 1000, True)],
)
def test_how_many_rows_may_fail(bad, total, refused):
    assert too_many(bad, total) == refused


def with_odd_levels(good):
    grid = json.loads(good.body)
    grid["results"][9]["rateValue9"] = "0,00"
    grid["results"][10]["rateValue9"] = "n/d"
    return replace(good, body=json.dumps(grid).encode())


def test_rows_of_every_feed_are_set_aside_shown_and_settled(home, b3, real_suites, tmp_path):
    b3.closes[SEP_10, "VALE3"] = 0
    b3.lows[SEP_11, "PETR4"] = 50
    b3.cash.append(("PETR4", date(2020, 3, 2), -1))
    b3.fail("levels IBOV 2024", with_odd_levels)
    run(home, b3)

    assert rows(home, LISTED) == [
        ("cash_events", date(2020, 3, 2), "PETR"),
        ("levels", SEP_10, "IBOV"),
        ("levels", SEP_11, "IBOV"),
        ("quotes", SEP_10, "VALE3"),
        ("quotes", SEP_11, "PETR4"),
    ]
    assert column(home, "SELECT count(*) FROM quotes") == [23 * 3 - 2]  # 21 days of September and 2 of October
    assert column(home, "SELECT amount FROM raw_cash_events WHERE source = 'history' AND issuer = 'PETR'") == [0.5]
    assert column(home, "SELECT count(*) FROM raw_levels WHERE date BETWEEN '2024-09-09' AND '2024-09-13'") == [3]
    assert rows(home, "FROM fetch_failures") == []
    listing = CliRunner().invoke(app, ["quarantine"]).output
    assert "VALE3 of 2024-09-10 (COTAHIST_M092024.ZIP, line 21): expected that close is above zero" in listing
    (finding,) = [finding for finding in examine(home) if "set aside" in finding.title]
    assert "PETR4 of 2024-09-11" in finding.detail
    shown = {row["Row"]: row["Why"] for row in read(client_of(home), "/quality").rows("Rows set aside")}
    assert shown["IBOV of 2024-09-11"] == "rateValue9 'n/d' is not a number"

    (tmp_path / "mine.csv").write_text("date,ticker,close\n2024-09-10,VALE3,10.5\n")
    job.import_files(home, [tmp_path / "mine.csv"])
    with open_published(home) as db:
        assert read_inputs(db).set_aside.ticker.dropna().tolist() == ["PETR4"]


@pytest.mark.slow
def test_a_row_is_news_once_and_leaves_when_b3_corrects_it(home, b3, real_suites):
    b3.closes[OCT_1, "VALE3"] = 0
    run(home, b3)
    run(home, b3, date(2024, 10, 7))  # reads the month again
    assert rows(home, LISTED) == [("quotes", OCT_1, "VALE3")]
    assert column(home, "SELECT kind FROM alerts") == ["validation"]
    b3.closes.clear()
    run(home, b3, date(2024, 10, 14))
    assert rows(home, "FROM set_aside_rows") == []
    assert column(home, f"SELECT close FROM quotes WHERE ticker = 'VALE3' AND date = '{OCT_1}'") == [10]


@pytest.mark.slow
def test_a_file_whose_trailer_disagrees_is_held_back_whole(home, b3, real_suites, tmp_path):
    (tmp_path / "day.txt").write_bytes(cotahist(line(), line("VALE3"), line("ABEV3", close=0), count=9))
    with pytest.raises(CarteiraError, match="states 9 and holds 3"):
        job.import_files(home, [tmp_path / "day.txt"])
    assert rows(home, "FROM quotes") == []


@pytest.mark.slow
@pytest.mark.parametrize("first_command", ["run", "rebuild"])
def test_a_file_that_the_last_release_held_back_loads(home, b3, real_suites, monkeypatch, first_command):
    b3.closes[SEP_10, "VALE3"] = 0
    with monkeypatch.context() as last_release:
        last_release.setattr(set_aside, "without_faults", lambda parsed, verdict: None)
        with pytest.raises(CarteiraError, match="quarantine"):
            run(home, b3)
        b3.closes[SEP_11, "VALE3"] = 11  # a correction, which arrives in a file of its own
        b3.stale["COTAHIST_M092024.ZIP"] = date(2024, 8, 30)
        b3.stale["COTAHIST_D10092024.ZIP"] = date(2024, 8, 30)
        with pytest.raises(CarteiraError, match="No quotes for 2024-09-10"):
            run(home, b3)
    with open_context(home) as context:
        context.warehouse.execute("DROP TABLE set_aside_rows")
        context.warehouse.execute((SCHEMA / "v2/4_set_aside.sql").read_text())

    if first_command == "run":
        run(home, b3, offline=True)
    else:
        job.rebuild(home)
    assert column(home, "SELECT count(*) FROM quotes") == [23 * 3 - 1]
    assert column(home, f"SELECT close FROM quotes WHERE ticker = 'VALE3' AND date = '{SEP_11}'") == [11]
    assert rows(home, LISTED) == [("quotes", SEP_10, "VALE3")]
    assert rows(home, "FROM fetch_failures") == []
    before = raw_tables(home)
    job.rebuild(home)
    assert raw_tables(home) == before
