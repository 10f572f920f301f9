"""Checks a user's answer on a flagged event, and carries it out."""

from carteira.errors import InputError
from carteira.loading.flag_lines import import_lines
from carteira.loading.loader import Loader
from carteira.market.flag_ids import FlagId
from carteira.pipeline.answers import Answer, AnswerError, Choice
from carteira.reports.flags import UnappliedFlag, open_flags, rejected_flags


def decide_on_flag(loader: Loader, flag_id: FlagId, answer: Answer) -> list[str]:
    """Returns what was done, in sentences. The stored flags must be up to date."""
    db = loader.warehouse.db
    still_open = _find(open_flags(db), flag_id)
    flag = still_open or _find(rejected_flags(db), flag_id)
    if answer.only_if_open and not still_open:
        return [f"{flag_id} is settled already, so this answer changes nothing."]
    if flag is None:
        raise AnswerError(f"{flag_id} is not an open flagged event; `carteira quarantine --all` lists them")
    if answer.choice is Choice.ACCEPT:
        _accept(loader, flag, answer)
        return [f"{flag_id} is accepted, and its lines are imported."]
    if not still_open:
        return [f"{flag_id} is rejected already, so this answer changes nothing."]
    loader.reject_flag(flag_id, answer.signature)
    return [f"{flag_id} is rejected. It is no longer reported, and no number changes."]


def flag_left_open(loader: Loader, flag_id: FlagId) -> list[str]:
    """A sentence if, after computing, the accepted lines turn out not to explain what was seen."""
    flag = _find(open_flags(loader.warehouse.db), flag_id)
    if flag is None:
        return []
    return [f"It is still flagged: {flag.evidence}. Import more, reject it, or withdraw the import."]


def _find(flags: list[UnappliedFlag], flag_id: FlagId) -> UnappliedFlag | None:
    return next((flag for flag in flags if flag.id == flag_id), None)


def _accept(loader: Loader, flag: UnappliedFlag, answer: Answer) -> None:
    lines = (flag.import_line or "").encode() if answer.lines is None else answer.lines
    if not lines.strip():
        raise AnswerError(f"accepting {flag.id} needs lines to import: a header, and a row with the right terms")
    try:
        import_lines(loader, flag.id, lines, answer.signature)
    except InputError as error:
        raise AnswerError(str(error)) from error
