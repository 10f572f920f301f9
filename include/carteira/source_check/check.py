"""Runs the probes, and says for each feed how it went and what to do."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from carteira.calendar import Schedule, latest_expected_day
from carteira.feeds.feed import Feed
from carteira.feeds.probing import Samples
from carteira.feeds.registry import FEEDS
from carteira.settings import HttpSettings, Settings
from carteira.source_check.probes import FeedProbe
from carteira.source_check.saving import ReplySaver
from carteira.transport import addresses
from carteira.transport.client import Client
from carteira.transport.fetch_errors import FetchError, Trouble

_TIMEOUT_SECONDS = 8
# B3 often fails a request and serves the next.
_ATTEMPTS = 4
_BACKOFF_SECONDS = 0.25
_UNREACHED = (Trouble.NO_CONNECTION, Trouble.PROXY, Trouble.TLS, Trouble.SILENCE)

_REPORT = "Upgrade carteira; if that does not help, report it with the replies from `carteira check-sources --save DIR`"
ADVICE = {
    Trouble.NO_CONNECTION: "Check the network and the firewall. If it goes through a proxy, set HTTPS_PROXY",
    Trouble.PROXY: "Check the address and login in HTTPS_PROXY, and that the proxy allows this host",
    Trouble.TLS: "If your network inspects TLS, set http.ca_bundle in settings.toml to its authority's certificate",
    Trouble.SILENCE: "The host took the request and did not answer. Try later; if it goes on, check the firewall",
    Trouble.REFUSED: "You may be blocked: wait a while, or set http.user_agent in settings.toml to a browser's",
    Trouble.SERVER: "The source is failing. Runs ask again by themselves; try later",
    Trouble.ABSENT: f"The source has nothing at this address, which may have moved. {_REPORT}",
    Trouble.SHAPE: f"The reply's shape may have changed. {_REPORT}",
}
_LATE = "The source is behind, or B3 was closed on days that calendar.closed in settings.toml lacks"


@dataclass(frozen=True)
class Outcome:
    feed: Feed
    detail: str  # what the answer holds, or what went wrong
    trouble: Trouble | None = None
    is_late: bool = False

    @property
    def is_reached(self) -> bool:
        return self.trouble not in _UNREACHED

    @property
    def is_understood(self) -> bool:
        return self.trouble is None

    @property
    def advice(self) -> str | None:
        if self.trouble:
            return ADVICE[self.trouble]
        return _LATE if self.is_late else None


class _Hosts:
    """Which hosts are not worth waiting for again, so that the check ends in seconds when there is no network."""

    def __init__(self) -> None:
        self.answering: set[str] = set()
        self._silent: set[str] = set()
        self._given_up: dict[str, Outcome] = {}

    def note(self, host: str, outcome: Outcome) -> None:
        if outcome.is_reached:
            self.answering.add(host)
        elif outcome.trouble is Trouble.SILENCE and host not in self._silent:
            self._silent.add(host)  # it took the connection, so its other feeds may work
        elif host not in self.answering:
            self._given_up[host] = outcome

    def reason_to_skip(self, host: str) -> Outcome | None:
        """With both of B3's hosts out of reach, the network is taken to be down."""
        if addresses.LISTED in self._given_up and addresses.QUOTES in self._given_up:
            return self._given_up[addresses.QUOTES]
        return self._given_up.get(host)


def check_sources(settings: Settings, save_in: Path | None = None) -> Iterator[Outcome]:
    """One outcome for each feed, as it comes. Nothing is written, except the replies into `save_in`."""
    schedule = Schedule(settings.calendar)
    with closing(Client(_impatient(settings.http))) as client:
        client.longest_wait = _TIMEOUT_SECONDS / _ATTEMPTS
        saver = ReplySaver(save_in, client.secrets()) if save_in else None
        client.on_reply = saver.save if saver else None
        expected_day = latest_expected_day(schedule)
        samples = Samples()
        hosts = _Hosts()
        for feed in FEEDS:
            host = client.mirror or feed.address.host
            earlier = hosts.reason_to_skip(host)
            if earlier:
                yield Outcome(feed, f"not asked ({earlier.feed.name} could not be reached)", earlier.trouble)
                continue
            if saver:
                saver.feed = feed.name
            probe = FeedProbe(feed, client, schedule, expected_day, samples)
            outcome = _outcome_of(probe, is_online=bool(hosts.answering))
            hosts.note(host, outcome)
            yield outcome


def _impatient(http: HttpSettings) -> HttpSettings:
    changes = {
        "attempts": _ATTEMPTS,
        "timeout_seconds": min(http.timeout_seconds, _TIMEOUT_SECONDS),
        "backoff_seconds": min(http.backoff_seconds, _BACKOFF_SECONDS),
    }
    return http.model_copy(update=changes)


def _outcome_of(probe: FeedProbe, is_online: bool) -> Outcome:
    probe.client.forget_failures()
    probe.client.most_silences = 2 if is_online else 1
    try:
        finding = probe.run()
    except FetchError as error:
        return Outcome(probe.feed, str(error), error.trouble)
    return Outcome(probe.feed, finding.words, is_late=finding.is_late)
