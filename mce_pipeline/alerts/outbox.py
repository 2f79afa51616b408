"""Alerts wait as files, one folder a channel, until the channel has taken them."""

import json
import logging
import math
import os
import threading
import time
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import ValidationError

from mce_pipeline.alerts.alert import Alert
from mce_pipeline.alerts.channels import Send
from mce_pipeline.alerts.failures import DeliveryError
from mce_pipeline.alerts.participants import readdressed
from mce_pipeline.market.calendar import SINGAPORE

DEFAULT_TIME_LIMIT_S = 10.0
_FIRST_PAUSE_S = 0.25
_GRACE_S = 0.5
_NOT_BEFORE = "not_before"  # a file with the time until which the channel has asked to be left alone

log = logging.getLogger("mce.alerts")


@dataclass
class Delivery:
    sent: list[str] = field(default_factory=list)  # channels that took something
    waiting: list[str] = field(default_factory=list)  # channels that still have something to take
    duplicate: bool = False  # everything had been reported before
    reasons: dict[str, str] = field(default_factory=dict)

    def reason(self, channel: str) -> str:
        return self.reasons.get(channel, "no answer in time")

    def __str__(self) -> str:
        parts = []
        if self.duplicate:
            parts.append("Nothing new to report.")
        if self.sent:
            parts.append(f"Sent to {', '.join(self.sent)}.")
        parts += [f"Waiting for {name}: {self.reason(name)}." for name in self.waiting]
        return " ".join(parts) or "Nothing to send."


def write_durably(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".draft")
    with draft.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def enqueue(outbox: Path, alert: Alert, channel: str) -> None:
    """Leaves an alert for a channel, unless it is waiting there already."""
    folder = outbox / channel
    if not any(folder.glob(f"*_{alert.id}.json")):
        write_durably(folder / f"{time.time_ns()}_{alert.id}.json", _as_kept(alert))


def _as_kept(alert: Alert) -> str:
    """Returns the alert's JSON, with the fields that no channel is sent."""
    return json.dumps(dict(alert) | alert.model_dump(mode="json"))


def _keep_owed(path: Path, alert: Alert, error: DeliveryError) -> None:
    """Notes in a waiting alert's file why it was not taken, and who has had it."""
    owed = alert.model_copy(update={"fault": str(error), "taken_for": [*alert.taken_for, *error.taken_for]})
    if owed != alert:
        write_durably(path, _as_kept(owed))


def deliver(outbox: Path, channels: dict[str, Send], *, retry: bool, every: bool = False) -> Delivery:
    """Tries the channels side by side, and returns within the time limit whatever they do.

    `every` tries each refused alert, even when another has just been refused again for the same reason.
    """
    deadline = time.monotonic() + _time_limit()
    delivery = Delivery()
    folders = sorted({path.parent for path in outbox.glob("*/*.json")})
    threads = []
    for folder in folders:
        if folder.name in channels:
            courier = _Courier(folder, channels[folder.name], deadline, retry, every, delivery)
            thread = threading.Thread(target=courier.run, daemon=True)
            thread.start()
            threads.append(thread)
    for thread in threads:
        thread.join(max(deadline + _GRACE_S - time.monotonic(), 0))
    waiting = [folder.name for folder in folders if any(folder.glob("*.json"))]
    reasons = {name: "it is not configured here" for name in waiting if name not in channels}
    return Delivery(sorted(set(delivery.sent)), waiting, reasons=reasons | delivery.reasons)


def _time_limit() -> float:
    try:
        seconds = float(os.environ.get("MCE_ALERT_TIME_LIMIT_S") or DEFAULT_TIME_LIMIT_S)
    except ValueError:
        seconds = math.nan
    if 0 < seconds <= 3600:
        return seconds
    log.warning("MCE_ALERT_TIME_LIMIT_S must be above 0 and at most 3600; using %g", DEFAULT_TIME_LIMIT_S)
    return DEFAULT_TIME_LIMIT_S


@dataclass(frozen=True)
class _Courier:
    """Empties one channel's folder, and notes in `delivery` how that went."""

    folder: Path
    send: Send
    deadline: float
    retry: bool
    every: bool
    delivery: Delivery

    def run(self) -> None:
        try:
            with FileLock(self.folder / "sending.lock", timeout=self._time_left()):
                if self._waited():
                    self._empty_folder()
        except Timeout:
            self.delivery.reasons[self.folder.name] = "another process is sending"
        except Exception as error:  # a thread's traceback would be printed, and could quote a secret
            self.delivery.reasons[self.folder.name] = type(error).__name__

    def _time_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def _waited(self) -> bool:
        """Waits as the channel has asked, if there is time. Returns whether it may now be tried."""
        try:
            until = float((self.folder / _NOT_BEFORE).read_text())
        except (FileNotFoundError, ValueError):
            return True
        wait_s = max(until - time.time(), 0)
        can_wait = self.retry and wait_s < self._time_left()
        if wait_s and not can_wait:
            moment = datetime.fromtimestamp(until, SINGAPORE)
            self.delivery.reasons[self.folder.name] = (
                f"it asked us to wait until {moment:%H:%M:%S} Singapore time"
            )
            return False
        time.sleep(wait_s)
        (self.folder / _NOT_BEFORE).unlink()
        return True

    def _empty_folder(self) -> None:
        """Sends the alerts, oldest first. One that is refused stays, but does not hold up the rest."""
        refusals = set()
        for path in sorted(self.folder.glob("*.json")):
            if not self._time_left():
                return
            try:
                alert = Alert.model_validate_json(path.read_bytes())
                if alert.fault in refusals and not self.every:
                    continue  # or a dead address's mails would take all the time that there is
                self._send(readdressed(alert, self.folder.parents[1]))
            except ValidationError:
                self.delivery.reasons[self.folder.name] = f"{path.name} is damaged"
            except DeliveryError as error:
                self.delivery.reasons[self.folder.name] = str(error)
                _keep_owed(path, alert, error)
                if error.passing:
                    return
                refusals.add(str(error))
            else:
                path.unlink()
                self.delivery.sent.append(self.folder.name)

    def _send(self, alert: Alert) -> None:
        """Sends one alert. After a passing fault it tries again, with longer and longer pauses."""
        pause = _FIRST_PAUSE_S
        while True:
            try:
                return self.send(alert, max(self._time_left(), _FIRST_PAUSE_S))
            except DeliveryError as error:
                if error.wait_s:
                    write_durably(self.folder / _NOT_BEFORE, str(time.time() + error.wait_s))
                pause = max(pause, error.wait_s)
                if not (self.retry and error.passing and pause < self._time_left()):
                    raise
            time.sleep(pause)
            pause *= 2
