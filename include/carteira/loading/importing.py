"""Archives and loads users' files."""

import logging
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from carteira.archive import Archive, Entry, checksum
from carteira.calendar import today
from carteira.errors import InputError
from carteira.loading import parsing, quarantine
from carteira.loading.loader import Loader
from carteira.reading import limits
from carteira.user_files.recognise import ImportOptions

log = logging.getLogger(__name__)


def import_paths(loader: Loader, paths: Iterable[Path], options: ImportOptions) -> None:
    """Later files override earlier ones. A file that cannot be read becomes a problem and stops no other."""
    context, archive = loader.context, loader.archive
    files = list(dict.fromkeys(file for path in paths for file in _files_in(path, context.problems)))
    arguments = {"as_of": today().isoformat(), "options": asdict(options)}
    for position, file in enumerate(files):
        try:
            content = _read(file)
            entry = Entry("file", str(file), file.name, [checksum(content)], arguments)
            if _would_change_nothing(archive, entry, {str(later) for later in files[position + 1 :]}):
                archive.keep(entry, [content])
                log.info("%s: already imported", file.name)
                continue
            parsed = parsing.parse(entry.kind, entry.subject, [content], arguments, context.schedule)
        except InputError as error:
            context.problems.append(str(error))
            continue
        counts = ", ".join(f"{len(rows):,} rows of {name.replace('_', ' ')}" for name, rows in parsed.frames.items())
        log.info("%s: read as %s, %s", file.name, parsed.format, counts)
        for warning in parsed.warnings:
            log.warning("%s: %s", file.name, warning)
        loader.add(entry, [content], parsed)
    loader.flush()
    quarantined = quarantine.errors(context.warehouse, archive, feed="")
    context.problems += [quarantined[str(file)] for file in files if str(file) in quarantined]


def _files_in(path: Path, problems: list[str]) -> list[Path]:
    path = path.absolute()
    if not path.is_dir():
        return [path]
    # Hidden files and a spreadsheet's lock files are nobody's data.
    inside = [file for file in sorted(path.rglob("*")) if file.is_file()]
    files = [file for file in inside if not any(part.startswith((".", "~$")) for part in file.relative_to(path).parts)]
    if not files:
        problems.append(f"{path}: the folder has no files")
    return files


def _read(file: Path) -> bytes:
    try:
        limits.enforce(str(file), file.stat().st_size, limits.MAX_UNZIPPED_BYTES, "bytes")
        if not file.is_file():
            raise InputError(str(file), "it is not an ordinary file")
        return file.read_bytes()
    except OSError as error:
        raise InputError(str(file), error.strerror or "cannot be read") from error


def _would_change_nothing(archive: Archive, entry: Entry, still_to_come: set[str]) -> bool:
    """Importing a file again does matter if another, which may have overridden it, came in between."""
    latest = archive.latest(entry.kind, entry.subject)
    if latest is None or not entry.repeats(latest):
        return False
    since = (other for other in archive.entries.values() if other.kind == "file" and other.batch_id > latest.batch_id)
    return all(other.subject in still_to_come for other in since)
