"""One look at a market folder, for many days."""

from datetime import date
from pathlib import Path

from mce_pipeline.intake import folder

DEEPEST = 4


class Listing:
    def __init__(self, market: Path) -> None:
        self.market = market

    def shared_files(self) -> list[Path]:
        """Those in standing folders and in history/."""
        return [*sorted((self.market / "standing").rglob("*")), *folder.history_files(self.market)]

    def misplaced_files(self, day: date) -> list[Path]:
        return folder.misplaced_files(self.market, day)

    def files_for_day(self, day: date) -> list[Path]:
        return folder.files_for_day(self.market, day)
