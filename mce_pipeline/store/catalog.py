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
            _mark(root)
        return cls.open(root)

    def raise_format(self) -> None:
        """Comes before writing what an earlier release would misread or overwrite, to shut that one out."""
        if read_versioned(self.root / _MARKER)["format_version"] < FORMAT_VERSION:
            _mark(self.root)

    @property
    def dagster_home(self) -> Path:
        return self.root / "dagster"

    @property
    def unrecorded(self) -> Path:
        """An empty file for each settlement day that was published without Dagster, until the UI shows it."""
        return self.dagster_home / "unrecorded"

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
        """Quicker than `days`, but a crash may have left one of these with no revision."""
        names = names_in(self.root / "revisions" / checked_label(label))
        return [date.fromisoformat(name) for name in names if _DAY.fullmatch(name)]

    def days(self, label: str = SETTLEMENT) -> list[date]:
        return [day for day in self.day_folders(label) if self.revisions(day, label)]

    def revisions(self, day: date, label: str = SETTLEMENT) -> list[Revision]:
        """Oldest first."""
        numbers = sorted(int(name) for name in names_in(self.day_folder(day, label)) if name.isdecimal())
        return [self.revision(day, label, number) for number in numbers]

    def revision(self, day: date, label: str, number: int) -> Revision:
        """Returns the revision of that number, without looking whether it exists."""
        return Revision(self.revision_folder(day, label, number), self, day, label, number)

    def current(self, day: date, label: str = SETTLEMENT) -> Revision | None:
        revisions = self.revisions(day, label)
        return revisions[-1] if revisions else None

    def find(self, day: date, label: str | None = None, number: int | None = None) -> Revision:
        """The current or the numbered revision. With no label: settlement, else the day's only label."""
        held = [name for name in self.labels() if self.revisions(day, name)]
        label = label or (held[0] if len(held) == 1 else SETTLEMENT)
        revisions = self.revisions(day, label)
        if not revisions:
            hint = f" With --label it has {', '.join(held)}." if held else self._span(label)
            raise MceError(f"The store {self.root} has no {label} revision of {day}.{hint}")
        if number is None:
            return revisions[-1]
        for revision in revisions:
            if revision.number == number:
                return revision
        raise MceError(f"{day} has no {label} revision {number}; its latest is {revisions[-1].number}.")

    def find_range(self, first: date, last: date, label: str) -> list[Revision]:
        """The current revision of every day, with none left out quietly."""
        return [self.find(day, label) for day in days_between(first, last)]

    def _span(self, label: str) -> str:
        days = self.days(label)
        return f" It holds {len(days)} days, from {days[0]} to {days[-1]}." if days else ""


def _mark(root: Path) -> None:
    replace_file(root / _MARKER, json.dumps({"format_version": FORMAT_VERSION}).encode())
    sync(root)
