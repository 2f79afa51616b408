"""Opens each of a day's files once, and holds a participant's own folder to its limits."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mce_pipeline.errors import describe_error
from mce_pipeline.intake.files import listed
from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.formats.files import open_grids
from mce_pipeline.intake.reading.grid import Grid
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.market.senders import dated_folder_of, is_in_own_folder
from mce_pipeline.market.tables import TABLES

Content = Callable[[], bytes]  # raises FileFaultError


@contextmanager
def as_file_fault() -> Iterator[None]:
    """Turns any failure on a file into a fault of that file, so that a participant's cannot stop the day."""
    try:
        yield
    except FileFaultError:
        raise
    except Exception as error:
        message = f"It could not be read ({describe_error(error)}). Save it afresh as CSV or xlsx"
        raise FileFaultError("unreadable_file", message) from error


class OpenFiles:
    def __init__(self) -> None:
        self._any_table = Vocabulary([column for table in TABLES.values() for column in table.columns])
        self._grids: dict[str, list[Grid]] = {}
        self._used: Counter[tuple[str, str]] = Counter()  # by dated folder and what is counted

    def grids(self, file: str, content: Content) -> list[Grid]:
        """Returns the file's sheets. Raises FileFaultError."""
        if file not in self._grids:
            with as_file_fault():
                grids = open_grids(Path(file), self._any_table.recognise, content())
            cells = sum(len(row) + 1 for grid in grids for row in grid.rows) if is_in_own_folder(file) else 0
            self._count(file, listed.MAX_SENT_CELLS, cells, "cells")
            self._grids[file] = grids
        return self._grids[file]

    def count_zipped(self, archive: str, sizes: list[int]) -> None:
        self._count(archive, listed.MAX_SENT_FILES, len(sizes), "zipped files")
        self._count(archive, listed.MAX_SENT_BYTES, sum(sizes), "bytes when unzipped")

    def _count(self, file: str, limit: int, count: int, what: str) -> None:
        """Refuses a file that would take its folder past a limit. The folder's other files are still read."""
        if is_in_own_folder(file):
            key = (dated_folder_of(file), what)
            limits.refuse_above(limit, self._used[key] + count, f"{what}, with the others in its folder")
            self._used[key] += count
