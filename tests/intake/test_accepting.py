"""An accepted file counts from its acceptance, and one that cannot be loaded harms nothing."""

from contextlib import nullcontext

import pytest

from carteira.archive import Archive, Decision
from carteira.context import open_context
from carteira.errors import CarteiraError, InputError
from carteira.filing import refile
from carteira.loading import decisions, parsing, validation
from carteira.loading.decisions import Signature
from carteira.pipeline import job
from carteira.pipeline.answers import Answer, AnswerError, Choice, signed
from carteira.quality.verdict import ValidationResult, Verdict
from tests.support.intake import column, pass_everything, rows

PORTFOLIO = "index,date,ticker,quantity\nIBOV,2024-10-02,PETR4,{}\n"
QUANTITY = "SELECT quantity FROM official_portfolios"
STATUS_OF_THE_FIRST = "SELECT status FROM batches WHERE batch_id = 1"
TOO_LARGE_FOR_ITS_COLUMN = "date,ticker,close,bdi\n2024-10-02,PETR4,10,70000\n"


def fail_everything(batches, schedule):
    return [Verdict([ValidationResult("any", "all is well", "error", False, 1, "line 2")]) for _ in batches]


@pytest.fixture
def bring(home, b3, tmp_path, monkeypatch):
    def import_text(name, text, held=False):
        (tmp_path / name).write_text(text)
        with monkeypatch.context() as patch, pytest.raises(CarteiraError) if held else nullcontext():
            patch.setattr(validation, "validate", fail_everything if held else pass_everything)
            job.import_files(home, [tmp_path / name])

    return import_text


@pytest.fixture
def accepted_last(home, bring):
    bring("a.csv", PORTFOLIO.format(100), held=True)
    bring("b.csv", PORTFOLIO.format(200))
    job.accept(home, 1, "it is right")


def test_a_portfolio_that_was_accepted_last_wins_when_it_is_filed_again(home, accepted_last):
    with open_context(home) as context:
        refile(context)
        assert context.warehouse.value(QUANTITY) == 100
    job.rebuild(home)
    assert column(home, QUANTITY) == [100]


def test_a_file_that_an_acceptance_overrode_can_be_imported_again(home, accepted_last, bring):
    bring("a.csv", PORTFOLIO.format(100))
    assert column(home, "SELECT max(batch_id) FROM batches") == [3]
    bring("b.csv", PORTFOLIO.format(200))
    assert column(home, QUANTITY) == [200]


def test_rows_that_cannot_be_stored_are_not_accepted(home, bring):
    bring("a.csv", TOO_LARGE_FOR_ITS_COLUMN, held=True)
    with pytest.raises(AnswerError, match=r"a\.csv: it cannot be stored as it is.*70000"):
        job.accept(home, 1, "it is right")
    assert list(Archive(home.archive).entries) == [1]
    job.decide(home, Answer(1, Choice.REJECT, signed("it is not")))
    assert column(home, STATUS_OF_THE_FIRST) == ["rejected"]


@pytest.mark.slow
def test_such_an_acceptance_that_an_earlier_release_archived_fails_one_run_only(home, bring):
    bring("a.csv", TOO_LARGE_FOR_ITS_COLUMN, held=True)
    Archive(home.archive).add(decisions.on_batch(Decision.ACCEPTANCE, 1, Signature("it is right")), [])
    with pytest.raises(CarteiraError, match="cannot be stored as it is"):
        bring("b.csv", PORTFOLIO.format(200))
    bring("c.csv", PORTFOLIO.format(300))
    assert rows(home, STATUS_OF_THE_FIRST) == [("refused",)]


@pytest.mark.slow
def test_a_rebuild_says_so_if_an_accepted_file_can_no_longer_be_read(home, bring, monkeypatch, caplog):
    def unreadable(archive, entry, schedule):
        raise InputError(entry.subject, "it does not fit the calendar")

    bring("a.csv", PORTFOLIO.format(100), held=True)
    job.accept(home, 1, "it is right")
    monkeypatch.setattr(parsing, "parse_archived", unreadable)
    job.rebuild(home)
    assert column(home, STATUS_OF_THE_FIRST) == ["refused"]
    assert "Batch 1 was loaded before, and is not now" in caplog.text


def test_a_file_that_was_rejected_for_its_name_loads_under_the_right_one(home, bring):
    closes = "Date,Close\n2024-10-02,10\n"
    bring("PETR3.SA.csv", closes, held=True)
    job.decide(home, Answer(1, Choice.REJECT, signed("these are PETR4's")))
    bring("PETR4.SA.csv", closes)
    assert rows(home, "SELECT ticker, close FROM quotes") == [("PETR4", 10)]


def test_a_level_that_was_accepted_twice_counts_once(home, bring):
    bring("a.csv", "index,date,level\nIBOV,2024-10-02,130000\nIBOV,2024-10-02,130000\n", held=True)
    job.accept(home, 1, "two downloads overlap")
    assert column(home, "SELECT level FROM official_levels") == [130000]


def test_a_close_of_zero_that_was_accepted_can_be_corrected(home, bring):
    bring("a.csv", "date,ticker,close\n2024-10-02,PETR4,0\n", held=True)
    job.accept(home, 1, "it is right")
    bring("b.csv", "date,ticker,close\n2024-10-02,PETR4,0.0125\n")
    assert column(home, "SELECT close FROM quotes") == [0.0125]
