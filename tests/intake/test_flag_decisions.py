"""Accepting and rejecting flagged events, on a month of two shares that each went ex with no event listed."""

import shutil
from datetime import date

import pytest
from typer.testing import CliRunner

from carteira.calendar import TradingCalendar
from carteira.cli import app
from carteira.home import Home
from carteira.loading import validation
from carteira.market.flag_ids import FlagId
from carteira.pipeline import job
from carteira.pipeline.answers import Answer, AnswerError, Choice, signed
from carteira.quality.verdict import ValidationResult, Verdict
from carteira.reports import forms
from carteira.reports.health import findings
from carteira.warehouse.published import open_published
from tests.support.intake import column, pass_everything, rows
from tests.support.mock_b3 import cotahist_zip, quote_line

LAST_CUM = date(2024, 9, 17)
PETR = FlagId("PETR4", LAST_CUM, "missing event")
VALE = FlagId("VALE3", LAST_CUM, "missing event")
HEADER = "ticker,last_cum_date,kind,amount\n"
DIVIDEND = f"{HEADER}VALE3,{LAST_CUM},DIVIDENDO,1.00\n"
STATUSES = "SELECT ticker, status, reason, decided_by FROM flag_statuses ORDER BY ticker"
RETURNS = "SELECT round(adjusted_return, 6) FROM metrics WHERE date = '2024-09-18' ORDER BY ticker"


@pytest.fixture(scope="module", autouse=True)
def without_suites():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(validation, "validate", pass_everything)
        patch.setattr(job, "preload", lambda: None)
        yield


@pytest.fixture(scope="module")
def original(tmp_path_factory, without_suites):
    """Both fall from 10 to 9 as their distribution number changes."""
    lines = []
    for day in TradingCalendar().between(date(2024, 9, 2), date(2024, 9, 30)):
        close, number = (10, 100) if day <= LAST_CUM else (9, 101)
        lines += [quote_line(day, ticker, close, number) for ticker in ("PETR4", "VALE3")]
    file = tmp_path_factory.mktemp("files") / "COTAHIST.ZIP"
    file.write_bytes(cotahist_zip(lines))
    home = Home(tmp_path_factory.mktemp("flagged"))
    job.import_files(home, [file])
    return home


@pytest.fixture
def flagged(original, home):
    shutil.copytree(original.root, home.root)
    return home


def answer(home, flag, choice, lines=None, only_if_open=False):
    summaries = []
    signature = signed("the notice says so", "desk")
    job.decide(home, Answer(flag, choice, signature, lines and lines.encode(), only_if_open), summaries.append)
    return summaries[0].notes


def questions_in_doctor(home):
    with open_published(home) as db:
        return [one.form for one in findings(db) if one.form and one.form.kind is forms.FormKind.DECISION]


def test_rejecting_changes_no_number_and_accepting_imports_and_a_rebuild_repeats_both(flagged, tmp_path):
    assert questions_in_doctor(flagged) == [forms.for_flag(PETR), forms.for_flag(VALE)]
    assert "PETR4:2024-09-17:missing_event" in CliRunner().invoke(app, ["quarantine", "--all"]).output
    answer(flagged, PETR, Choice.REJECT)
    assert column(flagged, RETURNS) == [-0.1, -0.1]
    assert "changes nothing" in answer(flagged, PETR, Choice.ACCEPT, DIVIDEND, only_if_open=True)[0]

    (tmp_path / "lines.csv").write_text(DIVIDEND)
    arguments = ["accept", str(VALE), "--reason", "paid", "--lines", str(tmp_path / "lines.csv")]
    assert "cash events: 1 added" in CliRunner().invoke(app, arguments).output
    decided = rows(flagged, "FROM decisions ORDER BY decision_id")
    assert [row[1:7] for row in decided] == [
        ("rejected", None, "PETR4", LAST_CUM, "missing event", "the notice says so"),
        ("accepted", 3, "VALE3", LAST_CUM, "missing event", "paid"),
    ]

    shutil.rmtree(flagged.private)
    flagged.published.unlink()
    job.rebuild(flagged)
    assert rows(flagged, "FROM decisions ORDER BY decision_id") == decided
    assert rows(flagged, STATUSES) == [("PETR4", "rejected", "the notice says so", "desk")]
    assert column(flagged, RETURNS) == [-0.1, 0]  # 9 against 10 - 1
    assert questions_in_doctor(flagged) == []

    job.withdraw(flagged, 3, "another company's notice")
    assert questions_in_doctor(flagged) == [forms.for_flag(VALE)]


def test_lines_that_do_not_explain_the_flag_leave_it_open(flagged):
    notes = answer(flagged, VALE, Choice.ACCEPT, f"{HEADER}VALE3,2024-09-04,DIVIDENDO,0.01\n")
    assert notes[-1].startswith("It is still flagged")
    assert forms.for_flag(VALE) in questions_in_doctor(flagged)


def test_bad_lines_are_refused_with_their_place_and_nothing_is_stored(flagged):
    manifest = (flagged.archive / "manifest.jsonl").read_text()
    for lines, message in [
        (None, r"lines for VALE3:2024-09-17:missing_event, line 2.*AMOUNT"),
        (" ", "needs lines to import"),
        (DIVIDEND.replace("VALE3", "PETR4"), "no row is about VALE3"),
    ]:
        with pytest.raises(AnswerError, match=message):
            answer(flagged, VALE, Choice.ACCEPT, lines)
    with pytest.raises(AnswerError, match="is not an open flagged event"):
        answer(flagged, FlagId("ABEV3", LAST_CUM, "missing event"), Choice.REJECT)
    assert (flagged.archive / "manifest.jsonl").read_text() == manifest


def test_lines_that_fail_validation_are_refused_rather_than_quarantined(flagged, monkeypatch):
    failed = Verdict([ValidationResult("cash_events", "amounts are small", "error", False, 1, "line 2")])
    monkeypatch.setattr(validation, "validate", lambda batches, schedule: [failed])
    with pytest.raises(AnswerError, match="expected that amounts are small, but 1 row fails: line 2"):
        answer(flagged, VALE, Choice.ACCEPT, DIVIDEND)
    assert len((flagged.archive / "manifest.jsonl").read_text().splitlines()) == 1
