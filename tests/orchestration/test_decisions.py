"""Which questions are asked, in which runs and words, and what the forms may read."""

import re
from datetime import date, datetime, timedelta

import pytest
from markdown_it import MarkdownIt

from carteira.errors import CarteiraError
from carteira.orchestration import names
from carteira.orchestration.decisions import answering, evidence
from carteira.orchestration.decisions.questions import find_question, open_questions, questions_to_ask
from carteira.orchestration.decisions.runs import runs_to_close, runs_to_start
from carteira.orchestration.forms.inbox import file_to_import
from carteira.pipeline.answers import AnswerError, Choice
from carteira.reports import forms
from carteira.web.forms import DAG_OF_FORM, form_path
from tests.orchestration.test_dags import load
from tests.support.small_market import LAST, SmallMarket

WAITING = {"ask": "awaiting_input", "carry_out": None, "ask_again": None}
ANSWERED = {"ask": "success", "carry_out": "queued", "ask_again": None}
FAILED = {"ask": "success", "carry_out": "failed", "ask_again": "upstream_failed"}


def test_each_question_has_one_run_at_a_time():
    states = {"a__1": FAILED, "a__2": WAITING, "b__1": ANSWERED, "c__9": FAILED, "c__10": FAILED, "manual__x": WAITING}
    assert list(map(str, runs_to_start(["a", "b", "c", "d"], states))) == ["c__11", "d__1"]


def test_only_a_run_that_still_waits_for_a_settled_question_is_closed():
    states = {"open__1": WAITING, "settled__1": FAILED, "settled__2": WAITING, "being_carried_out__1": ANSWERED}
    assert list(map(str, runs_to_close({"open"}, states))) == ["settled__2"]


def add_batch(market, batch_id, format, name="a file", status="quarantined"):
    facts = {"sha256": "abcdef0123", "address": name, "name": name, "origin": "feed", "row_count": 1200}
    days = {"received_at": datetime(2024, 9, 10, 23, 50), "first_date": LAST, "last_date": LAST}
    market.add("batches", batch_id=batch_id, format=format, status=status, **facts, **days)


def add_flag(market, day, applied=False):
    market.add("flagged_events", ticker="AAAA3", last_cum_date=day, kind="spin-off", applied=applied, evidence="fell")


def test_years_of_flags_and_a_night_of_bad_replies_do_not_flood_the_list(context):
    market = SmallMarket(context)
    for batch_id in range(1, 23):
        add_batch(market, batch_id, "cotahist" if batch_id == 22 else "supplement")
    for age in (1, 1, 365, 366, 2000):
        add_flag(market, LAST - timedelta(days=age))
    add_flag(market, LAST, applied=True)

    keys = [question.key for question in questions_to_ask(market.db)]
    assert keys[:20] == [f"batch_{number}_abcdef01" for number in (22, *range(1, 20))]
    assert keys[20:] == ["AAAA3:2024-09-09:spin-off", "AAAA3:2023-09-11:spin-off"]
    with_older = questions_to_ask(market.db, flags_from=date(2023, 1, 2))
    assert [question.key for question in with_older[22:]] == ["AAAA3:2023-09-10:spin-off"]
    assert len(open_questions(market.db)) == 22 + 4
    assert find_question(market.db, "batch_1_00000000") is None


