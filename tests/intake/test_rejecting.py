"""Rejected batches: they stay out, are not asked about again, and give way to a correction."""

import getpass
from datetime import date

import duckdb
import pytest
from typer.testing import CliRunner

from carteira.cli import app
from carteira.errors import CarteiraError
from carteira.loading import validation
from carteira.pipeline import job
from carteira.pipeline.answers import Answer, AnswerError, Choice, signed
from carteira.quality.verdict import ValidationResult, Verdict
from carteira.schema import SCHEMA
from tests.support.intake import column, pass_everything, raw_tables, rows, run

OCT_3 = date(2024, 10, 3)
WAITING = "SELECT batch_id FROM batches WHERE status = 'quarantined' ORDER BY 1"
QUOTES_OF_THE_DAY = f"FROM quotes WHERE date = '{OCT_3}'"
FAILURES = "SELECT feed, subject, error FROM fetch_failures"
ODD = 77


def fail_odd_values(batches, schedule):
    """In place of the suites, which cost seconds."""
    verdicts = []
    for parsed in batches:
        values = [frame[name] for frame in parsed.frames.values() for name in ("low", "amount") if name in frame]
        is_odd = any((column == ODD).any() for column in values)
        verdicts.append(Verdict([ValidationResult("any", "no value is odd", "error", not is_odd, 1, "line 2")]))
    return verdicts


@pytest.fixture
def loaded(home, b3, monkeypatch):
    monkeypatch.setattr(validation, "validate", fail_odd_values)
    run(home, b3)


def answer(home, batch_id, choice, only_if_open=False):
    summaries = []
    job.decide(home, Answer(batch_id, choice, signed("as B3 said", "desk"), None, only_if_open), summaries.append)
    return summaries[0].notes


def quarantine_a_day(home, b3):
    b3.lows[OCT_3, "VALE3"] = ODD
    with pytest.raises(CarteiraError, match="failed validation"):
        run(home, b3, OCT_3)
    (batch_id,) = column(home, WAITING)
    return batch_id


def assert_rebuild_repeats(home):
    def state():
        return raw_tables(home), rows(home, "FROM batches ORDER BY ALL"), rows(home, "FROM decisions ORDER BY ALL")

    before = state()
    job.rebuild(home)
    assert state() == before


def test_a_rejected_day_is_missing_until_b3_corrects_it(home, b3, loaded, monkeypatch):
    batch_id = quarantine_a_day(home, b3)
    assert CliRunner().invoke(app, ["reject", str(batch_id), "--reason", " a wrong low "]).exit_code == 0
    assert rows(home, "SELECT decision, batch_id, reason, decided_by FROM decisions") == [
        ("rejected", batch_id, "a wrong low", getpass.getuser())
    ]
    listed = CliRunner().invoke(app, ["quarantine", "--all"]).output.splitlines()
    assert listed[0] == "Nothing is in quarantine."
    assert listed[-1].split()[-5:] == ["rejected", getpass.getuser(), "a", "wrong", "low"]

    with pytest.raises(CarteiraError, match=f"No quotes for {OCT_3}: its file was rejected"):
        run(home, b3)
    assert column(home, WAITING) == rows(home, QUOTES_OF_THE_DAY) == []

    # Even under checks that would now let it in.
    monkeypatch.setattr(validation, "validate", pass_everything)
    assert_rebuild_repeats(home)

    b3.lows.clear()
    run(home, b3)
    assert len(rows(home, QUOTES_OF_THE_DAY)) == 3
    assert rows(home, FAILURES) == []
    with pytest.raises(AnswerError, match="a later version has come since"):
        answer(home, batch_id, Choice.ACCEPT)


