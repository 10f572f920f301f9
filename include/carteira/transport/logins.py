"""The logins that requests may carry, so that they can be kept out of what is saved."""

import base64
from contextlib import suppress
from urllib.parse import unquote, urlsplit

# Blanking a shorter text would damage a reply wherever those letters happen to stand.
_SHORTEST = 4


def secrets_in(addresses: list[str]) -> list[str]:
    """Each user and password in the addresses: as written, decoded, and as HTTP basic authentication sends them."""
    secrets: set[str] = set()
    for address in addresses:
        with suppress(ValueError):
            parts = urlsplit(address if "://" in address else f"//{address}")
            if parts.username:
                secrets |= _spellings(parts.username, parts.password or "")
    return [secret for secret in secrets if len(secret) >= _SHORTEST]


def _spellings(user: str, password: str) -> set[str]:
    login = f"{unquote(user)}:{unquote(password)}"
    token = base64.b64encode(login.encode("latin-1", "replace")).decode()
    return {user, password, unquote(user), unquote(password), login, token}