def test_a_batch_shows_its_rows_at_fault_as_plain_text_and_its_answer_is_signed(context, monkeypatch):
    market = SmallMarket(context)
    add_batch(market, 7, "cotahist", "COTAHIST_D10092024.ZIP")
    check = {"suite": "quotes", "expectation": "low <= high", "severity": "error", "checked_at": LAST}
    examples = "line 2 (AAAA3 low 3), line 5 (![a](b) <b>)"
    market.add("validations", batch_id=7, success=False, unexpected_count=1100, examples=examples, **check)
    (question,) = open_questions(market.db)
    assert evidence.subject(question) == "Batch 7: COTAHIST_D10092024.ZIP is in quarantine"
    shown = MarkdownIt().render(evidence.body(market.db, question, refusal="a decision needs a reason"))
    assert shown.startswith("<p><strong>Your last answer was not carried out:</strong> a decision needs a reason")
    assert "expected that low &lt;= high. Rows at fault: 1,100." in shown
    assert "<li>line 2 (AAAA3 low 3)</li>\n<li>line 5 (![a](b) &lt;b&gt;)</li>" in shown

    context.warehouse.publish()
    answers = []
    monkeypatch.setattr(answering.stages, "finish_loading", lambda: None)
    monkeypatch.setattr(answering.job, "decide", lambda home, answer, tell, offline: answers.append(answer))
    response = {"chosen_options": ["Reject"], "responded_by_user": {"id": "3", "name": "desk"}}
    with pytest.raises(AnswerError, match="needs a reason"):
        answering.carry_out_response(context.home, question.key, response | {"params_input": {}})
    response["params_input"] = {"reason": "wrong lows"}
    assert not answering.carry_out_response(context.home, "batch_8_abcdef01", response)
    assert answering.carry_out_response(context.home, question.key, response)
    (answer,) = answers
    assert (answer.about, answer.choice, answer.only_if_open) == (7, Choice.REJECT, True)
    assert (answer.signature.reason, answer.signature.decided_by) == ("wrong lows", "desk")


def test_a_flag_names_the_imports_that_failed_to_explain_it_unless_they_were_withdrawn(context):
    market = SmallMarket(context)
    add_flag(market, LAST)
    accepted = {"decision": "accepted", "ticker": "AAAA3", "last_cum_date": LAST, "kind": "spin-off", "reason": "so"}
    for batch_id, status in [(4, "withdrawn"), (6, "loaded")]:
        add_batch(market, batch_id, "handouts_table", status=status)
        market.add("decisions", decision_id=batch_id, batch_id=batch_id, decided_at=LAST, **accepted)
    (question,) = open_questions(market.db)
    assert re.findall(r"as import (\d+)", evidence.body(market.db, question)) == ["6"]


def test_waiting_has_no_time_limit_and_only_the_writers_take_the_pool():
    decision = load(names.DECISION_DAG)
    ask = decision.get_task("ask")
    assert ask.response_timeout is None and ask.options == list(Choice)
    dags = [decision, *map(load, (names.QUESTIONS_DAG, names.IMPORT_DAG, names.WITHDRAW_DAG))]
    writers = [task.task_id for dag in dags for task in dag.tasks if task.pool == task.queue == names.WAREHOUSE]
    assert writers == ["carry_out", "import_file", "withdraw"]


def test_each_form_leads_to_a_dag_with_fields_or_to_its_question():
    assert {*DAG_OF_FORM, forms.FormKind.DECISION} == set(forms.FormKind)
    assert all(load(dag_id).params for dag_id in DAG_OF_FORM.values())
    assert form_path(forms.WITHDRAWAL) == "dags/carteira_withdraw"
    assert form_path(forms.for_batch(7)) == "required_actions?response_received=false&subject_search=Batch%207%3A"


def test_the_import_form_reads_pasted_lines_or_a_file_of_the_inbox(home):
    with file_to_import(home, None, "ticker\nPETR4") as pasted:
        assert pasted.read_text() == "ticker\nPETR4"
    assert list(home.inbox.iterdir()) == []
    (home.inbox / "mine.csv").write_text("rows")
    with file_to_import(home, " mine.csv ", "") as named:
        assert named.read_text() == "rows"
    for name, lines in [(None, " "), ("mine.csv", "rows")]:
        with pytest.raises(CarteiraError, match="either lines or"), file_to_import(home, name, lines):
            pass


def test_the_import_form_reads_nothing_outside_the_inbox(home):
    home.inbox.mkdir(parents=True)
    home.settings.write_text("")
    (home.inbox / "link.csv").symlink_to(home.settings)
    for name in ("../settings.toml", str(home.settings), "link.csv", ".", "absent.csv"):
        with pytest.raises(CarteiraError, match="reads only that folder"), file_to_import(home, name, None):
            pass