@pytest.mark.slow
def test_the_same_bytes_are_not_asked_about_again_and_a_rejection_can_be_overturned(home, b3, loaded):
    first = quarantine_a_day(home, b3)
    answer(home, first, Choice.REJECT)
    b3.lows[OCT_3, "ABEV3"] = ODD
    second = quarantine_a_day(home, b3)
    del b3.lows[OCT_3, "ABEV3"]
    with pytest.raises(CarteiraError, match="its file was rejected"):
        run(home, b3)
    *_, (third, status, detail) = rows(home, "SELECT batch_id, status, detail FROM batches WHERE format = 'cotahist'")
    assert (status, detail) == ("rejected", f"the same bytes were rejected as batch {first}")

    late = answer(home, second, Choice.ACCEPT, only_if_open=True)
    assert late == [f"Batch {second} is superseded already, so this answer changes nothing."]
    assert "changes nothing" in answer(home, third, Choice.ACCEPT, only_if_open=True)[0]
    assert rows(home, QUOTES_OF_THE_DAY) == []

    answer(home, third, Choice.ACCEPT)
    assert column(home, f"SELECT max(low) {QUOTES_OF_THE_DAY}") == [ODD]
    assert_rebuild_repeats(home)


@pytest.mark.slow
def test_a_rejected_reply_fails_no_run_yet_counts_as_not_delivered(home, b3, loaded):
    b3.cash.append(("VALE3", date(2024, 10, 2), ODD))
    with pytest.raises(CarteiraError, match="VALE failed validation"):
        run(home, b3, OCT_3)
    for batch_id in column(home, WAITING):
        answer(home, batch_id, Choice.REJECT)

    run(home, b3)
    ((feed, subject, error),) = rows(home, FAILURES)
    assert (feed, subject) == ("events", "VALE") and "VALE was rejected" in error
    assert column(home, WAITING) == rows(home, "FROM raw_cash_events WHERE issuer = 'VALE'") == []

    b3.cash[-1] = ("VALE3", date(2024, 10, 2), 0.77)
    run(home, b3)
    assert rows(home, FAILURES) == []
    assert column(home, "SELECT DISTINCT amount FROM raw_cash_events WHERE issuer = 'VALE'") == [0.77]


def test_a_rejected_file_is_refused_until_it_is_corrected(home, b3, tmp_path, monkeypatch):
    monkeypatch.setattr(validation, "validate", fail_odd_values)
    file = tmp_path / "cash.csv"
    file.write_text(f"ticker,last_cum_date,kind,amount\nVALE3,2024-09-10,DIVIDENDO,{ODD}\n")
    with pytest.raises(CarteiraError, match="failed validation"):
        job.import_files(home, [file])
    answer(home, 1, Choice.REJECT)
    with pytest.raises(CarteiraError, match=r"cash\.csv: the same bytes were rejected as batch 1"):
        job.import_files(home, [file])

    file.write_text(file.read_text().replace(f",{ODD}", ",0.77"))
    job.import_files(home, [file])
    rejected, corrected = CliRunner().invoke(app, ["imports"]).stdout.splitlines()[2:4]
    assert rejected.split()[-5:] == ["rejected", "desk", "as", "B3", "said"]
    assert corrected.endswith("loaded")
    with pytest.raises(AnswerError, match="batch 3 is loaded, not in quarantine"):
        answer(home, 3, Choice.REJECT)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["reject", "1", "--reason", " "], "needs a reason"),
        (["reject", "9", "--reason", "wrong"], "batch 9 does not exist"),
        (["accept", "PETR4", "--reason", "right"], "names neither a batch, such as 7, nor a flagged event"),
    ],
)
def test_a_bad_request_says_why_and_stores_nothing(home, b3, arguments, message):
    assert message in str(CliRunner().invoke(app, arguments).exception)
    assert not home.archive.exists()


def test_an_upgrade_lists_the_decisions_of_earlier_releases():
    db = duckdb.connect()
    db.execute((SCHEMA / "v1/2_intake.sql").read_text())
    for batch_id, name, format in [(13, "batch 12", "acceptance"), (14, "withdrawal of batch 3", "withdrawal")]:
        row = [batch_id, name, name, format]
        db.execute("INSERT INTO batches VALUES (?, '', ?, ?, ?, 'user', now(), NULL, NULL, 0, 'loaded', 'why')", row)
    db.execute((SCHEMA / "v3/3_decisions.sql").read_text())
    listed = db.sql("SELECT decision, batch_id, reason, decided_by FROM decisions ORDER BY decision_id").fetchall()
    assert listed == [("accepted", 12, "why", None), ("withdrawn", 3, "why", None)]
