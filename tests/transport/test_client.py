import base64
import json
import socket
from contextlib import closing
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime
from functools import partial

import pytest

from carteira.errors import CarteiraError
from carteira.feeds.b3.cash_history import CASH_HISTORY
from carteira.feeds.b3.supplement import SUPPLEMENT
from carteira.formats import cash_history, supplement
from carteira.reading import limits
from carteira.settings import HttpSettings
from carteira.transport import addresses
from carteira.transport.client import Absence, Client
from carteira.transport.fetch_errors import FetchError, NotFound, NotServed, ServiceDown
from tests.support.mock_b3 import HTML, NULL, Sent, serving


@pytest.fixture
def b3(monkeypatch):
    with serving(monkeypatch) as mock:
        yield mock


@pytest.fixture
def sleeps(monkeypatch):
    slept = []
    monkeypatch.setattr("time.sleep", slept.append)
    return slept


def petr_cash(absence=None, client=None, **settings):
    parse = partial(supplement.parse, name="PETR", as_of=date(2024, 10, 2))
    with closing(client or Client(HttpSettings(**settings))) as client:
        _, parsed = client.fetch(SUPPLEMENT.address.url("PETR"), "PETR", parse, absence)
    return parsed.frames["cash_events"].amount.tolist()


def petr_history(**settings):
    parse = partial(cash_history.parse, name="PETR", issuer="PETR")
    with closing(Client(HttpSettings(**settings))) as client:
        fetched = client.ask(CASH_HISTORY.address.locate("PETROBRAS"), "PETR", parse)
    return fetched.parsed.frames["cash_events"].amount.tolist()


def test_the_address_is_the_one_b3_documents_by_example():
    assert SUPPLEMENT.address.url("ABEV").endswith("/eyJpc3N1aW5nQ29tcGFueSI6IkFCRVYiLCJsYW5ndWFnZSI6InB0LWJyIn0=")


def test_a_reply_comes_as_pages_under_its_first_address_whether_paged_or_not(b3):
    b3.cash = [("PETR4", date(2024, 8, day), 0.1) for day in (19, 20, 21)]
    b3.page_size = 2
    with closing(Client(HttpSettings())) as client:
        single = client.ask(SUPPLEMENT.address.url("PETR"), "PETR", parse=len)
        paged = client.ask(CASH_HISTORY.address.locate("PETROBRAS"), "PETR", parse=len)
    assert (single.address, single.parsed) == (SUPPLEMENT.address.url("PETR"), 1)
    assert (paged.address, paged.parsed) == (CASH_HISTORY.address.url("PETROBRAS", 1), 2)
    assert [json.loads(page)["page"]["pageNumber"] for page in paged.pages] == [1, 2]


