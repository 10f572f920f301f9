"""Checks a user's request to take an import back, and carries it out."""

from carteira.errors import CarteiraError
from carteira.loading.batch import Status
from carteira.loading.decisions import Signature
from carteira.loading.loader import Loader
from carteira.reports.imports import ImportedFile, imported_files

_SEE = "`carteira imports` lists those that can be withdrawn"


def withdraw_import(loader: Loader, batch_id: int, signature: Signature) -> list[str]:
    """Returns what was done, in sentences. Asking again is no error, as the first attempt may have been cut short."""
    files = {file.batch_id: file for file in imported_files(loader.warehouse.db)}
    if batch_id not in files:
        raise CarteiraError(f"batch {batch_id} {_why_no_import(loader, batch_id)}; {_SEE}")
    file = files[batch_id]
    name = f"Batch {batch_id} ({file.file})"
    if file.status == Status.WITHDRAWN:
        return [f"{name} was withdrawn already: {file.detail}"]
    if batch_id not in loader.archive.entries:
        raise CarteiraError(f"{loader.archive.manifest} lacks batch {batch_id}; restore it from a backup")

    loader.withdraw(batch_id, signature)
    if not _is_loaded(file):
        return [f"{name} is withdrawn. It was {file.status}, so none of its rows had been loaded."]
    notes = [f"{name} is withdrawn: {file.what}."]
    for other in files.values():
        if other is not file and other.sha256 == file.sha256 and _is_loaded(other):
            notes.append(f"The same file was also imported as batch {other.batch_id}, which is still loaded.")
    return notes


def _is_loaded(file: ImportedFile) -> bool:
    return file.status in (Status.LOADED, Status.ACCEPTED)


def _why_no_import(loader: Loader, batch_id: int) -> str:
    found = loader.warehouse.records("SELECT origin, name, format FROM batches WHERE batch_id = ?", batch_id)
    if not found:
        return "does not exist"
    batch = found[0]
    if batch["origin"] == "feed":
        return f"({batch['name']}) was fetched, not imported. To correct it, import rows that override it"
    return f"({batch['name']}) records a user's decision, not a file"
