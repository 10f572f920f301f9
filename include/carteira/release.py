"""Which release this is, and a fingerprint of the code that computes results."""

import hashlib
from functools import cache
from pathlib import Path

# Not read from the installed metadata, which stays behind when a checkout is updated without reinstalling.
VERSION = "0.2.0"

PACKAGE = Path(__file__).parent
_ENGINE_SUFFIXES = (".py", ".sql", ".toml", ".csv")
# These parts only show or copy results, or start the stages. Any other part counts, so a new one is never forgotten.
_OUTSIDE_THE_ENGINE = ("cli/", "orchestration/", "web/", "backup/", "synthetic/", "bundled/")


@cache
def engine_fingerprint() -> str:
    """Changes whenever a result could, even if nobody raised the version. The stages then redo their work."""
    return fingerprint_of(PACKAGE, VERSION)


def fingerprint_of(package: Path, version: str) -> str:
    digest = hashlib.sha256(version.encode())
    for name in _engine_files(package):
        # Git on Windows may check the same file out with other line ends.
        content = (package / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(name.encode())
        digest.update(hashlib.sha256(content).digest())
    return digest.hexdigest()[:16]


def _engine_files(package: Path) -> list[str]:
    # Editors leave lock files such as `.#caps.py`, which are links to nothing.
    files = [file for file in package.rglob("*") if file.suffix in _ENGINE_SUFFIXES and file.is_file()]
    names = [file.relative_to(package).as_posix() for file in files]
    return sorted(name for name in names if not name.startswith(_OUTSIDE_THE_ENGINE))
