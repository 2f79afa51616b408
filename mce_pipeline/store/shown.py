"""What a file that stays on show, such as a day's report, last said of its day's state."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from mce_pipeline.store.files import names_in, replace_file


@dataclass(frozen=True)
class Shown:
    """A folder with a note for each day of which something was said. Most days have none."""

    folder: Path

    def days(self) -> set[date]:
        return {date.fromisoformat(name) for name in names_in(self.folder) if not name.startswith(".")}

    def said(self, day: date) -> str:
        try:
            return (self.folder / str(day)).read_bytes().decode()
        except FileNotFoundError:
            return ""

    def note(self, day: date, said: str) -> None:
        if said == self.said(day):
            return
        if said:
            replace_file(self.folder / str(day), said.encode())
        else:
            (self.folder / str(day)).unlink(missing_ok=True)
