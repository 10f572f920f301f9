"""A command that mends something has a link to its form in Airflow, and decisions are shown."""

from datetime import date, datetime

import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient

from carteira.web.app import create_app
from tests.support.page import read
from tests.support.small_market import EVE

NOON = datetime(2024, 9, 10, 12)
QUESTIONS = "/air/required_actions?response_received=false&subject_search="


@pytest.fixture
def client(home):
    outer = FastAPI()
    outer.mount("/air/carteira", create_app(home, lambda: None))
    return TestClient(outer)


def add_batch(market, batch_id, status, detail):
    file = {"address": f"{batch_id}.csv", "format": "quotes", "origin": "user", "sha256": "0", "received_at": NOON}
    market.add("batches", batch_id=batch_id, status=status, detail=detail, **file)


def add_flag(market, ticker, day):
    market.add("flagged_events", ticker=ticker, last_cum_date=day, kind="missing event", applied=False, evidence="")


def form_addresses(element):
    return [link["href"] for link in element.select("a.form-link[target=_top]")]


def test_a_quarantined_batch_links_to_its_question_wherever_its_commands_are(market, client):
    add_batch(market, 7, "quarantined", "")
    market.warehouse.publish()
    for address in ("/", "/quality"):
        page = read(client, f"/air/carteira{address}")
        block = next(pre for pre in page.select("pre") if pre.text.startswith("carteira accept 7")).parent
        assert [pre.text.split()[1] for pre in block.select("pre")] == ["accept", "reject"]
        assert form_addresses(block) == [f"{QUESTIONS}Batch%207%3A"]


def test_a_command_inside_a_message_links_to_its_form(client):
    problem = read(client, "/air/carteira/").select_one(".problem")
    assert problem.code.text == "carteira run"
    assert form_addresses(problem) == ["/air/dags/carteira_backfill"]


def test_only_open_flags_count_and_link_and_each_decision_has_its_name_and_reason(market, client):
    add_flag(market, "AAAA3", EVE)
    add_flag(market, "BBBB3", date(2020, 3, 2))
    add_flag(market, "CCCC3", EVE)
    add_batch(market, 7, "rejected", "half a file")
    rejection = {"decision": "rejected", "decided_by": "admin", "decided_at": NOON}
    market.add("decisions", decision_id=8, batch_id=7, reason="half a file", **rejection)
    flag = {"ticker": "CCCC3", "last_cum_date": EVE, "kind": "missing event"}
    market.add("decisions", decision_id=9, reason="a real fall", **flag, **rejection)
    market.warehouse.publish()

    page = read(client, "/air/carteira/quality")
    assert page.figures()["Flagged events"] == "2"
    assert [row["Status"] for row in page.rows("Flagged events")] == ["Not applied", "Not applied", "Rejected"]
    assert [row["Status"] for row in page.rows("Quarantined")] == ["Rejected"]
    assert form_addresses(page) == [
        f"{QUESTIONS}AAAA3%3A%20missing%20event%20after%202024-08-30",
        "/air/dags/carteira_questions",
    ]
    assert [(row["On"], row["Decision"], row["By"], row["Why"]) for row in page.rows("Decisions")] == [
        ("CCCC3", "Rejected", "admin", "a real fall"),
        ("Batch 7 (7.csv)", "Rejected", "admin", "half a file"),
    ]
