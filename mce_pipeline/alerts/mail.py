"""Alerts by email. The body is plain text, and no header holds anything from a submission."""

import logging
import smtplib
import ssl
from collections.abc import Mapping
from contextlib import closing, suppress
from datetime import datetime
from email.message import EmailMessage
from email.utils import getaddresses

from mce_pipeline.alerts.alert import Alert
from mce_pipeline.alerts.failures import DeliveryError, from_connection

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")

log = logging.getLogger("mce.alerts")


def send(settings: Mapping[str, str], alert: Alert, seconds: float) -> None:
    """Mails one alert, or raises DeliveryError."""
    if "MCE_ALERT_SMTP_HOST" not in settings:
        raise DeliveryError("MCE_ALERT_SMTP_HOST is not set", passing=False)
    if not alert.to and "MCE_ALERT_EMAIL_TO" not in settings:
        raise DeliveryError("MCE_ALERT_EMAIL_TO is not set", passing=False)
    try:
        message = _message(settings, alert)
        refused = _hand_over(settings, message, seconds)
    except smtplib.SMTPResponseException as error:
        raise DeliveryError(f"SMTP {error.smtp_code}", passing=error.smtp_code < 500) from None
    except smtplib.SMTPRecipientsRefused as error:
        # After a 421 the others were never tried, so everyone is owed it who was not refused for good.
        everyone = [address for _, address in getaddresses([message["To"]])]
        for_good = [address for address, (code, _) in error.recipients.items() if code >= 500]
        owed = [address for address in everyone if address not in for_good]
        if alert.to and not owed:  # mail for a dead address would pile up ahead of everyone else's
            log.error("The mail server refused the alert for %s", ", ".join(everyone))
            return
        raise DeliveryError("every recipient was refused", passing=False, owed_to=owed or None) from None
    except smtplib.SMTPNotSupportedError:
        reason = "the server lacks STARTTLS or AUTH; see MCE_ALERT_SMTP_SECURITY"
        raise DeliveryError(reason, passing=False) from None
    except OSError as error:
        raise from_connection(error) from None
    except (ValueError, OverflowError):
        raise DeliveryError("an address, the port or the password is not valid", passing=False) from None
    _raise_for_refused(refused)


def _raise_for_refused(refused: dict[str, int]) -> None:
    """Logs the recipients who were refused for good, and raises for those who are still owed the mail."""
    for_good = [address for address, code in refused.items() if code >= 500]
    owed = [address for address in refused if address not in for_good]
    if for_good:
        log.error("The mail server took the alert, but not for %s", ", ".join(for_good))
    if owed:
        # One full mailbox must not hold up the mails behind it, so this is not a passing fault.
        raise DeliveryError(f"SMTP {refused[owed[0]]} for {', '.join(owed)}", passing=False, owed_to=owed)


def _message(settings: Mapping[str, str], alert: Alert) -> EmailMessage:
    message = EmailMessage()
    message["Subject"] = alert.title
    message["From"] = settings.get("MCE_ALERT_EMAIL_FROM", "mce@localhost").strip()
    if alert.to:
        message["To"] = ", ".join(alert.to)
    else:
        message["To"] = settings["MCE_ALERT_EMAIL_TO"].replace(";", ",").strip()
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


def _hand_over(settings: Mapping[str, str], message: EmailMessage, seconds: float) -> dict[str, int]:
    """Gives the mail to the server. Returns the code of each refused recipient, if others were accepted."""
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
    return {address: code for address, (code, _) in refused.items()}
