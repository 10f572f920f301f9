"""Telling operators, by webhook and e-mail, through Airflow's notifiers."""

import logging
from html import escape
from itertools import groupby
from typing import Any

import requests
from airflow.providers.smtp.notifications.smtp import SmtpNotifier
from airflow.sdk import BaseNotifier
from airflow.sdk import Context as TaskContext

from carteira.context import Context
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.orchestration.names import DEADLINE_DAG
from carteira.settings import Settings, load_settings
from carteira.warehouse.store import now

log = logging.getLogger(__name__)

# A backfill can queue hundreds of alerts of a kind; one message tells of the newest in full and counts the rest.
ALERTS_PER_MESSAGE = 40


class WebhookNotifier(BaseNotifier):
    """Posts JSON. Chat services show `text`; programs can use the other fields."""

    def __init__(self, url: str, kind: str, subject: str, body: str) -> None:
        super().__init__()
        self.url = url
        # These three characters are markup in chat services, and alerts quote names from files.
        text = escape(f"{subject}\n{body}", quote=False)
        self.payload = {"text": text, "kind": kind, "subject": subject, "body": body}

    def notify(self, context: TaskContext) -> None:
        # The address is a secret, and requests quotes it in its errors.
        try:
            status = requests.post(self.url, json=self.payload, timeout=30, allow_redirects=False).status_code
        except requests.RequestException as error:
            raise CarteiraError(f"the address cannot be reached ({type(error).__name__})") from None
        if status >= 300:
            raise CarteiraError(f"the server answered HTTP {status}")


def _channels(settings: Settings) -> list[str]:
    chosen = {"webhook": settings.alerts.webhook_url, "e-mail": settings.alerts.email_to}
    return [channel for channel, address in chosen.items() if address]


def _send(settings: Settings, channel: str, kind: str, subject: str, body: str) -> None:
    subject = f"[carteira{', synthetic data' if settings.synthetic else ''}] {' '.join(subject.split())}"
    notifier: BaseNotifier
    if channel == "webhook":
        notifier = WebhookNotifier(str(settings.alerts.webhook_url), kind, subject, body)
    else:
        content = f"<pre>{escape(body)}</pre>"
        notifier = SmtpNotifier(to=list(settings.alerts.email_to), subject=subject, html_content=content)
    # Calling the notifier itself would render the text as a Jinja template.
    notifier.notify(TaskContext())


def deliver_queued(context: Context) -> None:
    """Send each channel the alerts that it has not had. Those that fail stay queued, and join `context.problems`."""
    warehouse, channels = context.warehouse, _channels(context.settings)
    if not channels:
        log.info("No alerts are sent: settings.toml has neither alerts.webhook_url nor alerts.email_to")
        return
    for channel in channels:
        waiting = warehouse.records(
            """FROM alerts WHERE sent_at IS NULL AND key NOT IN (SELECT key FROM alert_deliveries WHERE channel = ?)
            ORDER BY kind, date DESC, key""",
            channel,
        )
        for kind, group in groupby(waiting, lambda alert: alert["kind"]):
            alerts = list(group)
            try:
                _send(context.settings, channel, kind, *_digest(kind, alerts))
            except Exception as error:  # whatever the cause, the other channel still gets its turn
                context.problems.append(f"{len(alerts)} {kind} alerts were not sent by {channel}: {error}")
            else:
                keys = [alert["key"] for alert in alerts]
                warehouse.execute("INSERT INTO alert_deliveries SELECT unnest(?), ?", keys, channel)
    warehouse.execute(
        """UPDATE alerts SET sent_at = ? WHERE sent_at IS NULL AND key IN (
            SELECT key FROM alert_deliveries GROUP BY key HAVING list_has_all(list(channel), ?))""",
        *(now(), channels),
    )


def _digest(kind: str, alerts: list[dict[str, Any]]) -> tuple[str, str]:
    if len(alerts) == 1:
        return alerts[0]["subject"], alerts[0]["body"]
    parts = [f"{alert['subject']}\n{alert['body']}" for alert in alerts[:ALERTS_PER_MESSAGE]]
    if older := len(alerts) - len(parts):
        parts.append(f"{older} older ones are in the alerts table.")
    return f"{len(alerts)} {kind.replace('_', ' ')} alerts", "\n\n".join(parts)


def report_failure(context: TaskContext) -> None:
    """Airflow's callback for a task that is out of retries. It needs no warehouse, which may be what failed."""
    task, settings = context["ti"], load_settings(Home.from_environment())
    if (task.dag_id, task.task_id) == (DEADLINE_DAG, "check_results"):
        kind, subject = "deadline", "Results are late"
    else:
        kind, subject = "failure", f"{task.dag_id}.{task.task_id} failed"
    body = f"{context.get('exception') or 'The task stopped without a message.'}\nRun: {task.run_id}"
    for channel in _channels(settings):
        try:
            _send(settings, channel, kind, subject, body)
        except Exception as error:
            log.error("The failure was not reported by %s: %s", channel, error)
