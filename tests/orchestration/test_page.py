"""The page inside a real Airflow, in headless Chromium."""

import csv
import re

import pytest
import requests

from carteira.home import Home
from carteira.orchestration.launcher import launch
from carteira.web.routes import router
from tests.support.accounts import admin_of
from tests.support.page import chromium, query, republish, views, watched_tab

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def airflow(published_home, tmp_path_factory):
    home = republish(published_home, Home(tmp_path_factory.mktemp("page")))
    with launch(home, components=["api-server"]) as api:
        yield api.instance


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def tab(browser, airflow):
    """Logged in, on Airflow's home page. The test fails on any console error or outside request after that."""
    tab, faults = watched_tab(browser)
    tab.goto(f"{airflow.url}/auth/login")
    admin_of(airflow).fill_in_login(tab)
    tab.get_by_role("link", name="Carteira").first.wait_for()
    yield tab
    tab.close()
    assert faults == []


def open_view(tab, airflow, address):
    tab.goto(f"{airflow.url}/plugin/indices/carteira{address}")
    frame = tab.frame_locator("iframe")
    frame.locator("footer").wait_for()
    return frame


def test_anonymous_requests_get_401_on_every_route(airflow):
    with requests.Session() as session:
        session.trust_env = False
        paths = [re.sub("{.*?}", "IBOV", route.path) for route in router.routes] + ["/static/page.css", "/docs"]
        assert {session.get(f"{airflow.url}/carteira{path}").status_code for path in paths} == {401}


def test_every_view_opens_in_airflows_frame_with_its_charts(tab, airflow):
    tab.get_by_role("link", name="Carteira").first.click()
    assert tab.frame_locator("iframe").locator("h1").inner_text() == "Overview"
    drawn = 0
    for address in views(airflow.home):
        frame = open_view(tab, airflow, address)
        assert frame.locator(".synthetic").is_visible()
        assert frame.locator(".problem").count() == 0
        for chart in frame.locator(".chart").all():
            chart.locator(".trace path").first.wait_for(state="attached")
            drawn += 1
    assert drawn == 7  # weights; level and distance; price, beta, volatility and yield


def test_a_table_sorts_by_value_with_blanks_last(tab, airflow):
    table = open_view(tab, airflow, "/index/IDIV?period=2025-01").locator("table").last
    sql = """SELECT ticker FROM compositions WHERE index_code = 'IDIV' AND period = '2025-01' AND stage = 'final'
        ORDER BY quantity DESC"""
    expected = [ticker for (ticker,) in query(airflow.home, sql)]
    for order in (expected, expected[::-1]):
        table.get_by_role("button", name="Theoretical quantity").click()
        assert table.locator(".code").all_inner_texts() == order
    for _ in range(2):
        table.get_by_role("button", name="Outgoing").click()
        entering = ["Enters" in row for row in table.locator("tbody tr").all_inner_texts()]  # no outgoing weight
        assert any(entering)
        assert entering == sorted(entering)


def test_an_export_downloads_for_the_period_chosen(tab, airflow):
    frame = open_view(tab, airflow, "/index/IBSD")
    frame.get_by_label("Period").select_option("2025-01")
    tab.wait_for_url("**/IBSD?period=2025-01")
    frame.get_by_text("Export").click()
    with tab.expect_download() as download:
        frame.get_by_role("link", name="CSV", exact=True).click()
    rows = csv.DictReader(download.value.path().read_text(encoding="utf-8").splitlines())
    sql = "SELECT ticker, weight FROM compositions WHERE index_code = 'IBSD' AND period = '2025-01' AND stage = 'final'"
    assert {row["ticker"]: float(row["weight"]) for row in rows} == pytest.approx(dict(query(airflow.home, sql)))


def test_page_and_charts_follow_airflows_theme_without_a_reload(tab, airflow):
    frame = open_view(tab, airflow, "/index/IBOV/level")
    paper = frame.locator(".chart .main-svg").first
    assert "rgb(255, 255, 255)" in paper.get_attribute("style")
    tab.get_by_role("button", name="User").click()
    tab.get_by_text("Appearance").click()
    tab.get_by_text("Dark Mode").click()
    frame.locator("html.dark").wait_for()
    assert "rgb(255, 255, 255)" not in paper.get_attribute("style")


def test_a_copied_link_survives_a_login(tab, browser, airflow):
    tab.context.grant_permissions(["clipboard-read", "clipboard-write"])
    frame = open_view(tab, airflow, "/index/IDIV?period=2024-09")
    frame.get_by_role("link", name="Previews").click()
    tab.wait_for_url("**/previews?period=2024-09")
    frame.get_by_text("Copy link").click()
    frame.get_by_text("Copied").wait_for()

    colleague, _ = watched_tab(browser)
    colleague.goto(tab.evaluate("navigator.clipboard.readText()"))
    admin_of(airflow).fill_in_login(colleague)
    frame = colleague.frame_locator("iframe")
    assert frame.locator("main .tabs [aria-current]").inner_text() == "Previews"
    assert frame.get_by_label("Period").input_value() == "2024-09"


def test_a_link_to_the_bare_page_offers_a_login_and_comes_back(browser, airflow):
    tab, _ = watched_tab(browser)
    address = f"{airflow.url}/carteira/index/IBHB?period=2025-01&stage=preview1"
    assert tab.goto(address).status == 401
    tab.get_by_text("Log in to Airflow").click()
    admin_of(airflow).fill_in_login(tab)
    tab.wait_for_url(address)
    assert "Preview 1 of 2025-01" in tab.inner_text(".figures")
