"""Which language a reader gets, and the switch."""

import pytest
from fastapi import FastAPI, HTTPException
from fastapi.testclient import TestClient

from carteira.web.app import create_app
from carteira.web.preference import accepted
from tests.support.page import Page, client_of
from tests.support.portuguese import PORTUGUESE


@pytest.mark.parametrize(
    ("header", "tag"),
    [
        ("", "en"),
        ("pt-BR", "pt-BR"),
        ("PT-pt", "pt-BR"),
        ("en-US,en;q=0.9,pt-BR;q=0.8", "en"),
        ("en;q=0.5, pt ; q=0.7", "pt-BR"),
        ("es-AR,es;q=0.9,pt;q=0.3", "pt-BR"),
        ("pt,en", "pt-BR"),
        ("en,pt", "en"),
        ("pt;q=0", "en"),
        ("fr,*;q=0.1", "en"),
        ("pt;q=much,;;,=", "en"),
    ],
)
def test_the_browsers_most_valued_language_is_taken(header, tag):
    assert accepted(header).tag == tag


def test_a_view_declares_its_language_to_browsers_and_caches(home):
    reply = client_of(home).get("/", headers=PORTUGUESE)
    page = Page(reply.text)
    assert page.h1.text == "Nada foi publicado ainda"
    assert page.html["lang"] == reply.headers["content-language"] == "pt-BR"
    assert reply.headers["vary"] == "Accept-Language, Cookie"
    assert page.select_one(".languages [aria-current]").text == "Português"


def test_the_switch_keeps_the_view_overrides_the_browser_and_is_remembered(market, home):
    market.warehouse.publish()
    outer = FastAPI()
    outer.mount("/air/carteira", create_app(home, lambda: None))
    client = TestClient(outer, headers=PORTUGUESE)
    path = "/air/carteira/index/IBLV"
    link = Page(client.get(f"{path}?period=2024-09&stage=final").text).find("a", string="English")

    reply = client.get(path + link["href"])
    assert reply.url == f"http://testserver{path}?period=2024-09&stage=final"
    assert "Final of 2024-09" in reply.text
    assert "Path=/air/carteira;" in reply.history[0].headers["set-cookie"]
    assert client.get("/air/carteira/index").headers["content-language"] == "en"

    reply = client.get("/air/carteira/?language=pt-BR")
    assert reply.url == "http://testserver/air/carteira/"
    assert Page(reply.text).h1.text == "Visão geral"


def test_an_unknown_language_changes_nothing(home):
    client = client_of(home)
    client.cookies.set("carteira_language", "xx")
    reply = client.get("/?language=fr", headers=PORTUGUESE)
    assert reply.headers["content-language"] == "pt-BR"
    assert "set-cookie" not in reply.headers


def test_the_switch_never_leads_to_another_host(home):
    reply = client_of(home).get("http://testserver//example.invalid?language=en", follow_redirects=False)
    assert reply.next_request.url.host == "testserver"


@pytest.mark.parametrize(("status", "mentions_a_role"), [(401, False), (403, True)])
def test_the_switch_works_before_a_login_and_opens_nothing(home, status, mentions_a_role):
    def refuse():
        raise HTTPException(status)

    reply = client_of(home, refuse).get("/quality?language=pt-BR")
    assert reply.status_code == status
    assert Page(reply.text).a.text == "Entre no Airflow"
    assert ("perfil de acesso" in reply.text) == mentions_a_role
