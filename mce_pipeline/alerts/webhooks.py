"""Alerts over HTTP: plain JSON, and the forms that Slack and Teams take."""

import html
import http.client
import json
import urllib.error
import urllib.request
from collections.abc import Callable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any

from mce_pipeline.alerts.alert import Alert
from mce_pipeline.alerts.failures import DeliveryError, from_connection

# Slack takes 50 blocks of 3,000 characters, and Teams 28 kB in all.
_CHAT_ITEMS = 22
_CHAT_LINE = 700
_TEAMS_BYTES = 27_000
_LONGEST_WAIT_S = 24 * 3600

Body = dict[str, Any]


def plain_body(alert: Alert) -> Body:
    return alert.model_dump(mode="json")


def slack_body(alert: Alert) -> Body:
    """Lays an alert out as Slack's blocks.

    In plain_text, with <, > and & escaped, a name can be neither a link nor a mention.
    """

    def block(kind: str, text: str, longest: int) -> Body:
        escaped = html.escape(text, quote=False)
        return {"type": kind, "text": {"type": "plain_text", "text": escaped[:longest], "emoji": False}}

    blocks = [block("section", alert.title, 3000)]
    for section in alert.sections(_CHAT_ITEMS, _CHAT_LINE):
        blocks.append(block("header", section.heading, 150))
        blocks += [block("section", line, 3000) for line in section.lines]
    return {"text": alert.title, "blocks": blocks}


def teams_body(alert: Alert) -> Body:
    """Returns the fullest card that Teams takes. Its limit is in bytes, and a character may take four."""
    cards = (_teams_card(alert, items) for items in range(_CHAT_ITEMS, -1, -1))
    return next(card for card in cards if len(_encoded(card)) <= _TEAMS_BYTES)


def _encoded(body: Body) -> bytes:
    return json.dumps(body, ensure_ascii=False).encode()


def _teams_card(alert: Alert, most_items: int) -> Body:
    """Lays an alert out as an Adaptive Card. A TextRun, unlike a TextBlock, does not read Markdown."""

    def block(text: str, weight: str) -> Body:
        return {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": text, "weight": weight}]}

    blocks = [block(alert.title, "Bolder")]
    for section in alert.sections(most_items, _CHAT_LINE):
        blocks.append(block(section.heading, "Bolder"))
        blocks += [block(line, "Default") for line in section.lines]
    card = {"type": "AdaptiveCard", "version": "1.4", "body": blocks}
    return {
        "type": "message",
        "attachments": [{"contentType": "application/vnd.microsoft.card.adaptive", "content": card}],
    }


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Refuses redirects. A redirected POST arrives as a GET with no body, and would count as delivered."""

    def redirect_request(self, *args: object, **kwargs: object) -> None:
        return None


def post(url: str, body: Callable[[Alert], Body], alert: Alert, seconds: float) -> None:
    if not url.lower().startswith(("https://", "http://")):
        raise DeliveryError("its URL must start with https:// or http://", passing=False)
    headers = {
        "Content-Type": "application/json; charset=utf-8",
        "User-Agent": "mce",
        "Idempotency-Key": alert.id,
    }
    data = _encoded(body(alert))
    try:
        request = urllib.request.Request(url, data, headers)
        urllib.request.build_opener(_NoRedirects).open(request, timeout=seconds).close()
    except urllib.error.HTTPError as error:
        error.close()
        passing = error.code >= 500 or error.code in (408, 429)
        wait_s = _asked_wait_s(error.headers.get("Retry-After", "").strip()) if passing else 0
        raise DeliveryError(f"HTTP {error.code}", passing=passing, wait_s=wait_s) from None
    except urllib.error.URLError as error:
        raise from_connection(error.reason) from None
    except (ValueError, http.client.InvalidURL):
        raise DeliveryError("its URL is not valid", passing=False) from None
    except (OSError, http.client.HTTPException) as error:
        raise from_connection(error) from None


def _asked_wait_s(retry_after: str) -> float:
    """Reads a Retry-After header, which is a number of seconds or a date."""
    try:
        if retry_after.isdecimal():
            return min(int(retry_after), _LONGEST_WAIT_S)
        until = parsedate_to_datetime(retry_after)
        wait = until.replace(tzinfo=until.tzinfo or UTC) - datetime.now(UTC)
    except (ValueError, OverflowError):
        return 0
    return min(max(wait.total_seconds(), 0), _LONGEST_WAIT_S)
