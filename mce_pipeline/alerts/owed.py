"""The alerts that a channel has not taken, for the status to show."""

import time
from datetime import date
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

_UNDER_WAY_S = 60  # whoever raised an alert is still sending it


class OwedAlert(NamedTuple):
    day: date | None  # None: its file is damaged
    channel: str
    reason: str


def owed_alerts(store: Path) -> list[OwedAlert]:
    """Lists what waits in the outbox, but for the alerts that have only just been raised."""
    owed = []
    for path in sorted((store / "alerts" / "outbox").glob("*/*.json")):
        from mce_pipeline.alerts.alert import Alert  # slow to import, and the outbox is mostly empty

        channel = path.parent.name
        try:
            age_s = time.time() - path.stat().st_mtime
            alert = Alert.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            continue  # it has just been sent
        except ValidationError:
            owed.append(OwedAlert(None, channel, f"{path.name} is damaged"))
            continue
        if alert.fault or age_s > _UNDER_WAY_S:
            day = date.fromisoformat(alert.trading_date)
            owed.append(OwedAlert(day, channel, alert.fault or "it has not been taken yet"))
    return owed
