"""An SMTP server on loopback that demands encryption and a password. It saves attachments and prints subjects."""

import email
import email.policy
import ssl
import sys
import threading
from pathlib import Path
from typing import Any

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import SMTP, AuthResult, Envelope, LoginPassword, Session


class Mailbox:
    async def handle_DATA(self, _server: SMTP, session: Session, envelope: Envelope) -> str:
        if session.host_name != "lab.example":
            return f"550 you greeted as {session.host_name}"
        message = email.message_from_bytes(envelope.original_content or b"", policy=email.policy.default)
        for part in message.iter_attachments():
            Path(Path(part.get_filename("unnamed")).name).write_bytes(part.get_content())
        print(message["Subject"], flush=True)
        return "250 OK"


def authenticate(_server: SMTP, _session: Session, _envelope: Envelope, _way: str, given: LoginPassword) -> AuthResult:
    return AuthResult(success=(given.login, given.password) == (b"rigs", b"right"), handled=False)


security, port = sys.argv[1:]
context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
context.load_cert_chain("server.pem", "server.key")
# aiosmtpd does not count a connection as encrypted if it was so from the start.
ways: dict[str, dict[str, Any]] = {
    "starttls": {"tls_context": context, "require_starttls": True},
    "tls": {"ssl_context": context, "auth_require_tls": False},
}
Controller(Mailbox(), "127.0.0.1", int(port), authenticator=authenticate, auth_required=True, **ways[security]).start()
print("ready", flush=True)
threading.Event().wait()