FAULTS = {
    "520": Sent(HTML, 520),
    "403": Sent(HTML, 403),
    "html": Sent(HTML),
    "empty": Sent(),
    "null": Sent(b"null"),
    "cut": partial(replace, manner="cut"),
    "half with a matching length": lambda good: Sent(good.body[:50]),
    "stall": Sent(manner="stall"),
    "trickle": partial(replace, manner="trickle"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_is_retried_and_a_lasting_one_is_an_error(b3, fault):
    b3.fail("Get", FAULTS[fault], times=1)
    assert petr_cash(timeout_seconds=0.3) == [0.5]
    b3.fail("Get", FAULTS[fault])
    with pytest.raises(FetchError, match=r"PETR: .*asked 2 times") as raised:
        petr_cash(timeout_seconds=0.1, attempts=2)
    assert not isinstance(raised.value, NotServed)


def test_an_empty_reply_means_nothing_there_only_when_repeated(b3):
    b3.fail("Get", Sent(), times=3)
    assert petr_cash(Absence("empty")) == [0.5]
    b3.fail("Get", Sent(HTML, 520), times=2)
    b3.fail("Get", Sent(), times=4)
    with pytest.raises(NotServed):
        petr_cash(Absence("empty"), attempts=3)


def test_404_is_not_retried(b3):
    b3.fail("Get", Sent(status=404))
    with pytest.raises(NotFound):
        petr_cash()
    assert len(b3.requests) == 1


def test_waits_double(b3, sleeps):
    b3.fail("Get", Sent(HTML, 520), times=3)
    petr_cash(backoff_seconds=2)
    assert sleeps == [2, 4, 8]


@pytest.mark.parametrize(("header", "seconds"), [("7", 7), ("in a minute", 60), ("99999", 600), ("soon", 0.005)])
def test_retry_after_is_honoured(b3, sleeps, header, seconds):
    if header == "in a minute":
        header = format_datetime(datetime.now(UTC) + timedelta(seconds=60), usegmt=True)
    b3.fail("Get", Sent(HTML, 429, {"Retry-After": header}), times=1)
    petr_cash()
    assert sleeps == [pytest.approx(seconds, rel=0.1)]


@pytest.mark.parametrize("fault", ["short page", "null page"])
def test_pages_that_do_not_add_up_are_asked_for_again(b3, fault):
    b3.cash, b3.page_size = [("PETR4", date(2024, 8, day), day / 100) for day in (19, 20, 21)], 2

    def spoil(good):
        reply = json.loads(good.body)
        return Sent(json.dumps(reply | {"results": reply["results"][1:]} if fault == "short page" else NULL).encode())

    b3.fail("Get", spoil, times=1)
    assert sorted(petr_history()) == [0.19, 0.2, 0.21]
    b3.fail("Get", spoil)
    with pytest.raises(FetchError):
        petr_history(attempts=2)


def test_limits_refuse_at_once(b3, monkeypatch):
    b3.cash, b3.page_size = b3.cash[:1] * (limits.MAX_PAGES + 1), 1
    with pytest.raises(FetchError, match="pages"):
        petr_history(attempts=1)
    monkeypatch.setattr(limits, "MAX_DOWNLOAD_BYTES", 100)
    with pytest.raises(FetchError, match="larger than the limit of 100 bytes"):
        petr_cash()
    assert len(b3.requests) == 2


def test_a_host_that_is_down_is_left_alone_and_its_login_is_never_shown(monkeypatch):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        monkeypatch.setenv("CARTEIRA_B3_URL", f"http://ana:s3cret@127.0.0.1:{unanswered.getsockname()[1]}")
        client, errors = Client(HttpSettings(attempts=2)), []
        for _ in range(3):
            with pytest.raises(FetchError, match=r"no connection to 127\.0\.0\.1") as raised:
                petr_cash(client=client)
            errors.append(raised.value)
    assert [type(error) for error in errors] == [FetchError, FetchError, ServiceDown]
    assert "s3cret" not in repr(errors)


def test_a_mirror_gets_its_login_and_no_pause(b3, monkeypatch, sleeps):
    monkeypatch.setenv("CARTEIRA_B3_URL", b3.url.replace("//", "//ana:s%40cret@") + "/")
    assert petr_cash(pause_seconds=5) == [0.5]
    assert b3.logins == ["Basic " + base64.b64encode(b"ana:s@cret").decode()]
    assert sleeps == []


def test_b3s_own_hosts_get_a_pause_and_checked_certificates(b3, monkeypatch, sleeps):
    monkeypatch.delenv("CARTEIRA_B3_URL")
    client, calls = Client(HttpSettings(pause_seconds=5)), []
    send = client.connection.session.get

    def to_the_mock(url, **options):
        calls.append((url.startswith(addresses.LISTED), options["verify"]))
        return send(b3.url + url.partition(".br")[2], **options)

    client.connection.session.get = to_the_mock
    petr_cash(client=client), petr_cash(client=client)
    assert calls == [(True, True)] * 2
    assert sleeps == [0, pytest.approx(5, abs=1)]


@pytest.mark.parametrize("url", ["127.0.0.1:8600", "ftp://127.0.0.1", "http://ana:s3cret@127.0.0.1:port"])
def test_a_bad_mirror_address_is_named_but_not_shown(monkeypatch, url):
    monkeypatch.setenv("CARTEIRA_B3_URL", url)
    with pytest.raises(CarteiraError, match="CARTEIRA_B3_URL must be") as raised:
        Client(HttpSettings())
    assert "s3cret" not in str(raised.value)
