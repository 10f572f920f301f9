"""The login check, the empty and error states, and text that must stay text."""

import re

import pytest
from fastapi import FastAPI, HTTPException
from fastapi.testclient import TestClient

from carteira.web.app import create_app
from carteira.web.formatting import measure, number
from carteira.web.routes import router
from tests.support.page import HOSTILE, TABS, client_of, read, republish, views, with_hostile_text

OWN_LINKS = "a:not([hreflang], .form-link), script, link[rel=stylesheet]"


def test_every_route_needs_a_login(published_home):
    def refuse():
        raise HTTPException(401)

    client = client_of(published_home, refuse)
    for path in [re.sub("{.*?}", "IBOV", route.path) for route in router.routes] + ["/docs", "/openapi.json"]:
        assert "Synthetic" not in read(client, path, 401).text
    assert read(client, "/quality?day=soon", 401).a["href"] == "/login?next=%2Fquality%3Fday%3Dsoon"


def test_every_view_is_marked_synthetic_and_links_within_its_mount(published_home):
    outer = FastAPI()
    outer.mount("/air/carteira", create_app(published_home, lambda: None))
    for address in views(published_home):
        page = read(TestClient(outer), f"/air/carteira{address}")
        assert page.select_one(".synthetic")
        targets = [tag.get("href") or tag["src"] for tag in page.select(OWN_LINKS)]
        assert all(target.startswith("/air/carteira/") for target in targets)


def test_a_publish_shows_at_once(published_home, home):
    client = client_of(home)
    assert read(client, "/").h1.text == "Nothing is published yet"
    assert read(client_of(republish(published_home, home)), "/index").select_one(".synthetic")
    republish(published_home, home, "DELETE FROM state WHERE key = 'synthetic'")
    assert "synthetic" not in read(client, "/index").text.lower()


def test_a_folder_without_results_has_empty_views(context, home):
    context.warehouse.publish()
    client = client_of(home)
    for address in ("/", "/index", "/assets", "/quality"):
        assert read(client, address).select(".empty")
    assert "No index has been computed" in read(client, "/index/IBOV", 404).text


def test_a_broken_file_is_an_error_view(home):
    home.root.mkdir()
    home.published.write_text("not a database")
    assert "cannot be opened" in read(client_of(home), "/", 503).text


@pytest.mark.parametrize(
    ("address", "status", "message"),
    [
        ("/index/NOPE", 404, "No index NOPE"),
        ("/index/IBOV?period=2031-01", 404, "IBOV 2031-01 is not computed"),
        ("/index/IBOV/previews?period=2025", 404, "is not a period"),
        ("/index/IBOV?revision=x", 400, "Revision: "),
        ("/index/IBOV/forecast?as_of=2001-01-01", 404, "No forecast of IBOV"),
        ("/index/IBOV/export?format=pdf", 404, "No format 'pdf'"),
        ("/asset/NOPE3", 404, "No quotes of NOPE3"),
        ("/asset/<img src=x>", 404, "<IMG SRC=X>"),
        ("/quality?day=2025-02-30", 400, "Day: "),
        ("/nowhere/at/all", 404, "no view at /nowhere/at/all"),
    ],
)
def test_a_wrong_address_says_what_is_wrong(published_home, address, status, message):
    page = read(client_of(published_home), address, status)
    assert message in page.main.text
    assert page.select_one(".synthetic")


def test_an_index_that_needs_inputs_says_so_on_every_tab(published_home, home):
    client = client_of(
        republish(published_home, home, "INSERT INTO indices VALUES ('MINE', 'Mine', false, 99, 'a list')")
    )
    for tab in TABS:
        assert "MINE needs a list" in read(client, f"/index/MINE{tab}").select_one(".notice").text


def test_an_incomplete_composition_is_marked_wherever_it_shows(published_home, home):
    client = client_of(republish(published_home, home, "UPDATE composition_revisions SET complete = false"))
    for address in set(views(home)) - {"/assets", "/quality", "/index/IBOV/level", "/index/IBOV/b3"}:
        assert "incomplete" in read(client, address).main.text.lower(), address


def test_text_from_files_never_becomes_markup(published_home, home):
    client = client_of(with_hostile_text(published_home, home))
    for address in views(home):
        page = read(client, address)
        assert HOSTILE in page.text, address
        assert not page.select("img, script:not([src]), a[href^='//'], [onerror], code b"), address
    assert "script-src 'self';" in client.get("/").headers["content-security-policy"]


def test_only_the_listed_static_files_are_served(home):
    client = client_of(home)
    assert "plotly.js" in client.get("/static/plotly.js").text[:100]
    assert client.get("/static/app.py").status_code == 404


def test_numbers_read_plainly():
    assert [number(value, "+.1%") for value in (0.012, -1e-9, None, float("nan"))] == [
        "+1.2%",
        "0.0%",
        *["\N{EN DASH}"] * 2,
    ]
    assert number(-1234.5, ",.2f") == "\N{MINUS SIGN}1,234.50"
    assert [measure(value) for value in (1.2, 252, 6167483522.6)] == ["1.200", "252", "6,167,483,523"]
