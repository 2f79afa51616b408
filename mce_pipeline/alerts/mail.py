"""Alerts by email. The body is plain text, and no header holds anything from a submission."""

import re
import smtplib
import ssl
from collections.abc import Mapping
from contextlib import closing, suppress
from datetime import datetime
from email.headerregistry import Address
from email.message import EmailMessage

from mce_pipeline.alerts.alert import Alert
from mce_pipeline.alerts.failures import DeliveryError, from_connection

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")
_ENHANCED_STATUS = re.compile(rb"[45]\.\d{1,3}\.\d{1,3}\b")  # RFC 3463
_CLOSING = 421  # the server is going down, so the recipients after this one were never tried

Refusals = dict[str, tuple[int, bytes]]  # by address, the server's code and text


def send(settings: Mapping[str, str], alert: Alert, seconds: float) -> None:
    """Mails one alert to those who have not had it. Raises DeliveryError unless it is taken for them all."""
    if "MCE_ALERT_SMTP_HOST" not in settings:
        raise DeliveryError("MCE_ALERT_SMTP_HOST is not set", passing=False)
    try:
        recipients = [each for each in _recipients(settings, alert) if each.addr_spec not in alert.taken_for]
        if not recipients:
            return  # the address that refused it has been taken off the list
        refused = _hand_over(settings, _message(settings, alert, recipients), seconds)
    except smtplib.SMTPResponseException as error:
        reason = _describe_reply(error.smtp_code, error.smtp_error)
        raise DeliveryError(reason, passing=error.smtp_code < 500) from None
    except smtplib.SMTPRecipientsRefused as error:
        raise _from_refusals(error.recipients, taken_for=[]) from None
    except smtplib.SMTPNotSupportedError:
        reason = "the server lacks STARTTLS, AUTH or SMTPUTF8; see MCE_ALERT_SMTP_SECURITY and the addresses"
        raise DeliveryError(reason, passing=False) from None
    except OSError as error:
        raise from_connection(error) from None
    except (ValueError, OverflowError):
        raise DeliveryError("an address, the port or the password is not valid", passing=False) from None
    if refused:
        raise _from_refusals(
            refused, [each.addr_spec for each in recipients if each.addr_spec not in refused]
        )


def _recipients(settings: Mapping[str, str], alert: Alert) -> list[Address]:
    listed = ", ".join(alert.to) if alert.to else settings.get("MCE_ALERT_EMAIL_TO", "").replace(";", ",")
    parsed = EmailMessage()
    parsed["To"] = listed.strip()
    if not parsed["To"].addresses:
        raise DeliveryError("MCE_ALERT_EMAIL_TO is not set", passing=False)
    return list(parsed["To"].addresses)


def _from_refusals(refused: Refusals, taken_for: list[str]) -> DeliveryError:
    """One full or dead mailbox must not hold up the mails behind it, so it is not a passing fault."""
    reasons = [f"{_describe_reply(code, text)} for {address}" for address, (code, text) in refused.items()]
    is_closing = any(code == _CLOSING for code, _ in refused.values())
    return DeliveryError(", ".join(reasons), passing=is_closing, taken_for=taken_for)


def _describe_reply(code: int, text: bytes | str) -> str:
    """Gives a reply's codes. Its words are left out, since they may quote a password."""
    enhanced = _ENHANCED_STATUS.match(text) if isinstance(text, bytes) else None
    return f"SMTP {code} {enhanced[0].decode()}" if enhanced else f"SMTP {code}"


def _message(settings: Mapping[str, str], alert: Alert, recipients: list[Address]) -> EmailMessage:
    message = EmailMessage()
    message["Subject"] = alert.title
    message["From"] = settings.get("MCE_ALERT_EMAIL_FROM", "mce@localhost").strip()
    message["To"] = recipients
    message["Date"] = datetime.fromisoformat(alert.raised_at)
    message["Message-ID"] = f"<{alert.id}@mce.invalid>"
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(alert.as_text(), cte="quoted-printable")
    return message


def _security(settings: Mapping[str, str], host: str, port: int) -> str:
    if port == _PORTS["tls"]:
        usual = "tls"
    elif host in _THIS_MACHINE:
        usual = "none"
    else:
        usual = "starttls"
    security = settings.get("MCE_ALERT_SMTP_SECURITY", usual).strip().lower()
    if security not in _PORTS:
        raise DeliveryError(f"MCE_ALERT_SMTP_SECURITY must be one of {', '.join(_PORTS)}", passing=False)
    return security


def _hand_over(settings: Mapping[str, str], message: EmailMessage, seconds: float) -> Refusals:
    """Gives the mail to the server. Returns the recipients that it refused, if it accepted others."""
    host = settings["MCE_ALERT_SMTP_HOST"].strip()
    port = int(settings.get("MCE_ALERT_SMTP_PORT", 0))
    security = _security(settings, host, port)
    port = port or _PORTS[security]
    server: smtplib.SMTP
    if security == "tls":
        server = smtplib.SMTP_SSL(host, port, timeout=seconds, context=ssl.create_default_context())
    else:
        server = smtplib.SMTP(host, port, timeout=seconds)
    with closing(server):
        if security == "starttls":
            server.starttls(context=ssl.create_default_context())
        if "MCE_ALERT_SMTP_USER" in settings:
            server.login(settings["MCE_ALERT_SMTP_USER"], settings.get("MCE_ALERT_SMTP_PASSWORD", ""))
        refused = server.send_message(message)
        with suppress(OSError):  # it has been accepted, so a bad goodbye must not send it again
            server.quit()
    return refused
