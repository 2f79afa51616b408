"""Alerts over HTTP: plain JSON, and the forms that Slack and Teams take."""

import html
import json
from collections.abc import Callable
from typing import Any

from mce_pipeline.alerts.alert import Alert
from mce_pipeline.alerts.web import Check, request

# Slack takes 50 blocks of 3,000 characters, and Teams 28 kB in all.
_CHAT_ITEMS = 22
_CHAT_LINE = 700
_TEAMS_BYTES = 27_000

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


def post(url: str, body: Callable[[Alert], Body], check: Check | None, alert: Alert, seconds: float) -> None:
    headers = {"Content-Type": "application/json; charset=utf-8", "Idempotency-Key": alert.id}
    request(url, check, seconds, _encoded(body(alert)), headers)
