"""Reading the page in tests: as parsed HTML, and in headless Chromium."""

import json
import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import duckdb
import pytest
from bs4 import BeautifulSoup
from fastapi.testclient import TestClient

from carteira.files import replacing
from carteira.warehouse.published import open_published
from carteira.web.app import create_app

TABS = ("", "/previews", "/forecast", "/level", "/b3", "/revisions")
HOSTILE = "<img src=x onerror=alert(1)>'\"</script><a href=//example.invalid>{{7*7}}`<b>`"
_QUIET = "gpu quic background-networking component-update sync"


def query(home, sql, *parameters):
    with open_published(home) as db:
        return db.execute(sql, parameters).fetchall()


def views(home, index_code="IBSD"):
    """One address of each view."""
    [(ticker,)] = query(home, "SELECT arg_max(ticker, weight) FROM compositions WHERE index_code = ?", index_code)
    return ["/", "/index", *(f"/index/IBOV{tab}" for tab in TABS), "/assets", f"/asset/{ticker}", "/quality"]


def republish(source, target, *statements):
    """Publish in `target` a changed copy of `source`'s file. `$text` stands for hostile text."""
    with replacing(target.published) as scratch:
        shutil.copyfile(source.published, scratch)
        with duckdb.connect() as db:
            db.execute(f"ATTACH '{scratch}' AS edited; USE edited")
            for sql in statements:
                db.execute(sql, {"text": HOSTILE} if "$text" in sql else {})
    return target


def with_hostile_text(source, target):
    return republish(
        source,
        target,
        "UPDATE listings SET name = $text, sector = $text, isin = $text, share_class = $text",
        "UPDATE indices SET name = $text, needs = $text",
        "UPDATE cash_events SET kind = $text",
        "UPDATE candidate_revisions SET reason = $text, clause = $text",
        "UPDATE forecasts SET reason = $text",
        "UPDATE composition_revisions SET notes = [$text], cause = $text, inputs = [($text, 'user', $text)]",
        "UPDATE reconciliation_differences SET cause = $text, detail = $text",
        "UPDATE batches SET name = $text, detail = $text, status = 'quarantined' WHERE batch_id = 1",
        "UPDATE validations SET expectation = $text, examples = $text, success = false WHERE batch_id = 1",
        "INSERT INTO flagged_events VALUES ($text, '2025-01-02', $text, false, $text, $text)",
        "INSERT INTO fetch_failures VALUES ('events', $text, '2025-01-02', $text, '2025-01-02')",
    )


def client_of(home, check_login=lambda: None):
    return TestClient(create_app(home, check_login))


class Page(BeautifulSoup):
    def __init__(self, html):
        super().__init__(html, "html.parser")

    def figures(self):
        return {label.text: label.parent.b.text for label in self.select(".figures dt")}

    def rows(self, title):
        """Of the card whose title starts so: numbers as numbers, the rest as text."""
        card = next(card for card in self.select(".card") if card.h2 and card.h2.text.startswith(title))
        headings = [cell.text for cell in card.select("th")]
        return [dict(zip(headings, map(_value, row.select("td")), strict=True)) for row in card.select("tbody tr")]

    def series(self, chart, name):
        description = json.loads(self.select_one(f'.chart[aria-label^="{chart}"]')["data-chart"])
        return next(dict(zip(s["x"], s["y"], strict=True)) for s in description["series"] if s["name"] == name)


def _value(cell):
    if "number" in cell.get("class", ()):
        return float(cell["data-value"]) if cell["data-value"] else None
    return (cell.select_one(".code") or cell).text.strip()


def read(client, address, status=200):
    reply = client.get(address)
    assert reply.status_code == status, address
    return Page(reply.text)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not path:
        pytest.skip("needs chromium on PATH")
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in _QUIET.split())]
        yield playwright.chromium.launch(executable_path=path, args=flags)


def watched_tab(browser, locale="en-US"):
    """A fresh tab, and a list that gathers its errors and the requests that would have left loopback."""
    tab = browser.new_page(viewport={"width": 1440, "height": 900}, locale=locale)
    faults = []
    tab.set_default_timeout(90_000)

    def refuse(route):
        faults.append(f"request to {route.request.url}")
        route.abort()

    tab.route(lambda url: urlsplit(url).hostname not in ("127.0.0.1", None), refuse)
    tab.on("console", lambda message: message.type == "error" and faults.append(f"{message.text} {message.location}"))
    tab.on("pageerror", lambda error: faults.append(str(error)))
    return tab, faults
