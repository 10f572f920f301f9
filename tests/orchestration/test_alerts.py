from datetime import date, timedelta
from types import SimpleNamespace

import pytest

from carteira.backup.restoring import restore
from carteira.backup.writing import back_up
from carteira.context import open_context
from carteira.errors import CarteiraError
from carteira.home import Home
from carteira.orchestration import alerts, stages
from carteira.orchestration.launcher import claim_port
from tests.support import receivers

DAY = date(2024, 9, 2)


@pytest.fixture
def webhook(home):
    with receivers.webhook() as server:
        home.root.mkdir()
        home.settings.write_text(f'[alerts]\nwebhook_url = "{server.url}"\nemail_to = ["desk@example.com"]')
        yield server


@pytest.fixture
def mailbox(monkeypatch):
    with receivers.mailbox(monkeypatch) as messages:
        yield messages


def queue(*queued):
    with open_context() as context:
        for number, (kind, subject, body) in enumerate(queued):
            context.warehouse.raise_alert(subject, kind, DAY + timedelta(days=number), subject, body)


def unsent():
    with open_context() as context:
        return context.warehouse.value("SELECT count(*) FROM alerts WHERE sent_at IS NULL")


def test_each_alert_reaches_each_channel_once(webhook, mailbox):
    queue(("composition", "IBLV: prévia 1", "Enters: XXAA3"), ("drift", "IDIV drifts", "12 bp"))
    stages.send_alerts()
    stages.send_alerts()
    assert [(sent["kind"], sent["body"]) for sent in webhook.received] == [
        ("composition", "Enters: XXAA3"),
        ("drift", "12 bp"),
    ]
    assert [mail["Subject"] for mail in mailbox] == ["[carteira] IBLV: prévia 1", "[carteira] IDIV drifts"]
    assert mailbox[0]["To"] == "desk@example.com"
    assert unsent() == 0


def test_text_from_files_stays_text(webhook, mailbox):
    queue(("validation", "two\nlines", "<b>{{ 1 + 1 }}</b>"))
    stages.send_alerts()
    assert webhook.received[0]["text"] == "[carteira] two lines\n&lt;b&gt;{{ 1 + 1 }}&lt;/b&gt;"
    assert mailbox[0].get_body().get_content() == "<pre>&lt;b&gt;{{ 1 + 1 }}&lt;/b&gt;</pre>"


def test_a_flood_becomes_one_message_with_the_newest_first(webhook, mailbox):
    queue(*[("special_situation", f"asset {number}", "left") for number in range(45)])
    stages.send_alerts()
    (sent,) = webhook.received
    assert sent["subject"] == "[carteira] 45 special situation alerts"
    assert sent["body"].startswith("asset 44\n") and sent["body"].endswith("5 older ones are in the alerts table.")


def test_one_channels_outage_loses_nothing_and_repeats_nothing(webhook, mailbox):
    queue(("drift", "IDIV drifts", "12 bp"))
    webhook.status = 503
    with pytest.raises(CarteiraError, match="not sent by webhook: the server answered HTTP 503"):
        stages.send_alerts()
    assert (len(mailbox), unsent()) == (1, 1)
    webhook.status = 200
    stages.send_alerts()
    assert (len(webhook.received), len(mailbox), unsent()) == (1, 1, 0)


def test_an_unreachable_webhooks_address_is_not_told(home, caplog):
    home.root.mkdir()
    closed = f"http://127.0.0.1:{claim_port('127.0.0.1', 0)}/{receivers.WEBHOOK_SECRET}"
    home.settings.write_text(f'[alerts]\nwebhook_url = "{closed}"')
    queue(("drift", "IDIV drifts", "12 bp"))
    with pytest.raises(CarteiraError, match="cannot be reached") as failure:
        stages.send_alerts()
    assert receivers.WEBHOOK_SECRET not in str(failure.value) + caplog.text


def test_alerts_wait_until_there_is_a_channel():
    queue(("drift", "IDIV drifts", "12 bp"))
    stages.send_alerts()
    assert unsent() == 1


@pytest.mark.parametrize(
    ("dag", "task", "kind"),
    [("carteira_ingest", "ingest_quotes", "failure"), ("carteira_deadline", "check_results", "deadline")],
)
def test_failures_are_reported_while_the_warehouse_is_locked(webhook, mailbox, context, dag, task, kind):
    failed = SimpleNamespace(dag_id=dag, task_id=task, run_id="tonight")
    alerts.report_failure({"ti": failed, "exception": CarteiraError("no quotes")})
    assert [(sent["kind"], sent["body"]) for sent in webhook.received] == [(kind, "no quotes\nRun: tonight")]
    assert len(mailbox) == 1


def test_a_restored_folder_repeats_no_alert_that_was_sent_after_publishing(home, webhook, mailbox, monkeypatch):
    queue(("drift", "sent", ""))
    with open_context() as context:
        context.warehouse.publish()
    stages.send_alerts()
    restored = Home(home.root.parent / "restored")
    restore(back_up(home, home.root.parent).file, restored)
    monkeypatch.setenv("CARTEIRA_HOME", str(restored.root))
    queue(("drift", "new", ""))
    stages.send_alerts()
    assert [sent["subject"] for sent in webhook.received] == ["[carteira] sent", "[carteira] new"]
    assert unsent() == 0
