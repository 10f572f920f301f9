"""Archives and loads users' files."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from itertools import takewhile
from pathlib import Path

from carteira.archive import Archive, Decision, Entry, checksum
from carteira.calendar import today
from carteira.errors import InputError
from carteira.loading import parsing, quarantine
from carteira.loading.batch import Status
from carteira.loading.loader import Loader
from carteira.reading import limits
from carteira.reading.options import ImportOptions
from carteira.reading.parsed import Parsed

log = logging.getLogger(__name__)


def import_paths(loader: Loader, paths: Iterable[Path], options: ImportOptions) -> list[str]:
    """Later files override earlier ones. A file that cannot be read becomes a problem and stops no other.

    Returns a sentence on each file that was skipped.
    """
    skipped = []
    problems = loader.context.problems
    found = []
    for path in paths:
        found += _files_in(path.absolute(), problems)
    files = list(dict.fromkeys(found))

    still_to_come = set(map(str, files))
    for file in files:
        still_to_come.remove(str(file))
        try:
            content = _read(file)
            entry = _entry_for(file, content, options)
            _refuse_if_rejected(loader, entry)
            if _would_change_nothing(loader, entry, still_to_come):
                loader.archive.keep(entry, [content])
                skipped.append(f"{file}: already imported")
                continue
            parsed = parsing.parse(entry.kind, entry.subject, [content], entry.arguments, loader.context.schedule)
        except InputError as error:
            problems.append(str(error))
            continue
        _log_contents(file, parsed)
        loader.add(entry, [content], parsed)
    loader.flush()

    quarantined = quarantine.messages(loader.warehouse, loader.archive, logged_as=None)
    problems += [quarantined[str(file)] for file in files if str(file) in quarantined]
    return skipped


def _files_in(path: Path, problems: list[str]) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [file for file in sorted(path.rglob("*")) if file.is_file() and not _is_hidden(file.relative_to(path))]
    if not files:
        problems.append(f"{path}: the folder has no files")
    return files


def _is_hidden(path: Path) -> bool:
    """Hidden files and a spreadsheet's lock files are nobody's data."""
    return any(part.startswith((".", "~$")) for part in path.parts)


def _entry_for(file: Path, content: bytes, options: ImportOptions) -> Entry:
    arguments = {"as_of": today().isoformat(), "options": asdict(options)}
    return Entry(parsing.USER_FILE, str(file), file.name, [checksum(content)], arguments)


def _log_contents(file: Path, parsed: Parsed) -> None:
    counts = [f"{len(rows):,} rows of {dataset.replace('_', ' ')}" for dataset, rows in parsed.frames.items()]
    log.info("%s: read as %s, %s", file.name, parsed.format, ", ".join(counts))


def _read(file: Path) -> bytes:
    try:
        limits.enforce(str(file), file.stat().st_size, limits.MAX_UNZIPPED_BYTES, "bytes")
        if not file.is_file():
            raise InputError(str(file), "it is not an ordinary file")
        return file.read_bytes()
    except OSError as error:
        raise InputError(str(file), error.strerror or "cannot be read") from error


def _refuse_if_rejected(loader: Loader, entry: Entry) -> None:
    twin = quarantine.rejected_twin(loader.warehouse, loader.archive, entry)
    if twin:
        advice = f"If they are right after all: {quarantine.accept_command(twin)}"
        raise InputError(entry.subject, f"the same bytes were rejected as batch {twin}\n{advice}")


def _would_change_nothing(loader: Loader, entry: Entry, still_to_come: set[str]) -> bool:
    """Importing a file again does matter if another, which may have overridden it, came in between."""
    archive = loader.archive
    latest = archive.latest(entry.kind, entry.subject)
    if latest is None or not entry.repeats(latest):
        return False
    status = loader.warehouse.value("SELECT status FROM batches WHERE batch_id = ?", latest.batch_id)
    if status not in (Status.LOADED, Status.ACCEPTED):  # what a file is compared with may have changed
        return False
    came_later = takewhile(lambda other: other != latest, _files_newest_first(archive))
    return all(other.subject in still_to_come for other in came_later)


def _files_newest_first(archive: Archive) -> Iterator[Entry]:
    """A file comes again with its acceptance."""
    for entry in reversed(archive.entries.values()):
        brought = archive.entries.get(entry.arguments["batch_id"]) if entry.kind == Decision.ACCEPTANCE else entry
        if brought and brought.kind == parsing.USER_FILE:
            yield brought
