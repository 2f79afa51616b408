"""Alerts about files for today and later days: a fault once as it arrives, and once when it is mended."""

from collections.abc import Collection, Sequence
from datetime import date, datetime, timedelta
from pathlib import Path

from pydantic import BaseModel, ValidationError

from mce_pipeline.alerts.alert import Item
from mce_pipeline.alerts.channels import configured_channels
from mce_pipeline.alerts.compose import by_fingerprint, compose, digest, finding_item
from mce_pipeline.alerts.journal import record
from mce_pipeline.alerts.outbox import write_durably
from mce_pipeline.market.calendar import SINGAPORE, period_start
from mce_pipeline.market.findings import Finding, format_periods

# The message names periods, and so changes when the day's demand comes.
_PASSING = ("row", "used_instead", "message", "gate_closes_at", "open_period")


class CheckedDay(BaseModel):
    files: dict[str, str] = {}  # SHA-256 by name, as last checked
    faults: dict[str, Item] = {}  # by fingerprint


class Arrivals(BaseModel):
    """What has been checked and said. Only the holder of the arrivals' lock may change it."""

    alerts: int = 0
    days: dict[date, CheckedDay] = {}

    @classmethod
    def recall(cls, store: Path, today: date) -> "Arrivals":
        try:
            known = cls.model_validate_json(_path(store).read_bytes())
        except (FileNotFoundError, ValidationError):
            return cls()
        return cls(alerts=known.alerts, days={day: each for day, each in known.days.items() if day >= today})

    def update(
        self, store: Path, day: date, files: dict[str, str], found: list[Item], in_doubt: Collection[str]
    ) -> bool:
        """Whether there was anything to say. Faults of the files `in_doubt` stay as they were."""
        before = self.days.get(day, CheckedDay()).faults
        faults = {key: item for key, item in before.items() if item.details.get("file") in in_doubt}
        faults |= by_fingerprint([i for i in found if i.details.get("file") not in in_doubt], _PASSING)
        # A fault in a standing file shows on every day, and is told for the first.
        elsewhere = {key for other, each in self.days.items() if other != day for key in each.faults}
        fresh = {key: item for key, item in faults.items() if key not in before and key not in elsewhere}
        gone = {key: item for key, item in before.items() if key not in faults and key not in elsewhere}
        if due := bool(fresh or gone):
            self.alerts += 1
            name = f"{day}-arrival-{self.alerts}-{digest(f'{sorted(fresh)}{sorted(gone)}')}"
            items = [*fresh.values(), *map(_mended, gone.values())]
            alert = compose(
                name, "arrival" if fresh else "mended", day, None, items, len(faults) - len(fresh)
            )
            record(store / "alerts", store / "alerts" / "outbox", alert, configured_channels())
        # Written last: a crash before this repeats an alert under the same id, and never loses one.
        self.days[day] = CheckedDay(files=files, faults=faults)
        write_durably(_path(store), self.model_dump_json())
        return due


def arrival_item(
    finding: Finding, day: date, periods: Sequence[int], gate_closure_min: float, now: datetime
) -> Item:
    """`periods` are those that the fault touches."""
    ahead = timedelta(minutes=gate_closure_min)
    gates = {p: period_start(day, p).replace(tzinfo=SINGAPORE) - ahead for p in sorted(periods)}
    closed = [period for period, gate in gates.items() if gate <= now]
    first = next((period for period in gates if period not in closed), None)
    item = finding_item(finding)
    sentences = [
        item.text,
        *(["Unless it is mended, it will block the day."] if item.kind == "error" else []),
    ]
    if closed:
        sentences.append(f"The gate has closed for {format_periods(closed)}.")
    if first is not None:
        sentences.append(f"The gate for period {first} closes at {gates[first]:%H:%M on %Y-%m-%d}.")
    gate = {"gate_closes_at": gates[first].isoformat() if first else None, "open_period": first}
    return item.model_copy(update={"text": " ".join(sentences), "details": item.details | gate})


def _mended(fault: Item) -> Item:
    details = {name: value for name, value in fault.details.items() if name not in _PASSING}
    where = [
        details.get("facility"),
        details.get("file"),
        details.get("period") and f"period {details['period']}",
    ]
    what = (
        f"{', '.join(filter(None, where))} [{details['rule']}]"
        if details
        else "the files can be checked again"
    )
    return Item(kind="mended", participant=fault.participant, text=f"Mended: {what}.", details=details)


def _path(store: Path) -> Path:
    return store / "alerts" / "arrivals.json"
