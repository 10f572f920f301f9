"""The file that the import form names. A form reaches no file on the server outside the inbox."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from carteira.archive import checksum
from carteira.errors import CarteiraError
from carteira.home import Home

# Digits in a file's name could be read as its date or its ticker.
_DIGITS_TO_LETTERS = str.maketrans("0123456789", "ghijklmnop")


@contextmanager
def file_to_import(home: Home, name: str | None, lines: str | None) -> Iterator[Path]:
    """Pasted lines are a file for the length of the block. The archive keeps what is imported."""
    name = (name or "").strip()
    has_lines = bool(lines and lines.strip())
    if bool(name) == has_lines:
        raise CarteiraError("give either lines or the name of a file, and not both")
    home.inbox.mkdir(parents=True, exist_ok=True)
    if name:
        yield _in_inbox(home, name)
        return
    content = str(lines).encode()
    # Under one name, each paste would be taken for a corrected version of the last.
    file = home.inbox / f"pasted-{checksum(content)[:8].translate(_DIGITS_TO_LETTERS)}.csv"
    file.write_bytes(content)
    try:
        yield file
    finally:
        file.unlink()


def _in_inbox(home: Home, name: str) -> Path:
    inbox = home.inbox.resolve()
    file = (inbox / name).resolve()
    if not (file.is_relative_to(inbox) and file.is_file()):
        raise CarteiraError(f"{home.inbox} has no file {name!r}; the form reads only that folder")
    return file
