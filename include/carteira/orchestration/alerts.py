"""Telling operators, by webhook and e-mail, through Airflow's notifiers."""

import logging
from dataclasses import dataclass
from enum import StrEnum
from html import escape
from http import HTTPStatus
from itertools import groupby

import requests
from airflow.providers.smtp.notifications.smtp import SmtpNotifier
from airflow.sdk import BaseNotifier
from airflow.sdk import Context as TaskContext

from carteira.context import Context
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.orchestration.alerts_sent import recall_deliveries, remember_deliveries
from carteira.orchestration.names import DEADLINE_DAG
from carteira.settings import Settings, load_settings
from carteira.warehouse.store import now

log = logging.getLogger(__name__)

# A backfill can queue hundreds of alerts of a kind; one message tells of the newest in full and counts the rest.
ALERTS_PER_MESSAGE = 40
_WEBHOOK_TIMEOUT_SECONDS = 30
_NOT_YET_DELIVERED = """
    SELECT key, kind, subject, body FROM alerts
    WHERE sent_at IS NULL AND key NOT IN (SELECT key FROM alert_deliveries WHERE channel = ?)
    ORDER BY kind, date DESC, key"""
_MARK_AS_SENT = """
    UPDATE alerts SET sent_at = ? WHERE sent_at IS NULL AND key IN (
        SELECT key FROM alert_deliveries GROUP BY key HAVING list_has_all(list(channel), ?))"""


class OptionalFeedError(CarteiraError):
    """It turns its task red, but is not reported: from some networks, CVM never answers."""


class Channel(StrEnum):
    """As stored in `alert_deliveries`."""

    WEBHOOK = "webhook"
    EMAIL = "e-mail"


@dataclass(frozen=True)
class Message:
    kind: str
    subject: str
    body: str


@dataclass(frozen=True)
class _QueuedAlert(Message):
    key: str


class WebhookNotifier(BaseNotifier):
    """Posts JSON. Chat services show `text`; programs can use the other fields."""

    def __init__(self, url: str, kind: str, subject: str, body: str) -> None:
        super().__init__()
        self.url = url
        # <, > and & are markup in chat services, and alerts quote names from files.
        text = escape(f"{subject}\n{body}", quote=False)
        self.payload = {"text": text, "kind": kind, "subject": subject, "body": body}

    def notify(self, context: TaskContext) -> None:
        # The address is a secret, and requests quotes it in its errors.
        try:
            reply = requests.post(self.url, json=self.payload, timeout=_WEBHOOK_TIMEOUT_SECONDS, allow_redirects=False)
        except requests.RequestException as error:
            raise CarteiraError(f"the address cannot be reached ({type(error).__name__})") from None
        if reply.status_code >= HTTPStatus.MULTIPLE_CHOICES:
            raise CarteiraError(f"the server answered HTTP {reply.status_code}")


def deliver_queued(context: Context) -> None:
    """Send each channel the alerts that it has not had. Those that fail stay queued, and join `context.problems`."""
    channels = _channels(context.settings)
    if not channels:
        log.info("No alerts are sent: settings.toml has neither alerts.webhook_url nor alerts.email_to")
        return
    recall_deliveries(context)
    for channel in channels:
        waiting = [_QueuedAlert(**row) for row in context.warehouse.records(_NOT_YET_DELIVERED, channel.value)]
        for _, of_one_kind in groupby(waiting, lambda alert: alert.kind):
            _deliver(context, channel, list(of_one_kind))
    context.warehouse.execute(_MARK_AS_SENT, now(), [channel.value for channel in channels])
    remember_deliveries(context)


def report_failure(context: TaskContext) -> None:
    """Airflow's callback for a task that is out of retries. It needs no warehouse, which may be what failed."""
    if isinstance(context.get("exception"), OptionalFeedError):
        return
    settings = load_settings(Home.from_environment())
    message = _failure_message(context)
    for channel in _channels(settings):
        try:
            _send(settings, channel, message)
        except Exception as error:
            log.error("The failure was not reported by %s: %s", channel, error)


def _channels(settings: Settings) -> list[Channel]:
    addresses = {Channel.WEBHOOK: settings.alerts.webhook_url, Channel.EMAIL: settings.alerts.email_to}
    return [channel for channel, address in addresses.items() if address]


def _deliver(context: Context, channel: Channel, alerts: list[_QueuedAlert]) -> None:
    message = _summary(alerts)
    try:
        _send(context.settings, channel, message)
    except Exception as error:  # whatever the cause, the other channel still gets its turn
        context.problems.append(f"{len(alerts)} {message.kind} alerts were not sent by {channel}: {error}")
    else:
        keys = [alert.key for alert in alerts]
        context.warehouse.execute("INSERT INTO alert_deliveries SELECT unnest(?), ?", keys, channel.value)


def _summary(alerts: list[_QueuedAlert]) -> Message:
    """One message for alerts of one kind, which come newest first."""
    if len(alerts) == 1:
        return alerts[0]
    kind = alerts[0].kind
    parts = [f"{alert.subject}\n{alert.body}" for alert in alerts[:ALERTS_PER_MESSAGE]]
    if len(alerts) > ALERTS_PER_MESSAGE:
        parts.append(f"{len(alerts) - ALERTS_PER_MESSAGE} older ones are in the alerts table.")
    return Message(kind, f"{len(alerts)} {kind.replace('_', ' ')} alerts", "\n\n".join(parts))


def _failure_message(context: TaskContext) -> Message:
    task = context["ti"]
    reason = context.get("exception") or "The task stopped without a message."
    body = f"{reason}\nRun: {task.run_id}"
    if task.dag_id == DEADLINE_DAG and task.task_id == "check_results":
        return Message("deadline", "Results are late", body)
    return Message("failure", f"{task.dag_id}.{task.task_id} failed", body)


def _send(settings: Settings, channel: Channel, message: Message) -> None:
    sender = "carteira, synthetic data" if settings.synthetic else "carteira"
    on_one_line = " ".join(message.subject.split())
    subject = f"[{sender}] {on_one_line}"
    notifier: BaseNotifier
    if channel is Channel.WEBHOOK:
        notifier = WebhookNotifier(str(settings.alerts.webhook_url), message.kind, subject, message.body)
    else:
        content = f"<pre>{escape(message.body)}</pre>"
        notifier = SmtpNotifier(to=list(settings.alerts.email_to), subject=subject, html_content=content)
    # Calling the notifier itself would render the text as a Jinja template.
    notifier.notify(TaskContext())
