"""When to ask for an address again, how long to wait, and when to leave a whole service alone."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import urlsplit

from carteira.language import phrase
from carteira.transport.fetch_errors import ServiceDown, Trouble

# B3 says "there is none" in the same ways in which it fails, so it has to say so this many times.
CONFIRMATIONS = 4
LONGEST_BACKOFF_SECONDS = 60
# A service is left alone once the addresses that failed in a row have earned it this many strikes.
STRIKES = 6
STRIKES_FOR_SILENCE = 3

AbsenceSign = Literal["empty", "null"]


@dataclass(frozen=True)
class Absence:
    """Which reply besides 404 means that there is nothing at an address, and how often it must come."""

    sign: AbsenceSign
    times: int = CONFIRMATIONS


@dataclass
class FailedAttempt(Exception):
    """One request gave nothing usable, but the next may."""

    cause: str
    trouble: Trouble
    is_silence: bool = False  # no reply came at all
    sign: AbsenceSign | None = None
    retry_after_seconds: float = 0


@dataclass
class Attempts:
    """The failed attempts at one address."""

    absence: Absence | None
    failed: list[FailedAttempt] = field(default_factory=list)

    @property
    def denials(self) -> int:
        """How often the source has said that it has no such thing."""
        if self.absence is None:
            return 0
        return sum(attempt.sign == self.absence.sign for attempt in self.failed)

    @property
    def errors(self) -> int:
        return len(self.failed) - self.denials

    @property
    def silences(self) -> int:
        return sum(attempt.is_silence for attempt in self.failed)

    @property
    def confirm_absence(self) -> bool:
        return self.absence is not None and self.denials >= self.absence.times

    def seconds_to_wait(self, first_backoff: float, longest_retry_after: float) -> float:
        """The wait doubles with each error, unless the server has asked for a longer one."""
        backoff = min(first_backoff * 2 ** (self.errors - 1), LONGEST_BACKOFF_SECONDS)
        asked_for = min(self.failed[-1].retry_after_seconds, longest_retry_after)
        return max(backoff, asked_for)


class CircuitBreaker:
    """Stops the requests to a service whose last addresses have all failed."""

    def __init__(self) -> None:
        self._strikes: Counter[str] = Counter()
        self._last_cause: dict[str, str] = {}

    def refuse_if_down(self, address: str) -> None:
        service = _service_of(address)
        if self._strikes[service] >= STRIKES:
            raise ServiceDown(phrase("not asked, as the service is down ({error})", error=self._last_cause[service]))

    def note_failure(self, address: str, last: FailedAttempt) -> None:
        service = _service_of(address)
        self._strikes[service] += STRIKES_FOR_SILENCE if last.is_silence else 1
        self._last_cause[service] = last.cause

    def note_answer(self, address: str) -> None:
        self._strikes.pop(_service_of(address), None)

    def reset(self) -> None:
        self._strikes.clear()


def _service_of(address: str) -> str:
    """The first part of the path, such as indexProxy. B3's services fail apart, though they share a host."""
    return urlsplit(address).path.split("/")[1]
