import pytest
from typer.testing import CliRunner

from carteira.cli import app
from carteira.reports.lookup import NotFoundError
from tests.support.page import HOSTILE, Page, chromium, query, watched_tab, with_hostile_text


def write_report(home, file, *options):
    environment = {"CARTEIRA_HOME": str(home.root)}
    CliRunner().invoke(app, ["report", "--output", str(file), *options], env=environment, catch_exceptions=False)
    return Page(file.read_text(encoding="utf-8"))


def test_report_holds_the_indices_asked_for_and_needs_no_other_file(published_home, tmp_path):
    page = write_report(
        published_home, tmp_path / "r.html", "--period", "2025-01", "--index", "iblv,IBSD", "--index", "IBLV"
    )
    assert [(row["Index"], row["Stage"]) for row in page.rows("Summary")] == [("IBLV", "Final"), ("IBSD", "Final")]
    sql = (
        "SELECT ticker, quantity FROM compositions WHERE index_code = 'IBLV' AND period = '2025-01' AND stage = 'final'"
    )
    assert {row["Asset"]: row["Theoretical quantity"] for row in page.rows("Members")} == dict(
        query(published_home, sql)
    )
    assert page.select_one(".synthetic")
    assert not page.select("[src], link[rel=stylesheet], a:not([href^='#'])")


def test_by_default_it_covers_the_latest_period_and_accounts_for_every_index(published_home, tmp_path):
    page = write_report(published_home, tmp_path / "r.html")
    assert page.h1.text == "Rebalance report 2025-05"
    named = [row["Index"] for row in page.rows("Summary")] + [note.text.split()[0] for note in page.select(".footnote")]
    assert sorted(named) == [code for (code,) in query(published_home, "SELECT index_code FROM indices ORDER BY 1")]


@pytest.mark.parametrize("options", [("--period", "2011-01"), ("--period", "May"), ("--index", "NOPE")])
def test_a_wrong_option_leaves_the_last_report_alone(published_home, tmp_path, options):
    file = tmp_path / "r.html"
    file.write_text("yesterday's")
    with pytest.raises(NotFoundError, match=options[1]):
        write_report(published_home, file, *options)
    assert file.read_text() == "yesterday's"


@pytest.mark.slow
def test_report_draws_from_disk_and_keeps_hostile_text_as_text(published_home, home, tmp_path):
    with_hostile_text(published_home, home)
    write_report(home, tmp_path / "r.html", "--index", "IBLV")
    with chromium() as browser:
        tab, faults = watched_tab(browser)
        tab.goto((tmp_path / "r.html").as_uri())
        tab.locator(".chart .bars path").last.wait_for(state="attached")
        assert HOSTILE in tab.inner_text("main")
        tab.evaluate(
            """label => {
                const element = document.querySelector(".chart"), chart = JSON.parse(element.dataset.chart);
                for (const series of chart.series) series.x[0] = label;
                element.dataset.chart = JSON.stringify(chart);
                document.dispatchEvent(new Event("themechange"));
            }""",
            HOSTILE,
        )
        assert tab.locator(".xtick").first.text_content() == HOSTILE
        assert faults == []
