"""Carries out the response that a user gave under Required Actions."""

from collections.abc import Mapping
from typing import Any

from carteira.home import Home
from carteira.market.flag_ids import FlagId
from carteira.orchestration import stages
from carteira.orchestration.decisions.questions import Question, find_question
from carteira.pipeline import job
from carteira.pipeline.answers import Answer, Choice, signed
from carteira.pipeline.summary_text import log_summary
from carteira.warehouse.published import open_published


def carry_out_response(home: Home, key: str, response: Mapping[str, Any]) -> bool:
    """False if the question is settled already. `response` is what Airflow's operator returns."""
    with open_published(home) as db:
        question = find_question(db, key)
    if question is None:
        return False
    answer = _answer(question, response)
    stages.finish_loading()
    job.decide(home, answer, log_summary, offline=False)
    return True


def _answer(question: Question, response: Mapping[str, Any]) -> Answer:
    """The REST API lets a response through with fields left out, or of another type."""
    fields = response["params_input"]
    (choice,) = response["chosen_options"]
    signature = signed(str(fields.get("reason") or ""), response["responded_by_user"]["name"])
    lines = None
    if isinstance(question.about, FlagId) and "lines" in fields:
        lines = str(fields["lines"] or "").encode()
    return Answer(question.about, Choice(choice), signature, lines, only_if_open=True)
