"""One HTTP request, within the limits on size and time."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from urllib.parse import urlsplit

import requests
import urllib3

from carteira.errors import CarteiraError
from carteira.language import phrase
from carteira.reading import limits
from carteira.settings import HttpSettings
from carteira.transport.attempts import FailedAttempt
from carteira.transport.fetch_errors import FetchError, NotFound, Trouble
from carteira.transport.mirror import configured_mirror

SLOWEST_BYTES_PER_SECOND = 20_000
_CHUNK_BYTES = 1 << 20
_B3_DOMAINS = (".b3.com.br", ".bmfbovespa.com.br")
_TROUBLE_BY_STATUS: dict[int, Trouble] = {
    HTTPStatus.UNAUTHORIZED: Trouble.REFUSED,
    HTTPStatus.FORBIDDEN: Trouble.REFUSED,
    HTTPStatus.PROXY_AUTHENTICATION_REQUIRED: Trouble.PROXY,
    HTTPStatus.TOO_MANY_REQUESTS: Trouble.REFUSED,
}


@dataclass(frozen=True)
class RawReply:
    address: str  # B3's or CVM's own, never a mirror's
    status: int
    content_type: str
    body: bytes


ReplyListener = Callable[[RawReply], None]


class Connection:
    def __init__(self, settings: HttpSettings) -> None:
        if settings.ca_bundle and not settings.ca_bundle.exists():
            raise CarteiraError(f"settings.toml, http.ca_bundle: {settings.ca_bundle} does not exist")
        self.settings = settings
        self.mirror = configured_mirror()
        self.session = requests.Session()
        self.session.headers["User-Agent"] = settings.user_agent
        if self.mirror:
            self.session.auth = self.mirror.login
        self._quiet_until = 0.0

    def close(self) -> None:
        self.session.close()

    def download(self, address: str, name: str, on_reply: ReplyListener | None) -> bytes:
        """The body at `address`. Raises FailedAttempt if it is worth asking again, and FetchError if not."""
        url = self.mirror.url_of(address) if self.mirror else address
        host = urlsplit(url).hostname or ""
        try:
            with self._pausing_for_b3(host), self._get(url) as response:
                is_wanted = response.status_code == HTTPStatus.OK or on_reply
                body = self._read_body(response, name) if is_wanted else b""
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            raise self._explained(error, host) from None
        if on_reply:
            content_type = response.headers.get("Content-Type", "")
            on_reply(RawReply(address, response.status_code, content_type, body))
        _raise_for_status(response, name)
        return body

    def _get(self, url: str) -> requests.Response:
        verify = str(self.settings.ca_bundle) if self.settings.ca_bundle else True
        return self.session.get(url, stream=True, timeout=self.settings.timeout_seconds, verify=verify)

    @contextmanager
    def _pausing_for_b3(self, host: str) -> Iterator[None]:
        if not host.endswith(_B3_DOMAINS):
            yield
            return
        time.sleep(max(0, self._quiet_until - time.monotonic()))
        try:
            yield
        finally:
            self._quiet_until = time.monotonic() + self.settings.pause_seconds

    def _read_body(self, response: requests.Response, name: str) -> bytes:
        started = time.monotonic()
        declared_size = response.raw.length_remaining or 0
        size = 0
        chunks = []
        # read1 returns whatever has arrived, so a trickle cannot keep one read waiting.
        while chunk := response.raw.read1(_CHUNK_BYTES, decode_content=True):
            chunks.append(chunk)
            size += len(chunk)
            if max(size, declared_size) > limits.MAX_DOWNLOAD_BYTES:
                raise FetchError(
                    phrase(
                        "{batch}: larger than the limit of {most:,} bytes", batch=name, most=limits.MAX_DOWNLOAD_BYTES
                    )
                )
            allowed_seconds = self.settings.timeout_seconds + size / SLOWEST_BYTES_PER_SECOND
            if time.monotonic() - started > allowed_seconds:
                raise _silence(phrase("the reply came too slowly"), Trouble.SILENCE)
        return b"".join(chunks)

    def _explained(self, error: Exception, host: str) -> FailedAttempt:
        """In words of our own, since the library's may hold a login."""
        timeout = phrase("{seconds:g} s", seconds=self.settings.timeout_seconds)
        match error:
            case requests.exceptions.SSLError():
                return _silence(
                    phrase("TLS with {host!s} failed; for a private authority set http.ca_bundle", host=host),
                    Trouble.TLS,
                )
            case requests.exceptions.ProxyError() | requests.exceptions.InvalidProxyURL():
                return _silence(phrase("no connection to {host!s} through the proxy", host=host), Trouble.PROXY)
            case requests.ConnectTimeout():
                return _silence(
                    phrase("no connection to {host!s} in {timeout}", host=host, timeout=timeout), Trouble.NO_CONNECTION
                )
            case requests.Timeout() | urllib3.exceptions.TimeoutError():
                return _silence(
                    phrase("{host!s} was silent for {timeout}", host=host, timeout=timeout), Trouble.SILENCE
                )
            case requests.ConnectionError():
                return _silence(phrase("no connection to {host!s}", host=host), Trouble.NO_CONNECTION)
        return FailedAttempt(
            phrase("the reply broke off ({exception!s})", exception=type(error).__name__), Trouble.SERVER
        )


def _silence(cause: str, trouble: Trouble) -> FailedAttempt:
    return FailedAttempt(cause, trouble, is_silence=True)


def _raise_for_status(response: requests.Response, name: str) -> None:
    status = response.status_code
    if status == HTTPStatus.NOT_FOUND:
        raise NotFound(phrase("{batch}: HTTP 404", batch=name))
    if status != HTTPStatus.OK:
        trouble = _TROUBLE_BY_STATUS.get(status, Trouble.SERVER)
        raise FailedAttempt(f"HTTP {status}", trouble, retry_after_seconds=_retry_after_seconds(response))


def _retry_after_seconds(response: requests.Response) -> float:
    """The header gives seconds or a date."""
    value = response.headers.get("Retry-After", "").strip()
    try:
        if value.isdigit():
            return int(value)
        return (parsedate_to_datetime(value) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0
