"""The store: where everything is in it, and which revisions it holds."""

import json
import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from mce_pipeline.errors import MceError
from mce_pipeline.market.calendar import days_between
from mce_pipeline.store.files import names_in, replace_file, sync
from mce_pipeline.store.labels import LABEL, SETTLEMENT, checked_label
from mce_pipeline.store.manifest import FORMAT_VERSION, read_versioned
from mce_pipeline.store.revision import Revision

PAGES_URL = "/store/"  # where `mce ui` serves reports/ and data_docs/
_MARKER = "store.json"
_DAY = re.compile(r"\d{4}-\d\d-\d\d")


@dataclass(frozen=True)
class Store:
    root: Path

    @classmethod
    def open(cls, root: Path) -> "Store":
        if not (root / _MARKER).exists():
            raise MceError(f"There is no store at {root}. `mce run` makes one; --store names another.")
        read_versioned(root / _MARKER)
        return cls(root.resolve())

    @classmethod
    def create(cls, root: Path) -> "Store":
        """Opens the store, making it first if it is not there."""
        if not (root / _MARKER).exists():
            _write_marker(root)
        return cls.open(root)

    def raise_format(self) -> None:
        """Marks the store as in today's format, which shuts out a release that would misread it."""
        if read_versioned(self.root / _MARKER)["format_version"] < FORMAT_VERSION:
            _write_marker(self.root)

    @property
    def dagster_home(self) -> Path:
        return self.root / "dagster"

    @property
    def unrecorded(self) -> Path:
        """The folder that names each day published without Dagster, until the UI shows that day."""
        return self.dagster_home / "unrecorded"

    @property
    def pending_repricing(self) -> Path:
        return self.root / "errands"  # its name in store format 1

    def day_folder(self, day: date, label: str) -> Path:
        return self.root / "revisions" / checked_label(label) / day.isoformat()

    def revision_folder(self, day: date, label: str, number: int) -> Path:
        return self.day_folder(day, label) / f"{number:04}"

    def work_folder(self, day: date, label: str) -> Path:
        return self.root / "work" / label / day.isoformat()

    def report_path(self, day: date, label: str = SETTLEMENT) -> Path:
        return self.root / "reports" / label / f"{day}.html"

    def data_docs_folder(self, day: date, label: str = SETTLEMENT) -> Path:
        return self.root / "data_docs" / label / day.isoformat()

    def labels(self) -> list[str]:
        return [name for name in names_in(self.root / "revisions") if LABEL.fullmatch(name)]

    def day_folders(self, label: str) -> list[date]:
        """Lists the days that have a folder. Quicker than `days`, but a crash may have left one empty."""
        names = names_in(self.root / "revisions" / checked_label(label))
        return [date.fromisoformat(name) for name in names if _DAY.fullmatch(name)]

    def days(self, label: str = SETTLEMENT) -> list[date]:
        return [day for day in self.day_folders(label) if self.revisions(day, label)]

    def revisions(self, day: date, label: str = SETTLEMENT) -> list[Revision]:
        """Lists the day's revisions, oldest first."""
        names = names_in(self.day_folder(day, label))
        numbers = sorted(int(name) for name in names if name.isdecimal())
        return [self.revision(day, label, number) for number in numbers]

    def revision(self, day: date, label: str, number: int) -> Revision:
        """Returns the revision of that number, without looking whether it exists."""
        return Revision(self.revision_folder(day, label, number), self, day, label, number)

    def current(self, day: date, label: str = SETTLEMENT) -> Revision | None:
        revisions = self.revisions(day, label)
        return revisions[-1] if revisions else None

    def find(self, day: date, label: str | None = None, number: int | None = None) -> Revision:
        """Returns the current or the numbered revision.

        With no label it looks under the day's only label, or under settlement if the day has several.
        """
        labels = [name for name in self.labels() if self.revisions(day, name)]
        if not label:
            label = labels[0] if len(labels) == 1 else SETTLEMENT
        revisions = self.revisions(day, label)
        if not revisions:
            hint = f" With --label it has {', '.join(labels)}." if labels else self._describe_span(label)
            raise MceError(f"The store {self.root} has no {label} revision of {day}.{hint}")
        if number is None:
            return revisions[-1]
        for revision in revisions:
            if revision.number == number:
                return revision
        raise MceError(f"{day} has no {label} revision {number}; its latest is {revisions[-1].number}.")

    def find_range(self, first: date, last: date, label: str) -> list[Revision]:
        """Returns the current revision of every day. A day that has none is an error."""
        return [self.find(day, label) for day in days_between(first, last)]

    def _describe_span(self, label: str) -> str:
        days = self.days(label)
        return f" It holds {len(days)} days, from {days[0]} to {days[-1]}." if days else ""


def _write_marker(root: Path) -> None:
    replace_file(root / _MARKER, json.dumps({"format_version": FORMAT_VERSION}).encode())
    sync(root)
