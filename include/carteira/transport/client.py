"""The one HTTP client. A reply counts only once its parser has read it; anything else is asked for again."""

import logging
import os
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Literal, TypeVar
from urllib.parse import unquote, urlsplit
from urllib.request import getproxies

import requests
import urllib3
from tenacity import RetryCallState, Retrying, retry_if_exception_type

from carteira.errors import CarteiraError, InputError
from carteira.formats import replies
from carteira.reading import limits
from carteira.settings import HttpSettings
from carteira.transport import logins
from carteira.transport.fetch_errors import FetchError, NotFound, NotServed, ServiceDown, Trouble

log = logging.getLogger(__name__)
T = TypeVar("T")

# B3 says "there is none" in the same ways in which it fails, so it has to say so this many times.
CONFIRMATIONS = 4
LONGEST_BACKOFF_SECONDS = 60
LONGEST_RETRY_AFTER_SECONDS = 600
MIRROR_BACKOFF_SECONDS = 0.005
SLOWEST_BYTES_PER_SECOND = 20_000
# A service is left alone after this many addresses in a row have failed; no reply at all counts three times.
STRIKES = 6
_TROUBLE_BY_STATUS = {401: Trouble.REFUSED, 403: Trouble.REFUSED, 407: Trouble.PROXY, 429: Trouble.REFUSED}


@dataclass(frozen=True)
class Absence:
    """Which reply besides 404 means that there is nothing at an address, and how often it must come."""

    sign: Literal["empty", "null"]
    times: int = CONFIRMATIONS


@dataclass(frozen=True)
class RawReply:
    address: str  # B3's or CVM's own, never a mirror's
    status: int
    content_type: str
    body: bytes


@dataclass
class _Fault(Exception):
    cause: str
    trouble: Trouble
    kind: str = "reply"  # or "empty", "null", "silence"
    retry_after: float = 0


