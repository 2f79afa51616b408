"""Keeping an alert: in the outbox of every channel, in the store's journal, and in the log."""

import json
import logging
from pathlib import Path

from mce_pipeline.alerts.alert import Alert
from mce_pipeline.alerts.channels import PARTICIPANTS, Send
from mce_pipeline.alerts.outbox import enqueue
from mce_pipeline.alerts.participants import address_book, own_copies

log = logging.getLogger("mce.alerts")


def record(folder: Path, outbox: Path, alert: Alert, channels: dict[str, Send]) -> None:
    for channel in channels:
        if channel == PARTICIPANTS:
            for copy in own_copies(alert, address_book(folder)):
                enqueue(outbox, copy, channel)
        else:
            enqueue(outbox, alert, channel)
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "alerts.jsonl").open("a", encoding="utf-8") as journal:
        journal.write(json.dumps(alert.model_dump(mode="json")) + "\n")
    level = logging.INFO if channels else logging.WARNING  # with no channel, the log is all that there is
    log.log(level, "%s", alert.as_text(most_items=20).rstrip())
