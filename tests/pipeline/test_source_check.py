"""`carteira check-sources`, against a mock that fails in each of the ways that a user can mend."""

import base64
import re
from datetime import date

import pytest
from typer.testing import CliRunner

from carteira.cli import app
from carteira.orchestration.launcher import claim_port
from carteira.source_check import check
from tests.support.cvm import CNPJ, reference_forms, registration_forms
from tests.support.mock_b3 import HTML, Sent, serving

TODAY = date(2024, 10, 2)


@pytest.fixture
def b3(home, monkeypatch):
    monkeypatch.setattr(check, "latest_expected_day", lambda schedule: TODAY)
    monkeypatch.setattr(check, "_BACKOFF_SECONDS", 0)
    with serving(monkeypatch) as mock:
        mock.closes[TODAY, "PETR4"] = 40  # the most traded
        yield mock


def run(*options, command="check-sources"):
    """The exit code, and all that is said."""
    result = CliRunner().invoke(app, [command, *options])
    return result.exit_code, re.sub(" +", " ", result.output) + str(result.exception or "")


def test_each_feed_is_asked_once_and_nothing_is_written(home, b3):
    filings = [(7, CNPJ, "2024-05-29")]
    b3.files["fre_cia_aberta_2024.zip"] = reference_forms(filings, [(7, 300, 0)])
    b3.files["fca_cia_aberta_2023.zip"] = registration_forms(filings, [(7, "Ações Ordinárias", "PETR3", "", "")])
    code, said = run()
    assert code == 0
    assert "quotes reached, understood 3 quotes on 2024-10-02, up to date" in said
    assert "cash history reached, understood PETR's latest event is of 2024-08-21" in said
    assert "CVM's FRE reached, understood filings up to 2024-05-29, 1 in all" in said
    assert "CVM's FCA reached, understood" in said
    assert "Without sectors, a run goes on." in said
    assert len(b3.requests) == len(set(b3.requests)) == len(check.FEEDS) + 1  # this year's FCA is not out
    assert not home.root.exists()


def test_a_source_that_is_behind_is_late_and_not_broken(b3):
    b3.today = date(2024, 9, 18)
    code, said = run()
    assert code == 0
    assert "quotes reached, understood, LATE 3 quotes on 2024-09-18, 10 trading days behind" in said


@pytest.mark.parametrize(
    ("reply", "state", "advice"),
    [
        (Sent(HTML, 403), "reached, REFUSED", "http.user_agent"),
        (Sent(HTML), "reached, REFUSED", "http.user_agent"),
        (Sent(status=407), "NOT REACHED", "HTTPS_PROXY"),
        (Sent(status=520), "reached, NOT SERVED", "try later"),
        (Sent(b'[{"dividendos": []}]'), "reached, NOT UNDERSTOOD", "--save DIR"),
    ],
)
def test_a_failing_feed_is_named_with_its_mend(b3, reply, state, advice):
    b3.fail("GetListedSupplementCompany", reply)
    code, said = run()
    assert code == 1
    assert re.search(f"events {state} .*\n To mend: .*{advice}.*\ncash history reached, understood", said)
    assert "Without events, a run publishes what it has, and fails." in said


def test_a_passing_fault_is_not_reported(b3):
    b3.fail("COTAHIST", Sent(status=520), times=3)
    assert run()[0] == 0


def test_tls_trouble_points_to_the_ca_bundle(b3, monkeypatch):
    monkeypatch.setenv("CARTEIRA_B3_URL", b3.url.replace("http:", "https:"))
    assert "set http.ca_bundle in settings.toml" in run()[1]


def test_a_silent_host_is_given_up_after_two_feeds(home, b3):
    home.root.mkdir()
    home.settings.write_text("[http]\ntimeout_seconds = 0.1")
    b3.fail("", Sent(manner="stall"))
    assert "did not answer" in run()[1]
    assert len(b3.requests) == 2
    b3.faults[0][0] = "levels"
    assert "quotes reached, understood" in run()[1]


@pytest.mark.parametrize("command", ["check-sources", "up"])
def test_with_no_network_it_points_to_the_demo(home, monkeypatch, command):
    monkeypatch.setenv("CARTEIRA_B3_URL", f"http://127.0.0.1:{claim_port('127.0.0.1', 0)}")
    monkeypatch.setattr("carteira.cli.serve._stop_cleanly_on_signals", lambda: None)
    code, said = run(*(["--port", "0"] if command == "up" else []), command=command)
    assert code == 1
    assert "No source could be reached. `carteira demo`" in said
    assert not home.root.exists()


def test_saved_replies_hold_no_login(b3, monkeypatch, tmp_path):
    token = base64.b64encode(b"trader:s3cr@t").decode()
    monkeypatch.setenv("CARTEIRA_B3_URL", b3.url.replace("//", "//trader:s3cr%40t@"))
    b3.fail("GetStockIndex", Sent(f"<html>trader may not; s3cr@t; Basic {token}</html>".encode(), 403))
    _, said = run("--save", str(tmp_path / "replies"))
    saved = {file.name: file.read_bytes() for file in (tmp_path / "replies").iterdir()}
    assert saved["02-quotes.zip"] == b3.reply_to("/COTAHIST_D02102024.ZIP").body
    assert saved["08-memberships.html"] == b"<html>[removed] may not; [removed]; Basic [removed]</html>"
    assert b"08-memberships.html\t403" in saved["index.tsv"]
    assert not re.search(f"trader|s3cr|{token}".encode(), b"".join(saved.values()) + said.encode())
