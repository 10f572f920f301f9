"""The subject of a question, and its evidence in Markdown."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from carteira.orchestration.decisions.questions import Question
from carteira.reports import forms
from carteira.reports.flags import UnappliedFlag
from carteira.reports.quarantine import QuarantinedBatch
from carteira.results.rows import column, read

# The standard allows a backslash before any ASCII punctuation.
_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
_BETWEEN_ROWS = re.compile(r"(?<=\)), (?=line )")
_FAILED = """
SELECT expectation, severity, unexpected_count, examples FROM validations
WHERE batch_id = ? AND NOT success ORDER BY severity, expectation"""
_IMPORTS_FOR_FLAG = """
SELECT batch_id FROM decisions JOIN batches USING (batch_id)
WHERE ticker = ? AND last_cum_date = ? AND kind = ? AND status = 'loaded' ORDER BY batch_id"""
_ON_REJECTING = {
    "feed": "**Reject** keeps it out. Its data counts as not delivered until the source serves a corrected version.",
    "user": "**Reject** keeps it out. You can still import a corrected file.",
}


@dataclass(frozen=True)
class _FailedExpectation:
    expectation: str
    severity: str
    unexpected_count: int
    examples: str | None


def subject(question: Question) -> str:
    """It starts with the words for which the page's link searches."""
    matter = question.matter
    if isinstance(matter, UnappliedFlag):
        return forms.for_flag(matter.id).question
    return f"{forms.for_batch(matter.batch_id).question} {matter.name} is in quarantine"


def body(db: DuckDBPyConnection, question: Question, refusal: str | None = None) -> str:
    """`refusal` says why the last answer could not be carried out."""
    matter = question.matter
    paragraphs = [f"**Your last answer was not carried out:** {_plain(refusal)}"] if refusal else []
    if isinstance(matter, UnappliedFlag):
        paragraphs += _on_flag(db, matter)
    else:
        paragraphs += _on_batch(db, matter)
    return "\n\n".join(paragraphs)


def _on_batch(db: DuckDBPyConnection, batch: QuarantinedBatch) -> Iterator[str]:
    arrival = "fetched" if batch.origin == "feed" else "imported"
    yield f"It was {arrival} on {batch.received_at:%Y-%m-%d at %H:%M} UTC, and is not loaded. {_contents(batch)}"
    failures = read(db, _FailedExpectation, _FAILED, batch.batch_id)
    if not any(failure.severity == "error" for failure in failures):
        yield f"**Cause:** {_plain(batch.detail or '')}"
    for failure in failures:
        heading = "Cause" if failure.severity == "error" else "Warning"
        count = f"Rows at fault: {failure.unexpected_count:,}."
        yield f"**{heading}:** expected that {_plain(failure.expectation)}. {count}"
        if failure.examples:
            yield "\n".join(f"- {_plain(example)}" for example in _BETWEEN_ROWS.split(failure.examples))
    yield "**Accept** loads it as it is, with the rows at fault, then recomputes and publishes."
    yield _ON_REJECTING[batch.origin]


def _contents(batch: QuarantinedBatch) -> str:
    rows = f"Rows: {batch.row_count or 0:,}"
    if batch.first_date is None:
        return f"{rows}."
    if batch.first_date == batch.last_date:
        return f"{rows}, of {batch.first_date}."
    return f"{rows}, from {batch.first_date} to {batch.last_date}."


def _on_flag(db: DuckDBPyConnection, flag: UnappliedFlag) -> Iterator[str]:
    yield f"**Evidence:** {_plain(flag.evidence)}."
    for batch_id in column(db, _IMPORTS_FOR_FLAG, flag.ticker, flag.last_cum_date, flag.kind):
        yield f"The lines that were accepted for it as import {batch_id} are loaded, but do not explain it."
    yield "Check it against the company's notice."
    if flag.import_line:
        yield (
            "**Accept** imports the lines below, then recomputes and publishes. You may edit them. "
            "Replace a word such as `AMOUNT` or `KIND` with its value."
        )
    else:
        yield "**Accept** imports the lines that you write below: a header, and a row with the right terms."
    yield "**Reject** dismisses the flag, and changes no number."


def _plain(text: str) -> str:
    """Text from a file or a user must not turn into a link, a picture or a heading."""
    one_line = re.sub(r"\.?\n+", ". ", text.strip())
    return _PUNCTUATION.sub(r"\\\g<0>", one_line)
