"""The one HTTP client. A reply counts only once its parser has read it; anything else is asked for again."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar
from urllib.request import getproxies

from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_fixed

from carteira.errors import InputError
from carteira.formats import replies
from carteira.language import counted_phrase, phrase
from carteira.settings import HttpSettings
from carteira.transport import logins
from carteira.transport.attempts import Absence, Attempts, CircuitBreaker, FailedAttempt
from carteira.transport.connection import Connection, RawReply, ReplyListener
from carteira.transport.fetch_errors import FetchError, NotServed, Trouble
from carteira.transport.mirror import configured_url

__all__ = ["Absence", "Address", "Client", "Fetched", "PagedAddress", "RawReply"]

log = logging.getLogger(__name__)
T = TypeVar("T")

LONGEST_RETRY_AFTER_SECONDS = 600
MIRROR_BACKOFF_SECONDS = 0.005
_SHORTEST_LOGGED_WAIT_SECONDS = 5

PagedAddress = Callable[[int], str]  # gives the address of a page, numbered from 1
Address = str | PagedAddress


@dataclass(frozen=True)
class Fetched(Generic[T]):
    address: str  # of the first page
    pages: list[bytes]
    parsed: T


class Client:
    def __init__(self, settings: HttpSettings) -> None:
        self.settings = settings
        self.connection = Connection(settings)
        self.on_reply: ReplyListener | None = None  # sees every reply, failed ones too
        self.most_silences = settings.attempts  # of an address's attempts, how many may get no reply at all
        self.longest_wait: float = LONGEST_RETRY_AFTER_SECONDS  # that a Retry-After header can impose
        self._breaker = CircuitBreaker()

    @property
    def mirror(self) -> str | None:
        """The base address that stands in for B3 and CVM, without its login."""
        return self.connection.mirror.base if self.connection.mirror else None

    @property
    def backoff_seconds(self) -> float:
        is_default = "backoff_seconds" not in self.settings.model_fields_set
        return MIRROR_BACKOFF_SECONDS if self.mirror and is_default else self.settings.backoff_seconds

    def close(self) -> None:
        self.connection.close()

    def forget_failures(self) -> None:
        """Ask again the services that were left alone."""
        self._breaker.reset()

    def secrets(self) -> list[str]:
        return logins.secrets_in([configured_url(), *getproxies().values()])

    def ask(
        self, address: Address, name: str, parse: Callable[[list[bytes]], T], absence: Absence | None = None
    ) -> Fetched[T]:
        """A whole reply, whether it is one file or has pages, and what `parse` made of it. Messages call it `name`."""
        if isinstance(address, str):
            body, parsed = self.fetch(address, name, lambda body: parse([body]), absence)
            return Fetched(address, [body], parsed)
        pages, parsed = self._fetch_pages(address, name, parse, absence)
        return Fetched(address(1), pages, parsed)

    def fetch(
        self, address: str, name: str, parse: Callable[[bytes], T], absence: Absence | None = None
    ) -> tuple[bytes, T]:
        """The body at one address, and what `parse` made of it."""
        self._breaker.refuse_if_down(address)
        attempts = Attempts(absence)
        retrying = Retrying(
            retry=retry_if_exception_type(FailedAttempt),
            stop=lambda _: self._should_give_up(attempts),
            wait=lambda _: self._announce_wait(attempts, name),
            reraise=True,
        )
        try:
            body, parsed = retrying(self._attempt, address, name, parse, attempts)
        except FailedAttempt as last:
            self._breaker.note_failure(address, last)
            times = len(attempts.failed)
            asked = phrase("asked once") if times == 1 else _asked(times)
            message = phrase("{batch}: {error} ({asked})", batch=name, error=last.cause, asked=asked)
            raise FetchError(message, last.trouble) from None
        except FetchError:
            self._breaker.note_answer(address)
            raise
        self._breaker.note_answer(address)
        return body, parsed

    def _fetch_pages(
        self, address: PagedAddress, name: str, parse: Callable[[list[bytes]], T], absence: Absence | None
    ) -> tuple[list[bytes], T]:
        """Every page of a reply. Pages that are each well formed but do not add up are all asked for again."""

        def attempt() -> tuple[list[bytes], T]:
            pages = self._download_pages(address, name, absence)
            return pages, parse(pages)

        retrying = Retrying(
            retry=retry_if_exception_type(InputError),
            stop=stop_after_attempt(self.settings.attempts),
            wait=wait_fixed(self.backoff_seconds),
            reraise=True,
        )
        try:
            return retrying(attempt)
        except InputError as error:
            raise FetchError(f"{error} ({_asked(self.settings.attempts)})", Trouble.SHAPE) from None

    def _download_pages(self, address: PagedAddress, name: str, absence: Absence | None) -> list[bytes]:
        def count_pages(body: bytes) -> int:
            total_pages, total_records = replies.page_counts(body, name)
            if absence and not total_records:
                raise replies.NullResult(name, phrase("it lists nothing"))
            return total_pages

        first_page, total_pages = self.fetch(address(1), name, count_pages, absence)
        pages = [first_page]
        for number in range(2, total_pages + 1):
            try:
                page, _ = self.fetch(address(number), name, count_pages)
            except NotServed as error:
                raise FetchError(phrase("{error}, after the first page", error=error)) from None
            pages.append(page)
        return pages

    def _attempt(self, address: str, name: str, parse: Callable[[bytes], T], attempts: Attempts) -> tuple[bytes, T]:
        try:
            body = self.connection.download(address, name, self.on_reply)
            return body, _read(body, parse)
        except FailedAttempt as failed:
            log.debug("%s: %s", name, failed.cause)
            attempts.failed.append(failed)
            if attempts.confirm_absence:
                raise NotServed(phrase("{batch}: {error} each time", batch=name, error=failed.cause)) from None
            raise

    def _should_give_up(self, attempts: Attempts) -> bool:
        return attempts.errors >= self.settings.attempts or attempts.silences >= self.most_silences

    def _announce_wait(self, attempts: Attempts, name: str) -> float:
        seconds = attempts.seconds_to_wait(self.backoff_seconds, self.longest_wait)
        if seconds >= _SHORTEST_LOGGED_WAIT_SECONDS:
            log.info("%s: %s; trying again in %.0f s", name, attempts.failed[-1].cause, seconds)
        return seconds


def _asked(times: int) -> str:
    return counted_phrase("asked {count} times", count=times)


def _read(body: bytes, parse: Callable[[bytes], T]) -> T:
    if not body or body.isspace():
        raise FailedAttempt(phrase("an empty reply"), Trouble.ABSENT, sign="empty")
    try:
        return parse(body)
    except replies.NullResult:
        raise FailedAttempt(phrase("a null result"), Trouble.ABSENT, sign="null") from None
    except InputError as error:
        cause = f"{error.place}: {error.cause}" if error.place else error.cause
        is_web_page = body.lstrip().startswith(b"<")
        raise FailedAttempt(cause, Trouble.REFUSED if is_web_page else Trouble.SHAPE) from None
