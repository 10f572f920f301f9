"""The sentences that a published file stores for the page, and those of them that stay English in Portuguese."""

import re

from carteira.language import PORTUGUESE
from carteira.language.translating import read

_QUERIES = [
    *(f"SELECT unnest([reason, clause]) FROM {table}" for table in ("candidate_revisions", "forecasts")),
    *(
        f"SELECT unnest([one.test, one.clause]) FROM (SELECT unnest(checks) AS one FROM {table})"
        for table in ("candidate_revisions", "forecasts")
    ),
    "SELECT unnest([one.name, one.detail]) FROM (SELECT unnest(inputs) AS one FROM composition_revisions)",
    "SELECT unnest([cause, difference] || notes) FROM composition_revisions",
    "SELECT unnest([one.name FOR one IN checksums]) FROM composition_revisions",
    "SELECT needs FROM indices",
    "SELECT unnest([kind, evidence]) FROM flagged_events",
    "SELECT unnest([cause, detail]) FROM reconciliation_differences",
    "SELECT unnest([subject, body]) FROM alerts WHERE kind IN ('drift', 'calendar')",
    "SELECT unnest([expectation, examples]) FROM validations",
    "SELECT detail FROM batches WHERE status IN ('quarantined', 'refused')",
    "SELECT name FROM batches SEMI JOIN validations USING (batch_id) WHERE origin = 'feed'",
    "SELECT error FROM fetch_failures",
]
_CLAUSE_OR_FILE = re.compile(r"[\d., ]+|\S+\.\w+")
_ENGLISH_WORD = re.compile(r"\b(the|of|and|or|is|are|was|has|not|it|its|in|on|at|to|from|by|with|B3's)\b")
_CODE = re.compile("`[^`]*`")


def stored_sentences(db):
    """Each once."""
    found = set()
    for sql in _QUERIES:
        found.update(text for (text,) in db.execute(f"SELECT DISTINCT * FROM ({sql})").fetchall() if text)
    return sorted(found)


def left_in_english(sentences):
    """Each sentence that is not wholly translated, with its translation."""
    left = {}
    for english in sentences:
        reading = read(english, PORTUGUESE)
        in_code = " ".join(_CODE.findall(reading.text))
        unknown = [part for part in reading.kept if part not in in_code and not _is_a_name(part, english)]
        if unknown or _ENGLISH_WORD.search(_CODE.sub("", reading.text)):
            left[english] = reading.text
    return left


def _is_a_name(part, english):
    is_sector = f"be classified under {part}" in english
    return is_sector or part.isupper() or bool(_CLAUSE_OR_FILE.fullmatch(part))