class Client:
    def __init__(self, settings: HttpSettings) -> None:
        self.settings = settings
        self.session = requests.Session()
        self.session.headers["User-Agent"] = settings.user_agent
        if settings.ca_bundle and not settings.ca_bundle.exists():
            raise CarteiraError(f"settings.toml, http.ca_bundle: {settings.ca_bundle} does not exist")
        self.mirror = self._use_mirror(os.environ.get("CARTEIRA_B3_URL", "").strip())
        by_default = "backoff_seconds" not in settings.model_fields_set
        self.backoff_seconds = MIRROR_BACKOFF_SECONDS if self.mirror and by_default else settings.backoff_seconds
        self.on_reply: Callable[[RawReply], None] | None = None  # sees every reply, failed ones too
        self.most_silences = settings.attempts  # of an address's attempts, how many may get no reply at all
        self.longest_wait: float = LONGEST_RETRY_AFTER_SECONDS  # that a Retry-After header can impose
        self._strikes: Counter[str] = Counter()
        self._last_failure: dict[str, str] = {}
        self._quiet_until = 0.0

    def close(self) -> None:
        self.session.close()

    def forget_failures(self) -> None:
        """Ask again the services that were left alone."""
        self._strikes.clear()

    def secrets(self) -> list[str]:
        return logins.secrets_in([os.environ.get("CARTEIRA_B3_URL", "").strip(), *getproxies().values()])

    def fetch(
        self, address: str, name: str, parse: Callable[[bytes], T], absence: Absence | None = None
    ) -> tuple[bytes, T]:
        """The body at `address` and what `parse` made of it. Messages call it `name`."""
        service = urlsplit(address).path.split("/")[1]
        if self._strikes[service] >= STRIKES:
            raise ServiceDown(f"not asked, as the service is down ({self._last_failure[service]})")
        faults: list[_Fault] = []

        def attempt() -> tuple[bytes, T]:
            try:
                body = self._download(address, name)
                return body, _read(body, parse)
            except _Fault as fault:
                log.debug("%s: %s", name, fault.cause)
                faults.append(fault)
                if absence and denials() >= absence.times:
                    raise NotServed(f"{name}: {fault.cause} each time") from None
                raise

        def denials() -> int:
            return sum(fault.kind == absence.sign for fault in faults) if absence else 0

        def wait(_: RetryCallState) -> float:
            backoff = min(self.backoff_seconds * 2 ** (len(faults) - denials() - 1), LONGEST_BACKOFF_SECONDS)
            seconds = max(backoff, min(faults[-1].retry_after, self.longest_wait))
            if seconds >= 5:
                log.info("%s: %s; trying again in %.0f s", name, faults[-1].cause, seconds)
            return seconds

        def gives_up(_: RetryCallState) -> bool:
            silences = sum(fault.kind == "silence" for fault in faults)
            return len(faults) - denials() >= self.settings.attempts or silences >= self.most_silences

        retrying = Retrying(retry=retry_if_exception_type(_Fault), stop=gives_up, wait=wait, reraise=True)
        strikes = self._strikes.pop(service, 0)
        try:
            return retrying(attempt)
        except _Fault as fault:
            self._strikes[service] = strikes + (3 if fault.kind == "silence" else 1)
            self._last_failure[service] = fault.cause
            asked = "once" if len(faults) == 1 else f"{len(faults)} times"
            raise FetchError(f"{name}: {fault.cause} (asked {asked})", fault.trouble) from None

    def fetch_pages(
        self, address: Callable[[int], str], name: str, parse: Callable[[list[bytes]], T], absence: Absence | None
    ) -> tuple[list[bytes], T]:
        """Every page of a reply. Pages that are each well formed but do not add up are all asked for again."""

        def count(body: bytes) -> int:
            pages, records = replies.page_counts(body, name)
            if absence and not records:
                raise replies.NullResult(name, "it lists nothing")
            return pages

        def attempt() -> tuple[list[bytes], T]:
            first, total = self.fetch(address(1), name, count, absence)
            try:
                pages = [first, *(self.fetch(address(page), name, count)[0] for page in range(2, total + 1))]
            except NotServed as error:
                raise FetchError(f"{error}, after the first page") from None
            return pages, parse(pages)

        retrying = Retrying(
            retry=retry_if_exception_type(InputError),
            stop=lambda state: state.attempt_number >= self.settings.attempts,
            wait=lambda _: self.backoff_seconds,
            reraise=True,
        )
        try:
            return retrying(attempt)
        except InputError as error:
            raise FetchError(f"{error} (asked {self.settings.attempts} times)", Trouble.SHAPE) from None

    def _use_mirror(self, url: str) -> str | None:
        """The base address without its login, which goes to the session so that no message can show it."""
        if not url:
            return None
        with suppress(ValueError):
            parts = urlsplit(url)
            if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
                if parts.username:
                    self.session.auth = (unquote(parts.username), unquote(parts.password or ""))
                return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
        raise CarteiraError("CARTEIRA_B3_URL must be an address such as http://127.0.0.1:8600")

    def _download(self, address: str, name: str) -> bytes:
        url = self.mirror + urlsplit(address).path if self.mirror else address
        host = urlsplit(url).hostname or ""
        of_b3 = host.endswith((".b3.com.br", ".bmfbovespa.com.br"))
        if of_b3:
            time.sleep(max(0, self._quiet_until - time.monotonic()))
        verify = str(self.settings.ca_bundle) if self.settings.ca_bundle else True
        try:
            with self.session.get(url, stream=True, timeout=self.settings.timeout_seconds, verify=verify) as response:
                return self._receive(response, address, name)
        except requests.exceptions.SSLError:
            cause = f"TLS with {host} failed; for a private authority set http.ca_bundle"
            raise _Fault(cause, Trouble.TLS, "silence") from None
        except (requests.exceptions.ProxyError, requests.exceptions.InvalidProxyURL):
            raise _Fault(f"no connection to {host} through the proxy", Trouble.PROXY, "silence") from None
        except requests.ConnectTimeout:
            cause = f"no connection to {host} in {self.settings.timeout_seconds:g} s"
            raise _Fault(cause, Trouble.NO_CONNECTION, "silence") from None
        except (requests.Timeout, urllib3.exceptions.TimeoutError):
            raise _Fault(
                f"{host} was silent for {self.settings.timeout_seconds:g} s", Trouble.SILENCE, "silence"
            ) from None
        except requests.ConnectionError:
            raise _Fault(f"no connection to {host}", Trouble.NO_CONNECTION, "silence") from None
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            raise _Fault(f"the reply broke off ({type(error).__name__})", Trouble.SERVER) from None
        finally:
            if of_b3:
                self._quiet_until = time.monotonic() + self.settings.pause_seconds

    def _receive(self, response: requests.Response, address: str, name: str) -> bytes:
        status = response.status_code
        body = self._body(response, name) if status == 200 or self.on_reply else b""
        if self.on_reply:
            self.on_reply(RawReply(address, status, response.headers.get("Content-Type", ""), body))
        if status == 404:
            raise NotFound(f"{name}: HTTP 404")
        if status != 200:
            trouble = _TROUBLE_BY_STATUS.get(status, Trouble.SERVER)
            raise _Fault(f"HTTP {status}", trouble, retry_after=_retry_after(response))
        return body

    def _body(self, response: requests.Response, name: str) -> bytes:
        started, size, chunks = time.monotonic(), 0, []
        declared = response.raw.length_remaining or 0
        # read1 returns whatever has arrived, so a trickle cannot keep one read waiting.
        while chunk := response.raw.read1(1 << 20, decode_content=True):
            chunks.append(chunk)
            size += len(chunk)
            if max(size, declared) > limits.MAX_DOWNLOAD_BYTES:
                raise FetchError(f"{name}: larger than the limit of {limits.MAX_DOWNLOAD_BYTES:,} bytes")
            if time.monotonic() - started > self.settings.timeout_seconds + size / SLOWEST_BYTES_PER_SECOND:
                raise _Fault("the reply came too slowly", Trouble.SILENCE, "silence")
        return b"".join(chunks)


def _read(body: bytes, parse: Callable[[bytes], T]) -> T:
    if not body or body.isspace():
        raise _Fault("an empty reply", Trouble.ABSENT, "empty")
    try:
        return parse(body)
    except replies.NullResult:
        raise _Fault("a null result", Trouble.ABSENT, "null") from None
    except InputError as error:
        cause = f"{error.place}: {error.cause}" if error.place else error.cause
        is_web_page = body.lstrip().startswith(b"<")
        raise _Fault(cause, Trouble.REFUSED if is_web_page else Trouble.SHAPE) from None


def _retry_after(response: requests.Response) -> float:
    """The header gives seconds or a date."""
    value = response.headers.get("Retry-After", "").strip()
    try:
        seconds = int(value) if value.isdigit() else (parsedate_to_datetime(value) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0
    return seconds
