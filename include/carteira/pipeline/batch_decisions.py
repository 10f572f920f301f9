"""Checks a user's answer on a quarantined batch, and carries it out."""

from carteira.errors import CarteiraError, InputError
from carteira.loading import parsing, quarantine
from carteira.loading.batch import Status
from carteira.loading.loader import Loader
from carteira.pipeline.answers import Answer, AnswerError, Choice

_SEE = "`carteira quarantine` lists those that wait"


def decide_on_batch(loader: Loader, batch_id: int, answer: Answer) -> list[str]:
    """Returns what was done, in sentences. Asking again is no error, as the first attempt may have been cut short."""
    if answer.lines is not None:
        raise AnswerError("a batch is accepted as it is; only a flagged event takes lines")
    status = loader.warehouse.value("SELECT status FROM batches WHERE batch_id = ?", batch_id)
    if status is None:
        raise AnswerError(f"batch {batch_id} does not exist; {_SEE}")
    wanted = Status.ACCEPTED if answer.choice is Choice.ACCEPT else Status.REJECTED
    if status == wanted or (answer.only_if_open and status != Status.QUARANTINED):
        return [f"Batch {batch_id} is {status} already, so this answer changes nothing."]
    if status not in (Status.QUARANTINED, Status.REJECTED):
        raise AnswerError(f"batch {batch_id} is {status}, not in quarantine; {_SEE}")

    entry = loader.archive.entries.get(batch_id)
    if entry is None:
        raise CarteiraError(f"{loader.archive.manifest} lacks batch {batch_id}; restore it from a backup")
    name = f"Batch {batch_id} ({parsing.name_of(entry)})"
    if answer.choice is Choice.REJECT:
        loader.reject(batch_id, answer.signature)
        return [f"{name} is rejected. None of its rows is loaded, and a corrected version still can be."]
    # A user's own file is theirs to choose. An old reply would overwrite the source's correction.
    if entry.origin == "feed" and quarantine.is_superseded(loader.warehouse, loader.archive, entry):
        raise AnswerError(f"batch {batch_id} is {status}, and a later version has come since")
    try:
        loader.accept(batch_id, answer.signature)
    except InputError as error:
        raise AnswerError(f"batch {batch_id} cannot be accepted: {error}") from error
    return [f"{name} is accepted and loaded."]
