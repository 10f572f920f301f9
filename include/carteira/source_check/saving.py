"""Keeps raw replies for a bug report. No request header and no cookie is written."""

import re
from pathlib import Path

from carteira.reading import zips
from carteira.transport.client import RawReply


class ReplySaver:
    """Writes each body to a numbered file, and a line about it to index.tsv."""

    def __init__(self, folder: Path, secrets: list[str]) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.feed = ""
        self._folder = folder
        self._secrets = sorted(secrets, key=len, reverse=True)
        self._lines = ["file\tstatus\tcontent_type\taddress"]

    def save(self, reply: RawReply) -> None:
        feed = re.sub(r"\W+", "-", self.feed.replace("'s", "").lower())
        name = f"{len(self._lines):02d}-{feed}.{_suffix(reply.body)}"
        (self._folder / name).write_bytes(self._without_secrets(reply))
        self._lines.append(f"{name}\t{reply.status}\t{reply.content_type}\t{reply.address}")
        (self._folder / "index.tsv").write_text("\n".join([*self._lines, ""]), encoding="utf-8")

    def _without_secrets(self, reply: RawReply) -> bytes:
        """A proxy's or a mirror's error page may repeat the login that it was sent."""
        body = reply.body
        if not zips.is_zip(body):
            for secret in self._secrets:
                body = body.replace(secret.encode(), b"[removed]")
        return body


def _suffix(body: bytes) -> str:
    if zips.is_zip(body):
        return "xlsx" if b"xl/workbook" in body else "zip"
    start = body.lstrip()[:1]
    return {b"<": "html", b"{": "json", b"[": "json", b'"': "json"}.get(start, "txt")
