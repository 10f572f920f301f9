"""CARTEIRA_B3_URL: one base address in place of all of B3's and CVM's hosts."""

import os
from dataclasses import dataclass, field
from urllib.parse import SplitResult, unquote, urlsplit

from carteira.errors import CarteiraError


@dataclass(frozen=True)
class Mirror:
    base: str  # without the login, so that no message can show it
    login: tuple[str, str] | None = field(repr=False)

    def url_of(self, address: str) -> str:
        return self.base + urlsplit(address).path


def configured_url() -> str:
    return os.environ.get("CARTEIRA_B3_URL", "").strip()


def configured_mirror() -> Mirror | None:
    url = configured_url()
    if not url:
        return None
    parts = _web_address(url)
    if parts is None:
        raise CarteiraError("CARTEIRA_B3_URL must be an address such as http://127.0.0.1:8600")
    host_and_port = parts.netloc.rpartition("@")[2]
    base = f"{parts.scheme}://{host_and_port}{parts.path.rstrip('/')}"
    if not parts.username:
        return Mirror(base, login=None)
    return Mirror(base, login=(unquote(parts.username), unquote(parts.password or "")))


def _web_address(url: str) -> SplitResult | None:
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        return None
    is_usable = parts.scheme in ("http", "https") and parts.hostname and port != 0
    return parts if is_usable else None
