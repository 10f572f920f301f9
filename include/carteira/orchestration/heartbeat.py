"""Tells an outside monitor that the night went well. It is the monitor that raises the alarm, when it hears nothing."""

import logging
from datetime import datetime
from http import HTTPStatus
from pathlib import Path

import requests

from carteira.calendar import Schedule, latest_expected_day
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.orchestration.freshness import freshness_on
from carteira.settings import load_settings

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 30


def send_heartbeat(home: Home, moment: datetime | None = None) -> None:
    """Ping `alerts.heartbeat_url` if the results of the latest evening are published. Raises if the ping fails.

    The clock decides which evening that is, so that a run for an old day cannot vouch for tonight.
    """
    settings = load_settings(home)
    if not settings.alerts.heartbeat_url:
        log.info("No heartbeat is sent: settings.toml has no alerts.heartbeat_url")
        return
    day = latest_expected_day(Schedule(settings.calendar), moment)
    freshness = freshness_on(home, settings, day)
    if not freshness.is_fresh:
        log.warning("No heartbeat is sent. %s", ". ".join(freshness.faults))
        return
    _ping(settings.alerts.heartbeat_url, settings.http.ca_bundle)
    log.info("Sent the heartbeat for %s", day)


def _ping(url: str, ca_bundle: Path | None) -> None:
    not_sent = "The results are published, but the heartbeat was not sent"
    verify = str(ca_bundle) if ca_bundle else True
    try:
        reply = requests.get(url, timeout=_TIMEOUT_SECONDS, allow_redirects=False, verify=verify)
    except (OSError, ValueError) as error:
        # The address is a secret, and requests quotes it in its errors.
        raise CarteiraError(f"{not_sent}: alerts.heartbeat_url cannot be reached ({type(error).__name__})") from None
    if reply.status_code >= HTTPStatus.MULTIPLE_CHOICES:
        raise CarteiraError(f"{not_sent}: alerts.heartbeat_url answered HTTP {reply.status_code}")
