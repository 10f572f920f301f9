"""A webhook and a mail server on loopback, which keep what they are sent."""

import email
import email.policy
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

from aiosmtpd.controller import Controller

from carteira.orchestration.launcher import claim_port

WEBHOOK_SECRET = "s3cret-token"


class _Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        payload = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.server.status == 200:
            self.server.received.append(payload)
        self.send_response(self.server.status)
        self.end_headers()

    def do_GET(self):
        self.server.pings.append(self.path)
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *arguments):
        pass


@contextmanager
def webhook():
    """Yields a server with `url`, the posts `received`, the paths of `pings`, and a `status` that can be changed."""
    with HTTPServer(("127.0.0.1", 0), _Webhook) as server:
        server.received, server.status = [], 200
        server.pings = []
        server.url = f"http://127.0.0.1:{server.server_port}/{WEBHOOK_SECRET}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


class _Mailbox(list):
    async def handle_DATA(self, server, session, envelope):
        self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@contextmanager
def mailbox(monkeypatch):
    """Yields the messages received, and makes this server Airflow's SMTP connection."""
    messages, port = _Mailbox(), claim_port("127.0.0.1", 0)
    extra = {"disable_ssl": True, "disable_tls": True, "from_email": "carteira@example.com"}
    connection = {"conn_type": "smtp", "host": "127.0.0.1", "port": port, "extra": extra}
    monkeypatch.setenv("AIRFLOW_CONN_SMTP_DEFAULT", json.dumps(connection))
    server = Controller(messages, hostname="127.0.0.1", port=port, server_hostname="localhost")
    server.start()
    try:
        yield messages
    finally:
        server.stop()
