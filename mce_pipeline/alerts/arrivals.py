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

# Details that may change while the fault stays the same. The message names periods, and so changes when
# the day's demand comes.
_CHANGEABLE = ("row", "used_instead", "message", "gate_closes_at", "open_period")


class CheckedDay(BaseModel):
    files: dict[str, str] = {}  # SHA-256 by name, as last checked
    faults: dict[str, Item] = {}  # by fingerprint


class Arrivals(BaseModel):
    """What has been checked and said. Only the holder of the arrivals' lock may change it."""

    alerts: int = 0
    days: dict[date, CheckedDay] = {}

    @classmethod
    def recall(cls, store: Path, today: date) -> "Arrivals":
        """Reads what the store remembers of today and later days."""
        try:
            known = cls.model_validate_json(_path(store).read_bytes())
        except (FileNotFoundError, ValidationError):
            return cls()
        days = {day: checked for day, checked in known.days.items() if day >= today}
        return cls(alerts=known.alerts, days=days)

    def update(
        self, store: Path, day: date, files: dict[str, str], found: list[Item], in_doubt: Collection[str]
    ) -> bool:
        """Alerts on the day's new and mended faults, and returns whether there were any.

        Faults of the files `in_doubt` stay as they were.
        """
        before = self.days.get(day, CheckedDay()).faults
        faults = {key: item for key, item in before.items() if item.details.get("file") in in_doubt}
        certain = [item for item in found if item.details.get("file") not in in_doubt]
        faults |= by_fingerprint(certain, _CHANGEABLE)
        # A fault in a standing file shows on every day, and is told for the first.
        elsewhere = self._faults_of_other_days(day)
        fresh = {key: item for key, item in faults.items() if key not in before and key not in elsewhere}
        gone = {key: item for key, item in before.items() if key not in faults and key not in elsewhere}
        due = bool(fresh or gone)
        if due:
            self.alerts += 1
            contents = digest(f"{sorted(fresh)}{sorted(gone)}")
            alert = compose(
                name=f"{day}-arrival-{self.alerts}-{contents}",
                kind="arrival" if fresh else "mended",
                day=day,
                revision=None,
                items=[*fresh.values(), *map(_mended, gone.values())],
                reported_before=len(faults) - len(fresh),
            )
            record(store / "alerts", store / "alerts" / "outbox", alert, configured_channels())
        # Written last: a crash before this repeats an alert under the same id, and never loses one.
        self.days[day] = CheckedDay(files=files, faults=faults)
        write_durably(_path(store), self.model_dump_json())
        return due

    def seen_on_another_day(self, day: date, file: str, sha256: str | None) -> bool:
        others = (checked for other, checked in self.days.items() if other != day)
        return sha256 is not None and any(checked.files.get(file) == sha256 for checked in others)

    def _faults_of_other_days(self, day: date) -> set[str]:
        fingerprints: set[str] = set()
        for other, checked in self.days.items():
            if other != day:
                fingerprints.update(checked.faults)
        return fingerprints


def arrival_item(
    finding: Finding, day: date, periods: Sequence[int], gate_closure_min: float, now: datetime
) -> Item:
    """Describes a fault, and when the gate closes for the `periods` that it touches."""
    ahead = timedelta(minutes=gate_closure_min)
    gates = {p: period_start(day, p).replace(tzinfo=SINGAPORE) - ahead for p in sorted(periods)}
    closed = [period for period, gate in gates.items() if gate <= now]
    first_open = next((period for period in gates if period not in closed), None)
    item = finding_item(finding)
    sentences = [item.text]
    if item.kind == "error":
        sentences.append("Unless it is mended, it will block the day.")
    if closed:
        sentences.append(f"The gate has closed for {format_periods(closed)}.")
    closes_at = None
    if first_open is not None:
        sentences.append(f"The gate for period {first_open} closes at {gates[first_open]:%H:%M on %Y-%m-%d}.")
        closes_at = gates[first_open].isoformat()
    details = item.details | {"gate_closes_at": closes_at, "open_period": first_open}
    return item.model_copy(update={"text": " ".join(sentences), "details": details})


def _mended(fault: Item) -> Item:
    details = {name: value for name, value in fault.details.items() if name not in _CHANGEABLE}
    if details:
        where = [details[name] for name in ("facility", "file") if details.get(name)]
        if details.get("period"):
            where.append(f"period {details['period']}")
        what = f"{', '.join(where)} [{details['rule']}]"
    else:
        what = "the files can be checked again"
    return Item(kind="mended", participant=fault.participant, text=f"Mended: {what}.", details=details)


def _path(store: Path) -> Path:
    return store / "alerts" / "arrivals.json"
