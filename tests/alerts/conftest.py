"""Real HTTP and SMTP servers on loopback."""

import email.policy
import os
import socket

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.web_server import web_server

PASSWORD = "s3cret-password"


class Mailbox:
    def __init__(self):
        self.received, self.recipients, self.refusals = [], [], {}
        self.asked_for = []

    async def handle_MAIL(self, server, session, envelope, address, options):
        envelope.mail_from = address
        return self.refusals.get("MAIL", "250 OK")

    async def handle_RCPT(self, server, session, envelope, address, options):
        self.asked_for.append(address)
        if address not in self.refusals:
            envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        if "DATA" in self.refusals:
            return self.refusals["DATA"]
        self.received.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        self.recipients += envelope.rcpt_tos
        return "250 OK"


@pytest.fixture(autouse=True)
def no_other_channel(monkeypatch):
    for name in [name for name in os.environ if name.startswith("MCE_ALERT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def web(monkeypatch):
    with web_server() as server:
        monkeypatch.setenv("MCE_ALERT_WEBHOOK_URL", f"{server.url}/s3cret-token")
        yield server


@pytest.fixture
def mail(monkeypatch):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]

    def check(server, session, envelope, mechanism, login):
        return AuthResult(success=login.password == PASSWORD.encode(), handled=False)

    mailbox = Mailbox()
    controller = Controller(
        mailbox, "127.0.0.1", port, ready_timeout=60, authenticator=check, auth_require_tls=False
    )
    controller.start()
    settings = {"SMTP_HOST": "127.0.0.1", "SMTP_PORT": port, "SMTP_USER": "mce", "SMTP_PASSWORD": PASSWORD}
    for name, value in {**settings, "EMAIL_TO": "desk@example.org; duty@example.org"}.items():
        monkeypatch.setenv(f"MCE_ALERT_{name}", str(value))
    yield mailbox
    controller.stop()
